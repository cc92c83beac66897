"""A problem's truck on its routes: one trip, and the kinds of working day."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.pack import Pack
from codesign.battery.thermal import follow_soc
from codesign.constants import DAY, DIESEL_J_PER_L, HOUR, KMH, KWH, ZERO_C
from codesign.errors import InputError
from codesign.files import limits
from codesign.problem.problem import Problem, climate_of, files_of, pack_of
from codesign.problem.sections import Duty, RouteShare
from codesign.vehicle.audit import audit
from codesign.vehicle.controllers.spec import STRATEGIES
from codesign.vehicle.routes.reading import load_route
from codesign.vehicle.routes.route import Route, chain, drive_by_distance, travelled
from codesign.vehicle.trip import RouteSimulation
from codesign.vehicle.truck import Truck

_SHIFT_S = 9 * HOUR
_LEVEL = 1e-4  # a route whose ends differ by less than this share of its length is not driven back


class WorkingDay(NamedTuple):
    """A day's trips as one route, with its share of the working days."""

    route: Route
    trips: int
    share: float
    payload_change_kg: float


@dataclass(frozen=True)
class Simulation:
    """One trip: its figures, with the energy balance, and its trace."""

    summary: dict[str, float]
    trace: pd.DataFrame
    warnings: list[str]


@lru_cache(maxsize=16)
def _shaped(route: Route, laps: int, speed_kmh: float | None, top_m: float | None) -> Route:
    if speed_kmh:
        time, speed = drive_by_distance(route.distance[[0, -1]], np.full(2, speed_kmh * KMH), np.ones(2))
        route = Route(
            route.name, time, speed, np.interp(travelled(time, speed), route.distance, route.altitude), route.notes
        )
    if top_m is not None:
        if route.altitude.max() <= route.altitude[0] or top_m < route.altitude[0]:
            raise InputError(f"duty.top_altitude_m: {route.name} has no hills to scale to {top_m:g} m.\nLeave it out.")
        route = route.flattened(top_m)
    limits.refuse_above(laps * route.duration, limits.ROUTE_STEPS, "duty.laps, seconds", "Use fewer laps.")
    return chain([route] * laps, 0.0) if laps > 1 else route


def _entries(duty: Duty) -> tuple[RouteShare, ...]:
    return duty.mix or (RouteShare.model_validate({"route": duty.route}),)


def trip_route(problem: Problem, entry: RouteShare | None = None) -> Route:
    """The route of one trip; by default the duty's first."""
    duty = problem.duty
    options = problem.read.only("time", "speed", "distance", "grade", "altitude", "stop")
    route = load_route((entry or _entries(duty)[0]).route, files_of(problem), options)
    return _shaped(route, duty.laps, duty.speed_kmh, duty.top_altitude_m)


