"""How far the end of discharge may lie from its forecast."""

import math
from collections.abc import Sequence

import numpy as np

from codesign.constants import Array
from codesign.diagnostics.forecast.observer import End

_PERCENTILES = (5, 95)
_PRIOR_SPREAD = 0.25  # how far the logarithm of the mean load may move, until the log shows it
_PRIOR_WINDOWS = 3  # how many windows that guess counts for


def mean_load_shifts(window_means: Sequence[float], count: int, random: np.random.Generator) -> Array:
    """Draws of how much the mean load ahead differs from the last window's, in the unit of the means.

    That load is taken to be log-normal, with the spread that the windows' means have shown so far.
    """
    latest = window_means[-1]
    log_ratios = np.log(np.array(window_means) / latest)
    earlier_windows = len(window_means) - 1
    variance = (log_ratios @ log_ratios + _PRIOR_WINDOWS * _PRIOR_SPREAD**2) / (earlier_windows + _PRIOR_WINDOWS)
    return latest * np.expm1(math.sqrt(variance) * random.standard_normal(count))


def interval(ends: Sequence[End], expected: End) -> tuple[End, End]:
    """The 5th and the 95th percentile of each figure of the ends, widened where needed to hold the expected one."""
    low, high = np.percentile(ends, _PERCENTILES, axis=0)
    return End(*np.minimum(low, expected).tolist()), End(*np.maximum(high, expected).tolist())
