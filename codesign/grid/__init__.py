"""Prices, sessions, wear prices, the optimisation model and schedules."""
