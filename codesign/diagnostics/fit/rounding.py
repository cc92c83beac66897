"""Fitted values as a cell file holds them."""

from typing import Any

import numpy as np


def significant(values: Any) -> Any:
    """A number, or an array as nested lists, to five significant digits."""
    return np.vectorize(lambda value: float(f"{value:.5g}"))(values).tolist()
