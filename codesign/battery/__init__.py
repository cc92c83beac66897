"""Cells, packs, heat, cycle counting and ageing; and health, fitting and forecasting, which build on them."""
