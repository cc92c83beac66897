"""A truck's parked hours, over a few days that stand for the year."""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Damage
from codesign.battery.pack import Pack
from codesign.constants import DAY, HOUR, Array
from codesign.files.series import fixed_climate
from codesign.grid.assets.vehicle import SocPlan, Vehicle, make_vehicle
from codesign.grid.planner import Planner
from codesign.grid.sessions import Sessions
from codesign.grid.solve.together import NO_BASES, Bases
from codesign.grid.wear.fit import law_prices
from codesign.grid.wear.prices import WearPrices, flat_prices
from codesign.grid.wear.replay import replay
from codesign.lifetime.sample_days import IDLE_DAYS, WORKING_DAYS, sample_site
from codesign.problem.problem import Problem
from codesign.vehicle.powertrains.choice import powertrain_of

_UNPLUGGED_SAMPLES = 13  # over a stay without a charger, at which its temperature is followed
# No branching and no time limit: a life needs many plans, and must come out the same on any machine.
_SOLVER_LIMITS = {"node_limit": 0, "time_limit_s": math.inf}


class ParkedDay(NamedTuple):
    """A stay from its arrival, or a whole idle day.

    Attributes:
        working: whether the day began with driving.
        season: its place among the seasons.
        time, soc: seconds from the start, and the SOC at each.
        bought_kwh, sold_kwh: energy from and to the grid. What the departure lacks counts as bought elsewhere.
        paid, earned: the money for each.
        price: that of a kWh bought, between each two times.
    """

    working: bool
    season: int
    time: Array
    soc: Array
    bought_kwh: float = 0.0
    sold_kwh: float = 0.0
    paid: float = 0.0
    earned: float = 0.0
    price: Array = np.zeros(1)


class ParkingWarmStart(NamedTuple):
    """What one plan of the sample days leaves for the next: itself, to fit wear prices to, and the solver's bases."""

    plan: SocPlan | None = None
    bases: Bases = NO_BASES


class ParkedDays(NamedTuple):
    """The sample days, and the warm start for the next plan of them."""

    days: list[ParkedDay]
    warm: ParkingWarmStart


class _Bill(NamedTuple):
    """By row, the price of a kWh bought and the money paid (negative: earned); and what each day pays besides."""

    price: Array
    money: Array
    per_day: float


