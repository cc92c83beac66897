"""Electricity prices by time: read from a publisher's file, or synthetic."""

from codesign.grid.prices.reading import read_prices
from codesign.grid.prices.series import Prices, yesterday_repeats
from codesign.grid.prices.synthetic import SYNTHETIC_START, synthetic_prices

__all__ = ["SYNTHETIC_START", "Prices", "read_prices", "synthetic_prices", "yesterday_repeats"]
