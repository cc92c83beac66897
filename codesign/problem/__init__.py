"""The validated description of a study, and loading it."""
