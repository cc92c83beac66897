"""Ageing laws fitted to the check-ups of storage and cycle tests, and judged on conditions that were held out."""
