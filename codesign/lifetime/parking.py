"""A truck's parked hours, over a few days that stand for the year."""

from collections.abc import Hashable
from dataclasses import replace
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from codesign.battery.pack import Pack
from codesign.constants import DAY, HOUR, YEAR, Array
from codesign.errors import InputError
from codesign.files.series import fixed_climate
from codesign.grid.assets.vehicle import SocPlan, Vehicle, make_vehicle, uncontrolled
from codesign.grid.prices import SYNTHETIC_START
from codesign.grid.sessions import Sessions
from codesign.grid.site import Site
from codesign.grid.solve.model import Terms, penalty_for, solve_together
from codesign.grid.spec import seconds_of
from codesign.grid.wear import WearPrices, flat_prices, law_prices, replay
from codesign.lifetime.depot import market_of
from codesign.problem.problem import Problem, cache_key

SEASONS = 4
_WORKING_DAYS, _IDLE_DAYS = 8, 4


class ParkedDay(NamedTuple):
    """A stay from its arrival, or a whole idle day: seconds, SOC, and kWh and money bought and sold."""

    working: bool
    season: int
    time: Array
    soc: Array
    bought_kwh: float = 0.0
    sold_kwh: float = 0.0
    paid: float = 0.0
    earned: float = 0.0
    price: Array = np.zeros(1)


class WarmStart(NamedTuple):
    """What one plan of the sample days leaves for the next."""

    path: SocPlan | None = None
    bases: Any = None


class ParkedDays(NamedTuple):
    """The sample days, and the warm start for the next plan of them."""

    days: list[ParkedDay]
    warm: WarmStart


