"""Ageing: the laws, rainflow counting, damage, and a whole life."""
