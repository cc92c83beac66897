"""A duty's routes: the route of one trip, and each kind of working day as one route."""

from typing import NamedTuple

from codesign.constants import DAY, HOUR, KMH
from codesign.errors import Infeasible, InputError
from codesign.files import limits
from codesign.problem.problem import Problem, files_of
from codesign.problem.sections import Duty, RouteShare
from codesign.vehicle.routes.driving import at_steady_speed
from codesign.vehicle.routes.reading import load_route
from codesign.vehicle.routes.route import Route, chain

SHORTEST_STAY_S = HOUR / 2  # a working day leaves at least this long at the depot
_SHIFT_S = 9 * HOUR  # the driving that a day is filled with, where the duty gives no count of trips
_MOST_TRIPS = 100
_LEVEL = 1e-4  # a route whose ends differ in height by less than this share of its length is not driven back


class DayTooLong(Infeasible, InputError):
    """The trips do not fit in a day. To a search that is an infeasible design; asked for outright, it is bad input."""


class WorkingDay(NamedTuple):
    """One kind of working day.

    Attributes:
        route: All of its trips, and the turnarounds between them.
        trips: How many trips that is.
        share: Its share of the working days.
        payload_change_kg: What is added to the vehicle's mass on such a day.
    """

    route: Route
    trips: int
    share: float
    payload_change_kg: float


def route_mix(duty: Duty) -> tuple[RouteShare, ...]:
    """The duty's mix of routes, or else its one route as a mix."""
    return duty.mix or (RouteShare.model_validate({"route": duty.route}),)


def trip_route(problem: Problem, entry: RouteShare | None = None) -> Route:
    """The route of one trip, for an entry of the duty's mix. By default that is the first."""
    duty = problem.duty
    files = files_of(problem)
    route = load_route((entry or route_mix(duty)[0]).route, files)
    return files.remember(_reshaped, route, duty.laps, duty.speed_kmh, duty.top_altitude_m)


def _reshaped(route: Route, laps: int, speed_kmh: float | None, top_altitude_m: float | None) -> Route:
    """A route at a steady speed, with its hills scaled, and lapped, wherever each is asked for."""
    if speed_kmh:
        route = at_steady_speed(route, speed_kmh * KMH)
    if top_altitude_m is not None:
        start_altitude_m = route.altitude[0]
        if route.altitude.max() <= start_altitude_m or top_altitude_m < start_altitude_m:
            raise InputError(
                f"duty.top_altitude_m: {route.name} has no hills to scale to {top_altitude_m:g} m.\nLeave it out."
            )
        route = route.flattened(top_altitude_m)
    limits.refuse_above(laps * route.duration, limits.ROUTE_STEPS, "duty.laps, seconds", "Use fewer laps.")
    return chain([route] * laps, 0.0) if laps > 1 else route


def working_days(problem: Problem) -> list[WorkingDay]:
    """Each kind of working day. Their shares sum to one."""
    duty = problem.duty
    mix = route_mix(duty)
    total_share = sum(entry.share for entry in mix)
    turnaround_s = 60 * duty.turnaround_minutes
    days = []
    for entry in mix:
        route = trip_route(problem, entry)
        asked_trips = entry.trips_per_day or duty.trips_per_day
        driving = files_of(problem).remember(_daily_driving, route, asked_trips, turnaround_s, duty.alternate)
        share = entry.share / total_share / len(driving.routes)
        days += [WorkingDay(whole, driving.trips, share, entry.payload_change_kg) for whole in driving.routes]
    return days


def route_notes(days: list[WorkingDay]) -> list[str]:
    """What was assumed in reading these days' routes, each sentence once."""
    return list(dict.fromkeys(note for day in days for note in day.route.notes))


class _DailyDriving(NamedTuple):
    """So many trips a day, as one route for each end that a day can start from."""

    trips: int
    routes: list[Route]


def _daily_driving(route: Route, asked_trips: int | None, turnaround_s: float, alternate: bool) -> _DailyDriving:
    outward = route.trimmed()
    trips = asked_trips or _trips_in_a_shift(outward, turnaround_s)
    if trips * outward.duration + (trips - 1) * turnaround_s > DAY - SHORTEST_STAY_S:
        raise DayTooLong(
            f"duty: {trips} trips of {route.name}, at {outward.duration / HOUR:.1f} h each, do not fit in a day.\n"
            "Lower duty.trips_per_day, or give one day's driving as the route.",
            limit="the hours in a day",
        )
    climb_m = outward.altitude[-1] - outward.altitude[0]
    drives_back = alternate and abs(climb_m) > _LEVEL * outward.distance[-1]
    directions = [outward, outward.reversed()] if drives_back else [outward]
    ends_where_it_began = trips % len(directions) == 0
    routes = []
    for first in range(1 if ends_where_it_began else len(directions)):
        legs = [directions[(first + trip) % len(directions)] for trip in range(trips)]
        routes.append(chain(legs, turnaround_s))
    return _DailyDriving(trips, routes)


def _trips_in_a_shift(route: Route, turnaround_s: float) -> int:
    """The trips of as many round trips as fit in a shift, or else one trip."""
    round_trips = int(_SHIFT_S // (2 * route.duration + turnaround_s))
    return min(max(2 * round_trips, 1), _MOST_TRIPS)
