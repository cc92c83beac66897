"""How far the end of discharge may lie from its forecast."""

import math
from collections.abc import Sequence

import numpy as np

from codesign.constants import Array
from codesign.diagnostics.forecast.observer import End, Observer
from codesign.diagnostics.forecast.thermal_filter import SENSOR_K

_PERCENTILES = (5, 95)
_PRIOR_SPREAD = 0.25  # how far the logarithm of the mean load may move, until the log shows it
_PRIOR_WINDOWS = 3  # how many windows that guess counts for


def plausible_ends(
    observer: Observer,
    futures: Array,
    in_watts: bool,
    dt: float,
    window_means: Sequence[float],
    expected: End,
    random: np.random.Generator,
) -> list[End]:
    """An end for each future load, with its own draw of the mean load and of each error of the cell's model."""
    count = len(futures)
    loads = futures + _mean_load_shifts(window_means, count, random)[:, None]
    thermal_models = observer.thermal.plausible(dt, observer.soc, expected.seconds, count, random)
    voltage_errors = random.normal(0.0, observer.voltage_error_v, count)
    ends = []
    for load, thermal, error_v in zip(loads, thermal_models, voltage_errors, strict=True):
        end = observer.run_ahead(load, in_watts, dt, thermal, error_v)
        ends.append(end._replace(surface_kelvin=random.normal(end.surface_kelvin, SENSOR_K)))
    return ends


def _mean_load_shifts(window_means: Sequence[float], count: int, random: np.random.Generator) -> Array:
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
    # With Weibull's positions, a further draw falls inside 90 % of the time; with the default, 86 % for 40 ends.
    low, high = np.percentile(ends, _PERCENTILES, axis=0, method="weibull")
    return End(*np.minimum(low, expected).tolist()), End(*np.maximum(high, expected).tolist())
