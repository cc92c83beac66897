"""A real battery's logs: state of health, fitting a cell, and forecasts."""
