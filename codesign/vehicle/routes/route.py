"""A route: the speed that a vehicle is asked to hold, and the altitude, against time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid

from codesign.constants import KMH, Array
from codesign.files import limits

ACCELERATION = 1.0  # m/s², for starting and braking wherever a route does not say how its speed changes
_STANDSTILL = 0.1  # m/s
_SHORTEST_STEP_S = 1.0  # for braking, standing and starting between chained routes


class SpeedTrace(NamedTuple):
    """Samples of speed in m/s against time in s. Speed changes linearly between them."""

    time: Array
    speed: Array


def travelled(time: Array, speed: Array) -> Array:
    """Metres covered at each sample of a speed trace."""
    return cumulative_trapezoid(speed, time, initial=0)


@dataclass(frozen=True, eq=False)
class Route:
    """Samples of time (s), speed (m/s) and altitude (m). Speed changes linearly between them.

    ``notes`` says what was assumed in reading the route. If it ``has_targets``, its speeds are the fastest that keep to
    them, and a driver decides how to meet them. Otherwise they were recorded, and are followed as they are.
    """

    name: str
    time: Array
    speed: Array
    altitude: Array
    notes: tuple[str, ...] = ()
    has_targets: bool = False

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
        rise = np.diff(self.altitude)
        run = np.maximum(np.diff(self.distance), 1e-3)
        standing = self.speed < _STANDSTILL
        comes_to_rest = standing & ~np.append(False, standing[:-1])
        return {
            "distance_km": self.distance[-1] / 1e3,
            "duration_s": self.duration,
            "climb_m": rise[rise > 0].sum(),
            "net_climb_m": rise.sum(),
            "top_speed_kmh": self.speed.max() / KMH,
            "mean_speed_kmh": self.distance[-1] / self.duration / KMH,
            "steepest_pct": 100 * np.max(np.abs(rise) / run),
            "stops": int(comes_to_rest.sum()),
        }

    def frame(self) -> pd.DataFrame:
        """The samples as a table, which reads back as a route."""
        return pd.DataFrame(
            {
                "time_s": self.time,
                "distance_km": self.distance / 1e3,
                "speed_kmh": self.speed / KMH,
                "altitude_m": self.altitude,
            }
        )

    def resampled(self, step: float) -> "Route":
        """In even steps of about ``step`` seconds, over the same distance and altitudes."""
        steps = max(round(self.duration / step), 2)
        limits.refuse_above(steps, limits.ROUTE_STEPS, f"{self.name}, steps", "Split the route, or raise duty.step_s.")
        time = np.linspace(self.time[0], self.time[-1], steps + 1)
        speed = np.interp(time, self.time, self.speed)
        distance = travelled(time, speed)
        stretch = self.distance[-1] / max(distance[-1], 1e-9)  # new samples cut the trace's corners
        altitude = np.interp(distance * stretch, self.distance, self.altitude)
        return replace(self, time=time - time[0], speed=speed * stretch, altitude=altitude)

    def reversed(self) -> "Route":
        """The way back."""
        return replace(self, time=self.time[-1] - self.time[::-1], speed=self.speed[::-1], altitude=self.altitude[::-1])

    def trimmed(self) -> "Route":
        """Without the standing before the first move and after the last."""
        moving = np.flatnonzero(self.speed > 0)
        sets_off = max(moving[0] - 1, 0)
        arrives = moving[-1] + 1
        kept = slice(sets_off, arrives + 1)
        return replace(self, time=self.time[kept], speed=self.speed[kept], altitude=self.altitude[kept])

    def flattened(self, top_m: float) -> "Route":
        """With the hills scaled about the starting altitude, so that the highest is at ``top_m``."""
        start_m = self.altitude[0]
        height = self.altitude - start_m
        return replace(self, altitude=start_m + height * (top_m - start_m) / height.max())


def chain(routes: list[Route], pause: float | list[float]) -> Route:
    """Routes one after another, with a stop between each two. ``pause`` gives the seconds of all stops, or of each.

    Each begins at the altitude at which the one before it ends. The result has the first's name, and has targets only
    if all have.
    """
    legs = [routes[0]]
    for route, pause_s in zip(routes[1:], np.broadcast_to(pause, len(routes) - 1), strict=True):
        previous = legs[-1]
        braking_s = max(previous.speed[-1] / ACCELERATION, _SHORTEST_STEP_S)
        starting_s = max(route.speed[0] / ACCELERATION, _SHORTEST_STEP_S)
        stops_at = previous.time[-1] + braking_s
        leaves_at = stops_at + max(pause_s, _SHORTEST_STEP_S)
        level = previous.altitude[-1]
        stop = Route("stop", time=np.array([stops_at, leaves_at]), speed=np.zeros(2), altitude=np.full(2, level))
        onward = replace(
            route,
            time=route.time - route.time[0] + leaves_at + starting_s,
            altitude=route.altitude - route.altitude[0] + level,
        )
        legs += [stop, onward]
    return replace(
        routes[0],
        time=np.concatenate([leg.time for leg in legs]),
        speed=np.concatenate([leg.speed for leg in legs]),
        altitude=np.concatenate([leg.altitude for leg in legs]),
        notes=tuple(dict.fromkeys(note for route in routes for note in route.notes)),
        has_targets=all(route.has_targets for route in routes),
    )