@lru_cache(maxsize=16)
def _days(route: Route, trips: int | None, turnaround: float, alternate: bool) -> tuple[int, list[Route]]:
    there = route.trimmed()
    trips = trips or min(max(int(_SHIFT_S // (there.duration + turnaround / 2)) // 2 * 2, 1), 100)
    if trips * there.duration + (trips - 1) * turnaround > DAY - HOUR / 2:
        raise InputError(
            f"duty: {trips} trips of {route.name}, at {there.duration / HOUR:.1f} h each, do not fit in a day.\n"
            "Lower duty.trips_per_day, or give one day's driving as the route."
        )
    sloped = alternate and abs(there.altitude[-1] - there.altitude[0]) > _LEVEL * there.distance[-1]
    ways = [there, there.reversed()] if sloped else [there]
    firsts = range(len(ways) if trips % 2 else 1)
    return trips, [chain([ways[(first + i) % len(ways)] for i in range(trips)], turnaround) for first in firsts]


def working_days(problem: Problem) -> list[WorkingDay]:
    """Each kind of working day."""
    duty, days = problem.duty, []
    total = sum(entry.share for entry in _entries(duty))
    for entry in _entries(duty):
        wanted = entry.trips_per_day or duty.trips_per_day
        trips, routes = _days(trip_route(problem, entry), wanted, duty.turnaround_minutes * 60, duty.alternate)
        days += [
            WorkingDay(route, trips, entry.share / total / len(routes), entry.payload_change_kg) for route in routes
        ]
    return days


def has_pack(problem: Problem) -> bool:
    """Whether the vehicle carries a battery."""
    return problem.vehicle.powertrain == "electric" or problem.control.strategy != "engine-only"


def make_run(problem: Problem, pack: Pack | None, route: Route, payload_change_kg: float = 0.0) -> RouteSimulation:
    """The problem's truck, with this pack, on a route."""
    depot = problem.depot
    on_board = depot.charger_kw * depot.charger_kg_per_kw * (bool(pack) and depot.mode != "none")
    options = problem.read.only("torque", "fuel", "full_load", "motoring", "efficiency", "loss", "electric_power")
    options = options.model_copy(update={"units": {k: v for k, v in options.units.items() if k != "speed"}})
    truck = Truck(problem.vehicle, pack, files_of(problem), options, payload_change_kg, on_board)
    if pack:
        truck.check_voltage((problem.control.start_soc_pct if truck.electric else problem.control.soc_target_pct) / 100)
    return RouteSimulation(truck, route, problem.control, problem.duty.step_s)


def split_wear(problem: Problem, pack: Pack) -> tuple[float, float]:
    """Wear as the torque split sees it: joules of fuel for each joule through the battery, and for each watt squared.

    A full cycle costs the pack's price over its cycle life, for shallow cycles at 0.5C and 2C.
    """
    ageing, joules = pack.ageing, pack.energy_kwh * KWH
    damage = ageing.per_throughput(0.1, problem.control.soc_target_pct / 100, np.array([0.5, 2.0]), ZERO_C + 25)[0]
    gentle, hard = pack.price * damage / (1 - ageing.settings.end_of_life_pct / 100) ** (1 / ageing.exponents[1])
    per_rate = max(hard - gentle, 0) / 1.5
    scale = problem.control.wear_weight / (2 * joules) / (problem.economics.fuel_price_per_l / DIESEL_J_PER_L)
    return float(scale * max(gentle - 0.5 * per_rate, 0)), float(scale * per_rate * HOUR / joules)


def simulate_trip(problem: Problem, health: float = 1.0) -> Simulation:
    """Park for ``duty.park_hours``, then drive one trip. A hybrid sustains its charge."""
    if problem.fleet:
        raise InputError(
            f"{problem.title}: this problem has a fleet, and no trips.\nUse schedule, evaluate or run on it."
        )
    duty, control, climate = problem.duty, problem.control, climate_of(problem)
    route, pack = trip_route(problem), pack_of(problem) if has_pack(problem) else None
    run = make_run(problem, pack, route, _entries(duty)[0].payload_change_kg)
    notes, trip, parked = [*route.notes, *climate.notes], None, 0.0
    if pack:
        air = float(climate.hourly_k.mean())
        soc = (control.start_soc_pct if run.truck.electric else control.soc_target_pct) / 100
        circuit = run.truck.electrics(health)
        state = pack.state(soc, air if duty.start_temperature_c is None else duty.start_temperature_c + ZERO_C)
        parked = follow_soc(
            circuit, pack.network, state, np.linspace(0, duty.park_hours * HOUR, 145), np.array(soc), air, True
        )[1]
        trip = run.trip(circuit, (soc, soc), state.nodes, air, split_wear(problem, pack), full=True)
        if np.ptp(climate.hourly_k) > 0:
            notes.append(f"The trip is at the year's mean of {air - ZERO_C:.1f} °C. Set duty.ambient_c for another.")
    summary, trace = audit(run, trip)
    if trip:
        summary["preheat_kwh"] = parked / KWH
        summary["battery_net_kwh_per_km"] += parked / KWH / summary["distance_km"]
        if summary["unmet_kwh"] > 1e-3 * summary["battery_out_kwh"] + 1e-6:
            notes.append(f"The pack could not give {summary['unmet_kwh']:.2f} kWh that the trip needed.")
        if not run.truck.electric and abs(summary["soc_end_pct"] - summary["soc_start_pct"]) > 0.5:
            notes.append("The controller could not bring SOC back to its start; fuel is corrected for the difference.")
    if summary["time_lost_s"] > 0.02 * route.duration:
        notes.append(f"The vehicle cannot hold the route's speed, and arrives {summary['time_lost_s']:.0f} s late.")
    return Simulation(summary, trace, notes)


def compare_strategies(problem: Problem) -> tuple[pd.DataFrame, list[str]]:
    """Every controller on the same trip, with fuel corrected to equal final SOC; and warnings."""
    if problem.vehicle.powertrain == "electric":
        raise InputError("vehicle.powertrain: an electric vehicle has no torque split.\nCompare on a hybrid.")
    trips = {name: simulate_trip(problem.replace({"control.strategy": name})) for name in STRATEGIES}
    frame = pd.DataFrame([{"strategy": name, **trip.summary} for name, trip in trips.items()])
    frame["saving_l"] = frame["fuel_l"].iloc[0] - frame["fuel_l"]
    best = frame["saving_l"].iloc[-1]
    frame["share_of_dp_saving_pct"] = 100 * frame["saving_l"] / best if best > 0 else 0.0
    notes = [*dict.fromkeys(note for trip in trips.values() for note in trip.warnings)]
    columns = "strategy fuel_l fuel_l_per_100km saving_l share_of_dp_saving_pct soc_end_pct battery_out_kwh"
    if best <= 0:
        notes.append("No controller saves fuel with this pack, so shares of the saving are given as 0.")
    return frame[[*columns.split(), "gear_changes_per_hour", "engine_starts_per_hour"]], notes
