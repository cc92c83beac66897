"""A route: target speed and altitude against time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from codesign.constants import HOUR, KMH, Array
from codesign.files import limits

ACCELERATION = 1.0  # m/s², the most that a route given by distance asks for, either way
_GRID_M = 10.0
_GRADE_NOISE = 0.002  # altitude is smoothed until its noise adds about this much to the grade


def travelled(time: Array, speed: Array) -> Array:
    """Metres covered at each sample."""
    return np.concatenate([[0.0], np.cumsum(np.diff(time) * (speed[1:] + speed[:-1]) / 2)])


@dataclass(frozen=True, eq=False)
class Route:
    """Samples of time, speed and altitude in SI. Speed changes linearly between them."""

    name: str
    time: Array
    speed: Array
    altitude: Array
    notes: tuple[str, ...] = ()

    @cached_property
    def distance(self) -> Array:
        """Metres covered at each sample."""
        return travelled(self.time, self.speed)

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the last."""
        return float(self.time[-1] - self.time[0])

    def summary(self) -> dict[str, float]:
        """The figures by which to recognise the route."""
        rise, run = np.diff(self.altitude), np.diff(self.distance)
        standing = self.speed < 0.1
        return {
            "distance_km": self.distance[-1] / 1e3,
            "duration_s": self.duration,
            "climb_m": rise[rise > 0].sum(),
            "net_climb_m": rise.sum(),
            "top_speed_kmh": self.speed.max() / KMH,
            "mean_speed_kmh": self.distance[-1] / 1e3 / (self.duration / HOUR),
            "steepest_pct": 100 * np.max(np.abs(rise) / np.maximum(run, 1e-3)),
            "stops": int(standing[0] + (standing[1:] & ~standing[:-1]).sum()),
        }

    def frame(self) -> pd.DataFrame:
        """The samples as a table."""
        columns = (self.time, self.distance / 1e3, self.speed / KMH, self.altitude)
        return pd.DataFrame(dict(zip(("time_s", "distance_km", "speed_kmh", "altitude_m"), columns, strict=True)))

    def resampled(self, step: float) -> "Route":
        """Even steps of about this length, over the same distance and altitudes."""
        count = max(round(self.duration / step), 2)
        limits.refuse_above(count, limits.ROUTE_STEPS, f"{self.name}, steps", "Split the route, or raise duty.step_s.")
        time = np.linspace(self.time[0], self.time[-1], count + 1)
        speed = np.interp(time, self.time, self.speed)
        distance = travelled(time, speed)
        scale = self.distance[-1] / max(distance[-1], 1e-9)
        altitude = np.interp(distance * scale, self.distance, self.altitude)
        return replace(self, time=time - time[0], speed=speed * scale, altitude=altitude)

    def reversed(self) -> "Route":
        """The way back."""
        return replace(self, time=self.time[-1] - self.time[::-1], speed=self.speed[::-1], altitude=self.altitude[::-1])

    def trimmed(self) -> "Route":
        """Without the standing before the first move and after the last."""
        moving = np.flatnonzero(self.speed > 0)
        part = slice(max(moving[0] - 1, 0), moving[-1] + 2)
        return replace(self, time=self.time[part], speed=self.speed[part], altitude=self.altitude[part])

    def flattened(self, top_m: float) -> "Route":
        """With the hills scaled about the starting altitude, so that the highest is ``top_m``."""
        above = self.altitude - self.altitude[0]
        return replace(self, altitude=self.altitude[0] + above * (top_m - self.altitude[0]) / above.max())


def chain(routes: list[Route], pause: float) -> Route:
    """Routes one after another, with a stop between each two."""
    time, speed, altitude = (
        list(map(np.asarray, [series])) for series in (routes[0].time, routes[0].speed, routes[0].altitude)
    )
    for route in routes[1:]:
        braking, starting = (max(v / ACCELERATION, 1.0) for v in (speed[-1][-1], route.speed[0]))
        stop = time[-1][-1] + braking + np.array([0, max(pause, 1.0)])
        level = altitude[-1][-1]
        time += [stop, route.time - route.time[0] + stop[1] + starting]
        speed += [np.zeros(2), route.speed]
        altitude += [np.full(2, level), route.altitude - route.altitude[0] + level]
    return Route(routes[0].name, np.concatenate(time), np.concatenate(speed), np.concatenate(altitude), routes[0].notes)


def drive_by_distance(distance: Array, target: Array, stop: Array) -> tuple[Array, Array]:
    """Time and speed samples for target speeds that each hold until the next place, with stops of so many seconds."""
    halt = (stop > 0) | (target <= 0)
    onward = pd.Series(np.where(target > 0, target, np.nan)).bfill().ffill().to_numpy()
    middles = (distance[1:] + distance[:-1])[halt[1:] & halt[:-1]] / 2
    places = np.unique(np.concatenate([distance, middles, np.arange(distance[0], distance[-1], _GRID_M)]))
    row = np.searchsorted(distance, places, side="right") - 1
    squared = np.minimum(onward[row], onward[np.append(row[0], row[:-1])]) ** 2
    given = np.searchsorted(places, distance)
    squared[given[halt]] = 0
    reach = 2 * ACCELERATION * places
    squared = np.minimum.accumulate(squared - reach) + reach
    speed = np.sqrt(np.maximum(np.minimum.accumulate((squared + reach)[::-1])[::-1] - reach, 0))
    speed[given[halt]] = 0
    waits = np.bincount(given, stop, len(places))
    steps = np.append(0, 2 * np.diff(places) / np.maximum(speed[1:] + speed[:-1], 1e-3))
    time = np.cumsum(np.column_stack([steps, waits]))
    kept = np.column_stack([np.ones(len(places), bool), waits > 0]).ravel()
    return time[kept], np.repeat(speed, 2)[kept]


def smooth_altitude(distance: Array, altitude: Array, least_m: float) -> tuple[Array, float]:
    """Altitude under a Gaussian filter along the road, and the filter's standard deviation in metres.

    The noise is estimated from second differences, and the filter widened, up to 600 m, until that noise adds only
    0.2 % to the grade. A clean profile is left nearly alone.
    """
    places, group = np.unique(np.round(distance, 1), return_inverse=True)
    level = np.bincount(group, altitude) / np.bincount(group)
    spacing = float(np.median(np.diff(places))) if len(places) > 1 else 0.0
    if len(places) < 8 or spacing > 300:
        return np.interp(distance, places, level), 0.0
    along = (places[1:-1] - places[:-2]) / (places[2:] - places[:-2])
    off_line = np.abs(level[1:-1] - level[:-2] - along * (level[2:] - level[:-2]))
    noise = np.minimum(off_line, np.quantile(off_line, 0.98)).mean()
    width = float(np.clip(((noise / _GRADE_NOISE) ** 2 * spacing / (4 * math.sqrt(math.pi))) ** (1 / 3), least_m, 600))
    edges = np.arange(places[0] - _GRID_M / 2, places[-1] + 1.5 * _GRID_M, _GRID_M)
    fine = np.union1d(places, edges)
    even = np.diff(np.interp(edges, fine, travelled(fine, np.interp(fine, places, level)))) / _GRID_M
    ramp = np.polyval(np.polyfit(edges[1:], even, 1), edges[1:])  # filtered apart, so that the ends keep their slope
    smooth = ramp + gaussian_filter1d(even - ramp, width / _GRID_M, mode="mirror")
    return np.interp(distance, edges[1:] - _GRID_M / 2, smooth), width
