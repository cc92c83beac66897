"""Parts of a route: between its own long stops, of equal duration, or of a given length. Each cut is made at rest."""

import math
from dataclasses import replace

import numpy as np

from codesign.vehicle.routes.route import ACCELERATION, Route, chain, travelled

_LEVEL = 1e-4  # a route whose ends differ in height by less than this share of its length is level


def is_level(route: Route) -> bool:
    """Whether a route ends at the height at which it began, so that it can be driven again and again."""
    return bool(abs(route.altitude[-1] - route.altitude[0]) <= _LEVEL * route.distance[-1])


def _between(route: Route, start_s: float, end_s: float) -> Route:
    time = np.concatenate([[start_s], route.time[(start_s < route.time) & (route.time < end_s)], [end_s]])
    return replace(
        route,
        time=time,
        speed=np.interp(time, route.time, route.speed),
        altitude=np.interp(time, route.time, route.altitude),
    )


def ending_at_rest(route: Route) -> Route:
    """The route, with a level stretch for braking if it ends in motion."""
    if route.speed[-1] == 0:
        return route
    return replace(
        route,
        time=np.append(route.time, route.time[-1] + route.speed[-1] / ACCELERATION),
        speed=np.append(route.speed, 0.0),
        altitude=np.append(route.altitude, route.altitude[-1]),
    )


def starting_at_rest(route: Route) -> Route:
    """The route, with a level stretch for pulling away if it starts in motion."""
    return route if route.speed[0] == 0 else ending_at_rest(route.reversed()).reversed()


def in_equal_parts(route: Route, count: int) -> list[Route]:
    """So many parts of equal duration. They meet in motion, and ``chain`` brings the vehicle to rest between them."""
    edges = np.linspace(route.time[0], route.time[-1], count + 1)
    return [_between(route, edges[part], edges[part + 1]) for part in range(count)]


def at_long_stops(route: Route, least_s: float) -> tuple[list[Route], list[float]]:
    """The parts between a route's own stops of at least this length, and the seconds of each such stop."""
    standing = (route.speed[:-1] == 0) & (route.speed[1:] == 0)
    halts_and_starts_s = route.time[np.flatnonzero(np.diff(standing, prepend=False, append=False))]  # by turns
    stops = [
        (arrives, leaves)
        for arrives, leaves in zip(halts_and_starts_s[::2], halts_and_starts_s[1::2], strict=True)
        if leaves - arrives >= least_s and route.time[0] < arrives and leaves < route.time[-1]
    ]
    if not stops:
        return [route], []
    starts = [route.time[0], *(leaves for _, leaves in stops)]
    ends = [*(arrives for arrives, _ in stops), route.time[-1]]
    parts = [_between(route, start, end) for start, end in zip(starts, ends, strict=True)]
    return parts, [float(leaves - arrives) for arrives, leaves in stops]


def of_length(route: Route, metres: float) -> Route:
    """A route of this length, to within a second's travel. One that is too short is repeated, or driven to and fro."""
    route = route.trimmed()
    directions = [route] if is_level(route) else [route, route.reversed()]
    laps = math.ceil(metres / route.distance[-1] - 1e-9)
    whole = chain([directions[lap % len(directions)] for lap in range(laps)], 0.0)
    time = np.append(np.arange(whole.time[0], whole.time[-1]), whole.time[-1])
    speed = np.interp(time, whole.time, whole.speed)
    stopping_point_m = np.maximum.accumulate(travelled(time, speed) + speed**2 / (2 * ACCELERATION))
    brakes_at_s = float(np.interp(metres, stopping_point_m, time))
    return ending_at_rest(_between(whole, whole.time[0], brakes_at_s))