class Parking:
    """What happens between a day's last trip and the next day's first, and on idle days.

    Args:
        problem: its depot, prices and economics are used.
        pack: the truck's pack.
        airs: the air's temperature in each season, in kelvin.
        driving_s: how long a working day keeps the truck away.

    Attributes:
        scheduled: whether its charging is planned. If not, it charges on arrival at one price, or not at all.
        plugged: whether it has a charger.
        price_per_kwh: the mean price of electricity.
        notes: what was assumed, and, as they happen, any plans that fell back to charging on arrival.
    """

    def __init__(self, problem: Problem, pack: Pack, airs: list[float], driving_s: float) -> None:
        self.problem = problem
        self.pack = pack
        self.airs = airs
        self.driving_s = driving_s
        self.scheduled = problem.depot.is_planned
        self.plugged = problem.depot.mode != "none" or powertrain_of(problem.vehicle, problem.control).needs_charger
        self.notes: list[str] = []
        if self.scheduled:
            self.site, notes = sample_site(problem)
            self.notes += notes
            self.price_per_kwh = float(self.site.buy.mean())
            self._working = np.arange(WORKING_DAYS + IDLE_DAYS) < WORKING_DAYS
            self._edges = self.site.edges
        else:  # one working day and one idle day in each season
            self.price_per_kwh = problem.economics.electricity_per_kwh
            self._working = np.repeat([True, False], len(airs))
            self._edges = np.arange(0, len(self._working) * DAY + 1, HOUR)
        self._season = np.arange(len(self._working)) % len(airs)
        self._has_fallen_back = False

    def _vehicle(self, health: float, leaving: float, arriving: Array) -> Vehicle:
        """The truck over the sample days. Each day stands alone, so each must end exactly at the SOC due."""
        depot = self.problem.depot
        working = self._working
        day_starts = np.arange(len(working)) * DAY
        arrival_soc = arriving[self._season]
        reserve = min(depot.reserve_soc_pct / 100, leaving)
        idle_soc = np.maximum(arrival_soc, reserve) if self.scheduled else leaving
        stays = Sessions(
            name="the truck",
            arrival=day_starts + working * self.driving_s,
            departure=day_starts + DAY,
            soc_arrival=np.where(working, arrival_soc, idle_soc),
            soc_departure=np.where(working, leaving, idle_soc),
            departs=np.ones(len(working), bool),
        )
        any_climate = fixed_climate(0.0)  # each row is given its season's air below
        vehicle = make_vehicle(stays, 1, self.pack, depot, self._edges, any_climate, health)
        day_of_row = np.cumsum(~vehicle.rows.plugged) - 1
        return vehicle.with_rows(pinned=vehicle.rows.due, kelvin=np.array(self.airs)[self._season[day_of_row]])

    def reachable_soc(self, health: float, arriving: float) -> float:
        """The SOC that the charger can reach from this one, in a working day's parked hours."""
        vehicle = self._vehicle(health, leaving=1.0, arriving=np.full(len(self.airs), arriving))
        headroom_kwh = self.site.headroom * self.site.hours if self.scheduled else None
        first_departure = vehicle.rows.due.argmax()
        return float(vehicle.charge_at_once(vehicle.rows.target, headroom_kwh).soc[first_departure])

    def _wear_prices(self, planner: Planner, rates: Damage | None, last: SocPlan | None) -> WearPrices:
        """Prices fitted around the last plan, with a life valued at the whole duty's ``rates`` of damage."""
        (vehicle,) = planner.vehicles
        depot = self.problem.depot
        if depot.wear != "law":
            return flat_prices(vehicle, depot.flat_wear)
        if last is None or rates is None:
            (last,) = planner.uncontrolled.soc_plans
        before = replay(vehicle, last.soc)
        rates = before.rates if rates is None else rates
        worth = planner.life_value(vehicle, rates) * self.pack.ageing.life_per_damage(rates)
        return law_prices(vehicle, last, before, worth)

    def _plan(self, vehicle: Vehicle, rates: Damage | None, warm: ParkingWarmStart) -> tuple[SocPlan, Bases]:
        """The checked plan, or else charging on arrival with a note; and the solver's bases."""
        problem = self.problem
        planner = Planner([vehicle], self.site, problem.economics, problem.highs.model_copy(update=_SOLVER_LIMITS))
        prices = self._wear_prices(planner, rates, warm.plan)
        attempt = planner.at_prices(problem.depot.mode == "v2g", [prices], bases=warm.bases)
        if attempt.plan is None and not self._has_fallen_back:
            self._has_fallen_back = True
            self.notes += [f"The truck's parked hours: {note}" for note in planner.notes]
        (plan,) = (attempt.plan or planner.uncontrolled).soc_plans
        return plan, attempt.bases

    def plan_days(
        self, health: float, leaving: float, arriving: Array, rates: Damage | None, warm: ParkingWarmStart | None = None
    ) -> ParkedDays:
        """The sample days.

        Args:
            health: the share of the pack's capacity that is left.
            leaving: the SOC at which each working day starts.
            arriving: the SOC at which its driving ends, by season.
            rates: the whole duty's damage a second, as last known; None at first.
            warm: what the last call returned, if there was one.
        """
        warm = warm or ParkingWarmStart()
        if not self.plugged:
            return ParkedDays(self._unplugged_days(leaving), warm)
        vehicle = self._vehicle(health, leaving, arriving)
        if not self.scheduled:
            return ParkedDays(self._days(vehicle, vehicle.charge_at_once(vehicle.rows.target)), warm)
        plan, bases = self._plan(vehicle, rates, warm)
        return ParkedDays(self._days(vehicle, plan), ParkingWarmStart(plan, bases))

    def _unplugged_days(self, soc: float) -> list[ParkedDay]:
        days = []
        for working, season in zip(self._working.tolist(), self._season.tolist(), strict=True):
            time = np.linspace(0, DAY - self.driving_s if working else DAY, _UNPLUGGED_SAMPLES)
            days.append(ParkedDay(working, season, time, np.full(len(time), soc)))
        return days

    def _bill(self, vehicle: Vehicle, plan: SocPlan) -> _Bill:
        """What a plan pays. Demand charges, and what solar and the base load change, are spread over the days."""
        kwh = vehicle.grid_kwh(plan)
        if not self.scheduled:
            return _Bill(np.full(len(kwh), self.price_per_kwh), kwh * self.price_per_kwh, per_day=0.0)
        site = self.site
        buy = site.buy[vehicle.rows.step]
        money = kwh * np.where(kwh >= 0, buy, site.sell[vehicle.rows.step])
        load_kw = vehicle.load(plan, site)
        added_to_bill = sum(site.bill(load_kw)) - sum(site.bill(np.zeros(len(load_kw))))
        return _Bill(buy, money, per_day=(added_to_bill - money.sum()) / len(self._working))

    def _days(self, vehicle: Vehicle, plan: SocPlan) -> list[ParkedDay]:
        """A plan cut into its days, each of which begins with an absence."""
        rows = vehicle.rows
        kwh = vehicle.grid_kwh(plan)
        bill = self._bill(vehicle, plan)
        absences = np.flatnonzero(~rows.plugged)
        days = []
        for day, own_rows in enumerate(np.split(np.arange(len(kwh)), absences[1:])):
            buying = own_rows[kwh[own_rows] > 0]
            selling = own_rows[kwh[own_rows] < 0]
            departure = own_rows[-1]
            lacking_soc = max(rows.target[departure] - plan.soc[departure], 0)
            lacking_kwh = lacking_soc * vehicle.kwh / vehicle.depot.charge_efficiency
            stay = ParkedDay(
                working=bool(self._working[day]),
                season=int(self._season[day]),
                time=rows.end[own_rows] - rows.end[own_rows[0]],
                soc=plan.soc[own_rows],
                bought_kwh=kwh[buying].sum() + lacking_kwh,
                sold_kwh=-kwh[selling].sum(),
                paid=bill.money[buying].sum() + lacking_kwh * self.price_per_kwh + bill.per_day,
                earned=-bill.money[selling].sum(),
                price=bill.price[own_rows[1:]],
            )
            days.append(stay)
        return days
