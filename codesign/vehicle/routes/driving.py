"""From target speeds by distance to a speed trace in time.

The trace never passes a target, changes speed at ``ACCELERATION``, and brakes as late as that allows. It is the outline
within which ``vehicle/driver.py`` then drives.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from codesign.constants import Array
from codesign.vehicle.routes.route import ACCELERATION, Route, SpeedTrace, travelled

_SAMPLE_SPACING_M = 10.0
_CREEP = 5e-4  # m/s, the least mean speed between two samples


@dataclass(frozen=True, eq=False)
class TargetSpeeds:
    """Rows along a road. From each ``distance`` (m) until the next, the vehicle aims for that row's ``speed`` (m/s).

    It halts at a row whose speed is zero or that has a ``stop``, and stands there for ``stop`` seconds.
    """

    distance: Array
    speed: Array
    stop: Array

    @classmethod
    def steady(cls, length_m: float, speed: float) -> "TargetSpeeds":
        """One speed all the way, with a second's stop at each end."""
        return cls(distance=np.array([0.0, length_m]), speed=np.full(2, speed), stop=np.ones(2))

    @property
    def halts(self) -> Array:
        """Whether the vehicle comes to rest at each row."""
        return (self.stop > 0) | (self.speed <= 0)


def drive(targets: TargetSpeeds) -> SpeedTrace:
    """The fastest trace that keeps to the targets and makes every stop."""
    places = _sample_places(targets)
    sample_of_row = np.searchsorted(places, targets.distance)
    halt_samples = sample_of_row[targets.halts]

    speed_limit = _speed_limit(targets, places)
    speed_limit[halt_samples] = 0
    speed = _within_acceleration(places, speed_limit)
    speed[halt_samples] = 0  # exactly, whatever the rounding

    standing_s = np.bincount(sample_of_row, weights=targets.stop, minlength=len(places))
    return _timed(places, speed, standing_s)


def at_steady_speed(route: Route, speed: float) -> Route:
    """The same road, driven from rest to rest at one speed in m/s."""
    trace = drive(TargetSpeeds.steady(route.distance[-1], speed))
    altitude = np.interp(travelled(trace.time, trace.speed), route.distance, route.altitude)
    return replace(route, time=trace.time, speed=trace.speed, altitude=altitude, has_targets=True)


def _sample_places(targets: TargetSpeeds) -> Array:
    """Every row, a regular grid, and a place between each two halts in a row, at which the vehicle can be moving."""
    distance = targets.distance
    midpoints = (distance[1:] + distance[:-1]) / 2
    between_halts = midpoints[targets.halts[1:] & targets.halts[:-1]]
    regular = np.arange(distance[0], distance[-1], _SAMPLE_SPACING_M)
    return np.unique(np.concatenate([distance, between_halts, regular]))


def _speed_limit(targets: TargetSpeeds, places: Array) -> Array:
    """At each place, the lower of the targets just behind and just ahead. After a halt, the next row's holds."""
    moving_target = pd.Series(targets.speed).where(targets.speed > 0).bfill().ffill().to_numpy()
    ahead = moving_target[np.searchsorted(targets.distance, places, side="right") - 1]
    behind = np.append(ahead[0], ahead[:-1])
    return np.minimum(ahead, behind)


def _within_acceleration(places: Array, speed_limit: Array) -> Array:
    """The highest speeds under the limit between which no harder change than ``ACCELERATION`` is needed.

    At constant acceleration a, v² changes by 2·a·Δs. So v² − 2·a·s may never rise along the road, and v² + 2·a·s may
    never fall: each is a running minimum, one forwards and one backwards.
    """
    two_a_s = 2 * ACCELERATION * places
    reachable_squared = np.minimum.accumulate(speed_limit**2 - two_a_s) + two_a_s
    stoppable_squared = np.minimum.accumulate((reachable_squared + two_a_s)[::-1])[::-1] - two_a_s
    return np.sqrt(np.maximum(stoppable_squared, 0))


def _timed(places: Array, speed: Array, standing_s: Array) -> SpeedTrace:
    """A sample for arriving at each place, and another for leaving it where the vehicle stands."""
    mean_speed = np.maximum((speed[1:] + speed[:-1]) / 2, _CREEP)
    driving_s = np.append(0, np.diff(places) / mean_speed)
    arrive_and_leave = np.cumsum(np.column_stack([driving_s, standing_s]))
    distinct = np.column_stack([np.ones(len(places), bool), standing_s > 0]).ravel()
    return SpeedTrace(arrive_and_leave[distinct], np.repeat(speed, 2)[distinct])
