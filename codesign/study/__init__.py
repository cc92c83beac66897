"""The problem, one design over its life, and the search over designs."""
