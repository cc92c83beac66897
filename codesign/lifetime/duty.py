"""A year of a truck's duty at one state of health: drive, park and charge, and count the damage."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.life import Sample
from codesign.battery.ageing.model import Exposure, History
from codesign.battery.ageing.rainflow import Cycles
from codesign.battery.circuit import Electrics
from codesign.battery.pack import Pack
from codesign.battery.thermal import follow_soc
from codesign.constants import DAY, DIESEL_J_PER_L, HOUR, KWH, YEAR, ZERO_C, Array
from codesign.lifetime.parking import SEASONS, ParkedDay, Parking
from codesign.lifetime.trips import make_run, split_wear, working_days
from codesign.problem.problem import Problem, climate_of
from codesign.vehicle.audit import audit
from codesign.vehicle.trip import Guess, Trip, stored_joules


class Counted(NamedTuple):
    """One day as it was counted, and how many such days a year holds."""

    days: float
    history: History
    cycles: Cycles
    parked: ParkedDay


def _parked_s(driving_s: float) -> float:
    return max(DAY - driving_s, HOUR / 2)


def _whole_day(driven: History, parked: History) -> History:
    """Driving and then parking, which is stretched to fill the day."""
    time = driven.time[-1] + parked.time * _parked_s(driven.time[-1]) / parked.time[-1]
    return History(*(np.append(a, b[1:]) for a, b in zip(driven, parked._replace(time=time), strict=True)))


class DutyModel:
    """Call it with the share of capacity left and the factor on resistance. ``first`` keeps the new pack's days."""

    def __init__(self, problem: Problem, pack: Pack) -> None:
        self.problem, self.pack = problem, pack
        self.days = working_days(problem)
        self.runs = [make_run(problem, pack, day.route, day.payload_change_kg) for day in self.days]
        self.electric = problem.vehicle.powertrain == "electric"
        seasons = climate_of(problem).seasons(SEASONS)
        self.airs, self.season_share = [air for air, _ in seasons], [len(days) / 365 for _, days in seasons]
        self.shares = np.array([day.share for day in self.days])
        self.parking = Parking(problem, pack, self.airs, float(self.shares @ [day.route.duration for day in self.days]))
        self.wear = split_wear(problem, pack)
        self.mornings = [pack.state(0.5, air).nodes for air in self.airs]
        self.guesses: dict[tuple[int, int], Guess] = defaultdict(Guess)
        self.rates: Array | None = None
        self.first: list[Counted] = []

    def _socs(self, health: float) -> tuple[float, float]:
        """The SOC at which the day's driving starts, and at which a hybrid's should end."""
        control = self.problem.control
        start, target = control.start_soc_pct / 100, control.soc_target_pct / 100
        if self.electric:
            return start, start
        return (max(min(start, self.parking.reach(health, target)), target) if self.parking.plugged else target), target

    def _drive(self, circuit: Electrics, socs: tuple[float, float], season: int) -> list[Trip]:
        air, morning = self.airs[season], self.mornings[season]
        return [
            run.trip(circuit, socs, morning, air, self.wear, self.guesses[i, season]) for i, run in enumerate(self.runs)
        ]

    def _night(self, circuit: Electrics, nodes: Array, day: ParkedDay) -> tuple[Array, float, Array]:
        """Temperatures over a stay, the kWh that heating and cooling take, and the nodes at its end."""
        state = self.pack.state(day.soc[0], nodes)
        preheated = day.working and self.parking.plugged
        kelvin, joules = follow_soc(
            circuit, self.pack.network, state, day.time, day.soc, self.airs[day.season], preheated
        )
        return kelvin, joules / KWH, state.nodes

    def _next_morning(self, circuit: Electrics, socs: tuple[float, float], season: int) -> Array:
        """The thermal nodes after a rough day: one pass, and then a steady charge."""
        run, setting = self.runs[0], self.guesses[0, season].setting
        policy = run.policy(circuit, *socs, self.wear)._replace(mode=run.plain_mode, setting=setting)
        trip = run.once(policy, circuit, self.mornings[season], self.airs[season])
        arriving = trip.history.soc[-1] if self.electric else socs[1]
        time, soc = np.linspace(0, _parked_s(run.time[-1]), 13), np.linspace(arriving, socs[0], 13)
        return self._night(circuit, trip.state.nodes, ParkedDay(True, season, time, soc))[2]

    def _settle_mornings(self, circuit: Electrics, socs: tuple[float, float]) -> None:
        """Find the temperature at which each day starts if yesterday was the same, by secants."""
        net = self.pack.network
        memory = np.exp(-_parked_s(self.runs[0].time[-1]) / (net.capacity * (1 / net.inner + 1 / net.outer)))
        for season in range(len(self.airs)):
            tried: list[tuple[float, float]] = []
            for _ in range(8):
                nodes, start = self._next_morning(circuit, socs, season), self.mornings[season][:-1].mean()
                change = nodes[:-1].mean() - start
                slope = (change - tried[-1][1]) / (start - tried[-1][0]) if tried and start != tried[-1][0] else -1.0
                self.mornings[season] = nodes + change * (1 / np.clip(-slope, 0.1, 1) - 1)
                tried.append((start, change))
                if abs(change) * memory < 0.02:
                    break

    def __call__(self, health: float, growth: float) -> Sample:
        """The year's damage, figures and margins."""
        circuit, socs = self.runs[0].truck.electrics(health, growth), self._socs(health)
        if self.rates is None:
            self._settle_mornings(circuit, socs)
        trips = [self._drive(circuit, socs, season) for season in range(len(self.airs))]
        arriving = np.array([self.shares @ [trip.history.soc[-1] for trip in own] for own in trips])
        looks = 2 if self.rates is None and self.parking.scheduled else 1  # wear prices need a first look at the duty
        for _ in range(looks):
            parked = self.parking.days(health, socs[0], np.minimum(arriving, socs[0]), self.rates)
            counted, figures, mornings = self._count(circuit, trips, parked)
            damages = [day.days * self.pack.ageing.damage(day.history, day.cycles, health) for day in counted]
            self.rates = np.sum(damages, axis=0) / YEAR
        self.first, self.mornings = self.first or counted, mornings
        figures["peak_temperature_c"] = max(day.history.kelvin.max() for day in counted) - ZERO_C
        means = (
            day.days * np.trapezoid(day.history.kelvin, day.history.time) / day.history.time[-1] for day in counted
        )
        figures["mean_temperature_c"] = sum(means) / 365 - ZERO_C
        margins = {}
        if self.electric:
            least, stored = self.problem.control.least_soc_pct / 100, stored_joules(circuit, 1.0)
            margins["range"] = min(t.history.soc.min() - least - t.unmet / stored - 1e-9 for own in trips for t in own)
            margins["charging time"] = self.parking.reach(health, arriving.min()) - socs[0] + 1e-3
        assert self.rates is not None
        return Sample(self.rates, figures, margins)

    def _count(
        self, circuit: Electrics, trips: list[list[Trip]], parked: list[ParkedDay]
    ) -> tuple[list[Counted], dict[str, float], list[Array]]:
        """Join each stay to its day's driving, in one rainflow count."""
        working_days, alike = self.problem.duty.days_per_year, Counter((day.working, day.season) for day in parked)
        figures = dict.fromkeys(("litres", "unmet_kwh", "bought_kwh", "sold_kwh", "paid", "earned"), 0.0)
        counted, mornings = [], [0 * nodes for nodes in self.mornings]
        for stay in parked:
            share = 1 / alike[stay.working, stay.season]
            days = share * self.season_share[stay.season] * (working_days if stay.working else 365 - working_days)
            for name in ("bought_kwh", "sold_kwh", "paid", "earned"):
                figures[name] += days * getattr(stay, name)
            for trip, weight in zip(trips[stay.season], self.shares, strict=True) if stay.working else [(None, 1.0)]:
                arrived = trip.state.nodes if trip else self.mornings[stay.season]
                kelvin, kwh, nodes = self._night(circuit, arrived, stay)
                history = History(stay.time, stay.soc, kelvin)
                if trip:
                    history = _whole_day(trip.history, history)
                    mornings[stay.season] += share * weight * nodes
                    figures["litres"] += days * weight * trip.fuel_corrected / DIESEL_J_PER_L
                    figures["unmet_kwh"] += days * weight * trip.unmet / KWH
                figures["bought_kwh"] += days * weight * kwh
                figures["paid"] += days * weight * kwh * self.parking.price
                counted.append(Counted(days * weight, history, history.cycles(repeating=True), stay))
        return counted, figures, mornings

    def first_day(self) -> pd.DataFrame:
        """The trace of a new pack's working day, in the middle season."""
        run, season = self.runs[0], len(self.airs) // 2
        trip = run.trip(
            run.truck.electrics(), self._socs(1.0), self.mornings[season], self.airs[season], self.wear, full=True
        )
        return audit(run, trip)[1]

    def exposure(self) -> Exposure:
        """How far the new pack's duty lies outside the tested range."""
        exposure = Exposure(self.pack.ageing)
        for day in self.first:
            exposure.add(day.history, day.cycles, day.days)
        return exposure
