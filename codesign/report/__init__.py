"""Tables, plots and pages. Results do not plot themselves."""
