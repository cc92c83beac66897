"""A problem's depot: its horizon, its vehicles and their planner."""

import datetime
import math

import numpy as np
import pandas as pd

from codesign.battery.pack import Pack
from codesign.constants import DAY, HOUR, Array
from codesign.errors import InputError, nearest
from codesign.files import limits
from codesign.files.times import stamp, to_seconds, zone
from codesign.grid.assets.vehicle import Vehicle, make_vehicle
from codesign.grid.planner import Planner
from codesign.grid.sessions import Sessions, read_sessions, weekly_sessions
from codesign.grid.site import Market
from codesign.grid.spec import DAYS, Group
from codesign.lifetime.trips import simulate_trip, working_days
from codesign.problem.problem import Problem, climate_of, files_of, pack_of

_USUAL_START = datetime.date(2025, 4, 7)  # a Monday
_SESSION_COLUMNS = ("vehicle", "arrival", "departure", "soc_arrival", "soc_departure", "group", "capacity", "charger")


def market_of(problem: Problem) -> Market:
    """The problem's prices and site."""
    clock = ["time"] if problem.fleet else []  # without a fleet, a mapping of time is the route's
    options = problem.read.only("price", "sell", "area", "load", "solar", "carbon", *clock)
    return Market(problem.prices, problem.depot, problem.economics.currency, files_of(problem), options)


def _truck_as_group(problem: Problem) -> Group:
    """A truck's duty as a weekly pattern."""
    duty, control, day = problem.duty, problem.control, working_days(problem)[0]
    km = day.route.distance[-1] / 1e3
    if problem.vehicle.powertrain == "electric":
        per_km = simulate_trip(problem).summary["battery_net_kwh_per_km"]
    else:
        per_km = max(control.start_soc_pct - control.soc_target_pct, 0) / 100 * pack_of(problem).energy_kwh / km
    back = datetime.datetime.combine(_USUAL_START, duty.leaves) + datetime.timedelta(seconds=round(day.route.duration))
    days = f"mon-{DAYS[max(round(duty.days_per_year / 365 * 7), 1) - 1]}"
    pattern = {"days": days, "leaves": duty.leaves, "returns": back.time(), "soc_departure_pct": control.start_soc_pct}
    return Group.model_validate(pattern | {"distance_km": km, "consumption_kwh_per_km": per_km})


class Depot:
    """Everything that a schedule of one problem needs. ``notes`` gathers what was assumed."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.market, self.climate = problem, market_of(problem), climate_of(problem)
        spec = problem.depot
        self.logged: list[Sessions] = []
        notes: list[str] = []
        if spec.sessions:
            known = spec.timezone or (self.market.series and self.market.series.timezone) or None
            source = files_of(problem).get(spec.sessions)
            self.logged, notes = read_sessions(source, problem.read.only(*_SESSION_COLUMNS), known)
            if known and not spec.timezone and not problem.read.timezone:
                notes = [*notes, f"Session times that name no zone were read in the prices' zone, {known}."]
        self.groups = problem.fleet or {"truck": Group() if self.logged else _truck_as_group(problem)}
        self.packs = {name: self._pack(group) for name, group in self.groups.items()}
        self.edges = self._edges()
        self.site = self.market.site(self.edges)
        self.notes = [*self.market.notes, *notes, *self.climate.notes]

    def _pack(self, group: Group) -> Pack:
        changes = {"cell": group.cell, "series": None, "parallel": None} if group.cell else {}
        return pack_of(self.problem, **changes | group.model_dump(include={"series", "parallel"}, exclude_none=True))

    def _edges(self) -> Array:
        spec, series = self.problem.depot, self.market.series if self.problem.prices.file else None
        shortest = float(np.clip((series.ends - series.starts).min(), 300, HOUR)) if series else HOUR
        step, origin = spec.step_minutes * 60 if spec.step_minutes else shortest, series.starts[0] if series else 0.0
        span = (series.starts[0], series.ends[-1]) if series else None
        if self.logged:
            first, last = min(s.arrival[0] for s in self.logged), max(s.departure[-1] for s in self.logged)
            span = first - (first - origin) % step, last + (origin - last) % step
        if spec.start or not span:
            moment = pd.Timestamp(spec.start or _USUAL_START)
            moment = moment if moment.tzinfo else moment.tz_localize(zone(self.market.timezone), True, "shift_forward")
            start = float(to_seconds(pd.DatetimeIndex([moment]))[0])
            span = start, span[1] if span else start + 7 * DAY
        start, end = span[0], span[0] + spec.days * DAY if spec.days else span[1]
        if end <= start:
            raise InputError(f"depot.start: {stamp(start)} is after the files end.\nStart before {stamp(end)}.")
        steps = math.ceil((end - start) / step - 1e-6)
        remedy = "Shorten the horizon with depot.days, or lengthen depot.step_minutes."
        limits.refuse_above(steps, limits.SCHEDULE_STEPS, "The schedule's steps", remedy)
        count = len(self.logged) or sum(group.count for group in self.groups.values())
        limits.refuse_above(steps * count, limits.VEHICLE_STEPS, "The schedule's steps times its vehicles", remedy)
        return np.minimum(start + step * np.arange(steps + 1), end)

    def group_of(self, stays: Sessions) -> str:
        """The group that a vehicle belongs to: the one that its file names, that begins its name, or else the first."""
        if stays.group in self.groups or (stays.group and len(self.groups) == 1):
            return stays.group if stays.group in self.groups else next(iter(self.groups))
        if stays.group:
            raise InputError(
                f"{self.problem.depot.sessions}: there is no group {stays.group}.\n{nearest(stays.group, self.groups)}"
            )
        return next((name for name in self.groups if stays.name.startswith(name)), next(iter(self.groups)))

    def vehicles(self, health: dict[str, float]) -> list[tuple[str, Vehicle]]:
        """Each vehicle that is there during the horizon, with its group. ``health`` is by group."""
        start, end = self.edges[0], self.edges[-1]
        fleet = [(self.group_of(stays), stays, 1) for stays in self.logged] or [
            (
                name,
                weekly_sessions(
                    name, group, self.packs[name].energy_kwh * health[name], start, end, self.market.timezone
                ),
                group.count,
            )
            for name, group in self.groups.items()
        ]
        vehicles = []
        for name, stays, count in fleet:
            own = self.groups[name].model_dump(include={"charger_kw", "discharge_kw"}, exclude_none=True)
            if inside := stays.within(start, end):
                spec = self.problem.depot.model_copy(update=own)
                vehicles.append(
                    (name, make_vehicle(inside, count, self.packs[name], spec, self.edges, self.climate, health[name]))
                )
        if not vehicles:
            raise InputError(
                f"depot: no vehicle is there from {stamp(start)} to {stamp(end)}.\nSet depot.start and depot.days."
            )
        return vehicles

    def planner(self, vehicles: list[Vehicle], timed: bool = True) -> Planner:
        """A planner for these vehicles. One that is not ``timed`` gives the same plan on any machine."""
        problem, clock = self.problem, None
        if problem.depot.foresight == "rolling":
            clock = to_seconds(self.market.local(self.edges[:-1]).tz_localize(None)) / HOUR
            clock = np.maximum.accumulate(clock)
        highs = problem.highs if timed else problem.highs.model_copy(update={"time_limit_s": math.inf})
        return Planner(vehicles, self.site, problem.economics, highs, clock)
