"""A duty's routes: the route of one trip, and each kind of working day."""

from typing import NamedTuple

from codesign.constants import DAY, HOUR, KMH
from codesign.errors import Infeasible, InputError
from codesign.files import limits
from codesign.lifetime.timetable import BreakRule, Stop, Timetable, broken_rules, by_the_rules
from codesign.problem.problem import Problem, files_of
from codesign.problem.sections import Duty, Leg, RouteShare
from codesign.vehicle.routes.cutting import is_level, of_length
from codesign.vehicle.routes.driving import at_steady_speed
from codesign.vehicle.routes.reading import load_route
from codesign.vehicle.routes.route import Route, chain

SHORTEST_STAY_S = HOUR / 2  # a working day leaves at least this long at the depot
_SHIFT_S = 9 * HOUR  # the driving that a day is filled with, where the duty gives no count of trips
_MOST_TRIPS = 100


class DayTooLong(Infeasible, InputError):
    """The trips do not fit in a day. To a search that is an infeasible design; asked for outright, it is bad input."""


class WorkingDay(NamedTuple):
    """One kind of working day.

    Attributes:
        route: All of its legs, and the stops between them.
        between_chargers: The same, cut at the stops that have a charger.
        notes: What was assumed in reading its routes, and the driving-time rules that it breaks.
        trips: How many trips that is.
        share: Its share of the working days.
        payload_change_kg: What is added to the vehicle's mass on such a day.
    """

    route: Route
    between_chargers: Timetable
    notes: list[str]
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
    entry = entry or route_mix(duty)[0]
    route = files.remember(_reshaped, load_route(entry.route, files), duty.laps, duty.speed_kmh, duty.top_altitude_m)
    trip_km = entry.trip_km or duty.trip_km
    return files.remember(of_length, route, 1e3 * trip_km) if trip_km else route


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
    files = files_of(problem)
    turnaround = Stop(60 * duty.turnaround_minutes, 1e3 * duty.road_charger_kw, duty.road_price_per_kwh)
    rule = BreakRule(HOUR * duty.break_after_hours, turnaround._replace(seconds=60 * duty.break_minutes))
    days = []
    for entry in mix:
        if legs := entry.legs or duty.legs:
            routes = tuple(_leg_route(problem, entry, leg) for leg in legs)
            stops = tuple(_stop_after(leg, turnaround) for leg in legs[:-1])
            kinds = [files.remember(_working_day, Timetable(routes, stops), len(legs), rule)]
        else:
            asked_trips = entry.trips_per_day or duty.trips_per_day
            route = trip_route(problem, entry)
            kinds = files.remember(_days_of_trips, route, asked_trips, turnaround, rule, duty.alternate)
        share = entry.share / total_share / len(kinds)
        days += [kind._replace(share=share, payload_change_kg=entry.payload_change_kg) for kind in kinds]
    return days


def route_notes(days: list[WorkingDay]) -> list[str]:
    """These days' notes, each sentence once."""
    return list(dict.fromkeys(note for day in days for note in day.notes))


def _leg_route(problem: Problem, entry: RouteShare, leg: Leg) -> Route:
    own = entry.model_copy(update={"route": leg.route or entry.route, "trip_km": leg.distance_km or entry.trip_km})
    return files_of(problem).remember(_turned, trip_route(problem, own), leg.reverse)


def _turned(route: Route, reverse: bool) -> Route:
    return route.trimmed().reversed() if reverse else route.trimmed()


def _stop_after(leg: Leg, usual: Stop) -> Stop:
    return Stop(
        seconds=usual.seconds if leg.stop_minutes is None else 60 * leg.stop_minutes,
        charger_w=usual.charger_w if leg.charger_kw is None else 1e3 * leg.charger_kw,
        price_per_kwh=usual.price_per_kwh if leg.price_per_kwh is None else leg.price_per_kwh,
    )


def _working_day(timetable: Timetable, trips: int, rule: BreakRule) -> WorkingDay:
    """A timetable's day, as if it were the only kind."""
    if timetable.away_s > DAY - SHORTEST_STAY_S:
        raise DayTooLong(
            f"duty: {trips} trips of {timetable.legs[0].name}, which take {timetable.away_s / HOUR:.1f} h with their "
            "stops, do not fit in a day.\nLower duty.trips_per_day, shorten duty.legs, or give one day's driving as "
            "the route.",
            limit="the hours in a day",
        )
    route = timetable.as_route()
    notes = [*route.notes, *broken_rules(timetable, rule)]
    if not route.has_targets and any(leg.has_targets for leg in timetable.legs):
        notes.append("A day mixes recorded traces with target speeds, so all its legs are followed without a driver.")
    has_charger = any(stop.charger_w for stop in timetable.stops)
    between_chargers = timetable.between_chargers() if has_charger else Timetable((route,), ())
    return WorkingDay(route, between_chargers, notes, trips, share=1.0, payload_change_kg=0.0)


def _days_of_trips(
    route: Route, asked_trips: int | None, turnaround: Stop, rule: BreakRule, alternate: bool
) -> list[WorkingDay]:
    """So many trips a day, as one kind of day for each end of the route that a day can start from."""
    outward = route.trimmed()
    trips = asked_trips or _trips_in_a_shift(outward, turnaround.seconds)
    directions = [outward, outward.reversed()] if alternate and not is_level(outward) else [outward]
    ends_where_it_began = trips % len(directions) == 0
    days = []
    for first in range(1 if ends_where_it_began else len(directions)):
        driven = [directions[(first + trip) % len(directions)] for trip in range(trips)]
        days.append(_working_day(by_the_rules(driven, turnaround, rule), trips, rule))
    return days


def _trips_in_a_shift(route: Route, turnaround_s: float) -> int:
    """The trips of as many round trips as fit in a shift, or else one trip."""
    round_trips = int(_SHIFT_S // (2 * route.duration + turnaround_s))
    return min(max(2 * round_trips, 1), _MOST_TRIPS)
