"""The scheduling model, and the ways to solve it."""