def _typical(daily: Array, count: int) -> list[int]:
    """One day from each band of price spread: the one nearest its band's mean spread and mean price."""
    features = np.column_stack([daily.std(axis=1), daily.mean(axis=1)])
    scaled = features / (features.std(axis=0) + 1e-12)
    order = np.argsort(features[:, 0], kind="stable")
    bands = np.array_split(order, count) if len(order) >= count else np.resize(order, (count, 1))
    days = [int(band[np.abs(scaled[band] - scaled[band].mean(axis=0)).sum(axis=1).argmin()]) for band in bands]
    return days[: count // 2] + days[: count // 2 - 1 : -1]  # so that each season gets a calm day and a wild one


def _site_key(problem: Problem) -> Hashable:
    site = problem.depot.model_dump_json(exclude={"mode", "charger_kw", "discharge_kw"})
    return cache_key(problem, "prices"), site, problem.duty.leaves, problem.economics.currency


@cached(LRUCache(8), key=_site_key, lock=Lock())
def _sample_site(problem: Problem) -> tuple[Site, list[str]]:
    """The sample days end to end, each from a departure to the next, and notes."""
    market, step = market_of(problem), (problem.depot.step_minutes or 60) * 60
    step, start, end = DAY / round(DAY / step), SYNTHETIC_START, SYNTHETIC_START + YEAR
    if market.series:
        start, end = market.series.starts[0], market.series.ends[-1]
    edges, per_day = np.arange(start, end + 1, step), round(DAY / step)
    if len(edges) <= per_day:
        raise InputError(f"{problem.prices.file}: a life needs a day of prices at least.\nGive a longer series.")
    whole, clock = market.site(edges), market.local(edges[:-per_day])
    offset = (np.asarray(clock.hour * HOUR + clock.minute * 60) - seconds_of(problem.duty.leaves)) % DAY
    firsts = np.flatnonzero(offset < step)
    steps = (firsts if len(firsts) else np.zeros(1, int))[:, None] + np.arange(per_day)
    picked = steps[_typical(whole.sell[steps], _WORKING_DAYS) + _typical(whole.sell[steps], _IDLE_DAYS)].ravel()
    return replace(whole.pick(picked, step * np.arange(len(picked) + 1)), month=0 * picked), market.notes


class Parking:
    """What happens between a day's last trip and the next day's first, and on idle days."""

    def __init__(self, problem: Problem, pack: Pack, airs: list[float], driving_s: float) -> None:
        self.problem, self.pack, self.airs, self.driving_s = problem, pack, airs, driving_s
        self.scheduled = problem.depot.mode != "none"
        self.plugged = self.scheduled or problem.vehicle.powertrain == "electric"
        self.notes: list[str] = []
        self.price = problem.economics.electricity_per_kwh
        self._last: SocPlan | None = None
        self._bases: dict[tuple[int, int], Any] = {}
        if self.scheduled:
            self.site, self.notes = _sample_site(problem)
            self.price = float(self.site.buy.mean())
        self.counts = (_WORKING_DAYS, _IDLE_DAYS) if self.scheduled else (len(airs), len(airs))
        self.edges = self.site.edges if self.scheduled else np.arange(0, sum(self.counts) * DAY + 1, HOUR)

    def _vehicle(self, health: float, leaving: float, arriving: Array) -> Vehicle:
        working = np.arange(sum(self.counts)) < self.counts[0]
        days, season = np.arange(len(working)), np.arange(len(working)) % len(self.airs)
        reserve = min(self.problem.depot.reserve_soc_pct / 100, leaving)
        idling = np.maximum(arriving[season], reserve) if self.scheduled else leaving
        socs = np.where(working, arriving[season], idling), np.where(working, leaving, idling)
        stays = Sessions("truck", days * DAY + working * self.driving_s, (days + 1) * DAY, *socs, days >= 0)
        vehicle = make_vehicle(stays, 1, self.pack, self.problem.depot, self.edges, fixed_climate(0.0), health)
        vehicle.rows.pinned[:] = vehicle.rows.due
        vehicle.rows.kelvin[:] = np.array(self.airs)[season[np.cumsum(vehicle.rows.step < 0) - 1]]
        return vehicle

    def reach(self, health: float, arriving: float) -> float:
        """The SOC that the charger can reach in the parked hours."""
        vehicle = self._vehicle(health, 1.0, np.full(len(self.airs), arriving))
        room = self.site.headroom * self.site.hours if self.scheduled else None
        return float(vehicle.greedy(vehicle.rows.target, room).soc[vehicle.rows.due.argmax()])

    def _wear_prices(self, vehicle: Vehicle, rates: Array | None) -> WearPrices:
        """Prices fitted around the last plan, with a life valued at the whole duty's ``rates`` of damage."""
        depot, ageing = self.problem.depot, self.pack.ageing
        if depot.wear != "law":
            return flat_prices(vehicle, depot.flat_wear)
        path = self._last if self._last and rates is not None else uncontrolled([vehicle], self.site)[0]
        before = replay(vehicle, path.soc)
        rates = before.rates if rates is None else rates
        value = self.pack.price * self.problem.economics.value_of_life(ageing.life(rates) / YEAR)
        return law_prices(vehicle, before, value * ageing.life_gradient(rates), path)

    def _plan(self, vehicle: Vehicle, rates: Array | None) -> SocPlan:
        highs = self.problem.highs.model_copy(update={"node_limit": 0})
        terms = Terms(self.problem.depot.mode == "v2g", penalty_for([vehicle], self.site), highs, bases=self._bases)
        paths = solve_together([vehicle], [self._wear_prices(vehicle, rates)], self.site, terms).paths
        (self._last,) = paths or uncontrolled([vehicle], self.site)
        return self._last

    def days(self, health: float, leaving: float, arriving: Array, rates: Array | None) -> list[ParkedDay]:
        """The sample days. ``arriving`` is by season, and ``rates`` is the whole duty's damage as last known."""
        if not self.plugged:
            spans = ((True, DAY - self.driving_s), (False, DAY))
            flat = [(w, s, np.linspace(0, span, 13)) for w, span in spans for s in range(len(self.airs))]
            return [ParkedDay(working, season, time, np.full(len(time), leaving)) for working, season, time in flat]
        vehicle = self._vehicle(health, leaving, arriving)
        rows = vehicle.rows
        path = self._plan(vehicle, rates) if self.scheduled else vehicle.greedy(rows.target)
        kwh = vehicle.grid_kwh(path)
        buy = self.site.buy[rows.step] if self.scheduled else np.full(len(kwh), self.price)
        money, shared = kwh * buy, 0.0
        if self.scheduled:  # demand charges, and what solar and the base load change, are shared over the days
            money, load = np.where(kwh >= 0, money, kwh * self.site.sell[rows.step]), vehicle.load(path, self.site)
            shared = (sum(self.site.bill(load)) - sum(self.site.bill(0 * load)) - money.sum()) / sum(self.counts)
        days = []
        for day, own in enumerate(np.split(np.arange(len(kwh)), np.flatnonzero(rows.step < 0)[1:])):
            bought, sold = own[kwh[own] > 0], own[kwh[own] < 0]
            lacking = max(rows.target[own[-1]] - path.soc[own[-1]], 0) * vehicle.kwh / vehicle.depot.charge_efficiency
            stay = ParkedDay(
                working=day < self.counts[0],
                season=day % len(self.airs),
                time=rows.end[own] - rows.end[own[0]],
                soc=path.soc[own],
                bought_kwh=kwh[bought].sum() + lacking,
                sold_kwh=-kwh[sold].sum(),
                paid=money[bought].sum() + lacking * self.price + shared,
                earned=-money[sold].sum(),
                price=buy[own[1:]],
            )
            days.append(stay)
        return days

    def plan_days(
        self, health: float, leaving: float, arriving: Array, rates: Array | None, warm: WarmStart | None = None
    ) -> ParkedDays:
        """The sample days, planned from a warm start."""
        self._last, self._bases = (warm.path, dict(warm.bases or {})) if warm else (None, {})
        return ParkedDays(self.days(health, leaving, arriving, rates), WarmStart(self._last, self._bases))
