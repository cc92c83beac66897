"""A working day's legs and the stops between them, by the driving-time rules or by the user's own timetable."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from codesign.constants import DAY, HOUR
from codesign.vehicle.routes.cutting import at_long_stops, ending_at_rest, in_equal_parts, starting_at_rest
from codesign.vehicle.routes.route import Route, chain

# Regulation (EC) 561/2006.
_DAILY_DRIVING_S = 9 * HOUR
_DAILY_REST_S = 11 * HOUR
_SHORTEST_BREAK_S = 15 * 60  # the least part of a split break. A shorter halt within a route counts as driving
_ROUNDING_S = 60.0  # a limit on driving time is kept if it is passed by less


class Stop(NamedTuple):
    """A stop between two legs, and its charger if it has one."""

    seconds: float
    charger_w: float
    price_per_kwh: float


class BreakRule(NamedTuple):
    """After at most so much driving, the driver takes this stop."""

    most_driving_s: float
    stop: Stop


class Timetable(NamedTuple):
    """A day's legs, and a stop between each two."""

    legs: tuple[Route, ...]
    stops: tuple[Stop, ...]

    @property
    def away_s(self) -> float:
        """The time from leaving the depot to returning, for a truck that holds the routes' speeds."""
        return sum(leg.duration for leg in self.legs) + sum(stop.seconds for stop in self.stops)

    def as_route(self) -> Route:
        """The whole day as one route."""
        return chain(list(self.legs), [stop.seconds for stop in self.stops])

    def between_chargers(self) -> "Timetable":
        """The same day with only the stops that have a charger. The others become part of its legs."""
        charging = [place for place, stop in enumerate(self.stops) if stop.charger_w > 0]  # stop n follows leg n
        first_legs = [0, *(place + 1 for place in charging)]
        last_legs = [*charging, len(self.legs) - 1]
        stages = []
        for first, last in zip(first_legs, last_legs, strict=True):
            stage = Timetable(self.legs[first : last + 1], self.stops[first:last]).as_route()
            stage = starting_at_rest(stage) if first > 0 else stage
            stages.append(ending_at_rest(stage) if last in charging else stage)
        return Timetable(tuple(stages), tuple(self.stops[place] for place in charging))


def by_the_rules(trips: Sequence[Route], turnaround: Stop, rule: BreakRule) -> Timetable:
    """Trips with a turnaround between each two, and with the breaks that the driver needs.

    A stop is lengthened into a break if the next leg would otherwise pass the limit. A leg that passes it alone is cut
    into equal parts.
    """
    legs: list[Route] = []
    stops: list[Stop] = []
    since_break_s = 0.0
    for trip in trips:
        parts, own_stops_s = at_long_stops(trip, _SHORTEST_BREAK_S)
        for part, stop_before_s in zip(parts, [turnaround.seconds, *own_stops_s], strict=True):
            if legs:
                needs_break = since_break_s + part.duration > rule.most_driving_s + _ROUNDING_S
                stop_s = max(stop_before_s, rule.stop.seconds) if needs_break else stop_before_s
                stops.append(turnaround._replace(seconds=stop_s))
                if stop_s >= rule.stop.seconds:
                    since_break_s = 0.0
            count = math.ceil(part.duration / (rule.most_driving_s + _ROUNDING_S))
            legs += in_equal_parts(part, count) if count > 1 else [part]
            stops += [rule.stop] * (count - 1)
            since_break_s += legs[-1].duration
    return Timetable(tuple(legs), tuple(stops))


def broken_rules(timetable: Timetable, rule: BreakRule) -> list[str]:
    """A sentence for each driving-time rule that one driver could not keep on this day."""
    since_break_s = longest_s = timetable.legs[0].duration
    for stop, leg in zip(timetable.stops, timetable.legs[1:], strict=True):
        since_break_s = leg.duration + (0.0 if stop.seconds >= rule.stop.seconds else since_break_s)
        longest_s = max(longest_s, since_break_s)
    driving_s = sum(leg.duration for leg in timetable.legs)
    rest_s = DAY - timetable.away_s

    found = []
    if longest_s > rule.most_driving_s + _ROUNDING_S:
        found.append(f"{longest_s / HOUR:.1f} h of driving without a break (duty.break_after_hours, break_minutes)")
    if driving_s > _DAILY_DRIVING_S + _ROUNDING_S:
        found.append(f"{driving_s / HOUR:.1f} h of driving, where one driver may usually do 9")
    if rest_s < _DAILY_REST_S:
        found.append(f"{rest_s / HOUR:.1f} h of rest, where one driver usually needs 11")
    return [f"A working day has {clause}. It is simulated as given." for clause in found]
