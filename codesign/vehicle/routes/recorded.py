"""Speed traces from what a logger recorded: speeds with gaps in them, or positions alone."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from codesign.constants import Array
from codesign.files import limits
from codesign.vehicle.routes.route import ACCELERATION, SpeedTrace, travelled

_LONG_GAP_S = 60.0  # a long gap exceeds both this,
_LONG_GAP_STEPS = 20  # and so many of the logger's usual steps
_NEARLY_STOPPED = 3.0  # m/s
_SHORTEST_RAMP_S = 0.1
_SPEED_SMOOTHING_S = 2  # the standard deviation of a Gaussian filter
_POSITION_DRIFT = 0.05  # m/s; slower than this is standing


def with_stops_in_gaps(name: str, trace: SpeedTrace, notes: list[str]) -> SpeedTrace:
    """The trace with a stop in each long gap that starts or ends near standstill.

    Across any other gap the vehicle drives on. ``notes`` is told how many there were of each.
    """
    step_s = np.diff(trace.time)
    is_gap = step_s > max(_LONG_GAP_S, _LONG_GAP_STEPS * np.median(step_s))
    is_slow = np.minimum(trace.speed[1:], trace.speed[:-1]) < _NEARLY_STOPPED
    before = np.flatnonzero(is_gap & is_slow)
    after = before + 1
    if is_gap.any():
        notes.append(
            f"{name}: of {is_gap.sum()} long gaps in time, {len(before)} were taken as stops and the rest as "
            "driving on."
        )

    longest_ramp_s = step_s[before] / 3
    braking_s = np.clip(trace.speed[before] / ACCELERATION, _SHORTEST_RAMP_S, longest_ramp_s)
    starting_s = np.clip(trace.speed[after] / ACCELERATION, _SHORTEST_RAMP_S, longest_ramp_s)
    at_rest = np.concatenate([trace.time[before] + braking_s, trace.time[after] - starting_s])
    time = np.append(trace.time, at_rest)
    speed = np.append(trace.speed, np.zeros(len(at_rest)))
    order = np.argsort(time)
    return SpeedTrace(time[order], speed[order])


def trace_from_positions(name: str, time: Array, distance: Array) -> SpeedTrace:
    """A smoothed speed for each second, from metres along the road against seconds. It covers the same distance."""
    duration_s = np.ptp(time)
    limits.refuse_above(duration_s, limits.ROUTE_STEPS, f"{name}, seconds", "Split the route.")
    each_second = np.linspace(time[0], time[-1], max(round(duration_s), 2) + 1)
    raw_speed = np.gradient(np.interp(each_second, time, distance), each_second)
    speed = gaussian_filter1d(raw_speed, _SPEED_SMOOTHING_S, mode="reflect")
    speed[speed < _POSITION_DRIFT] = 0
    covered_m = max(travelled(each_second, speed)[-1], 1e-9)
    return SpeedTrace(each_second, speed * np.ptp(distance) / covered_m)
