"""How well two series agree."""

import numpy as np
from numpy.typing import ArrayLike

from codesign.constants import Array


def rmse(errors: ArrayLike) -> float:
    """The root of the mean squared error."""
    return float(np.sqrt(np.mean(np.square(errors))))


def correlation(first: Array, second: Array) -> float:
    """The cosine between two series: 1 if they are in proportion, -1 if opposed, and 0 if either is all zero."""
    scale = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / scale) if scale else 0.0
