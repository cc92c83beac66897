"""Plans for a fleet, each checked and replayed through the full ageing law."""

import time
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from codesign.battery.ageing.life import Finance
from codesign.constants import YEAR, Array
from codesign.grid.assets.vehicle import SocPlan, Vehicle, uncontrolled
from codesign.grid.check import violations
from codesign.grid.costs import Chargers, ChargingCost, charging_cost
from codesign.grid.site import Site
from codesign.grid.solve.decompose import solve_apart
from codesign.grid.solve.model import Solution, Terms, objective, penalty_for, shortfall_cost, solve_together
from codesign.grid.solve.rolling import roll
from codesign.grid.spec import DepotSpec, HighsOptions
from codesign.grid.wear import Replay, WearPrices, flat_prices, law_prices, replay

_TOGETHER_VEHICLES, _TOGETHER_ROWS = 6, 1200  # a fleet beyond both is decomposed


@dataclass(frozen=True, eq=False)
class Plan:
    """A plan for every vehicle, its replays, and the wear prices and price on the connection that made it."""

    paths: list[SocPlan]
    replays: list[Replay]
    export: bool
    prices: list[WearPrices] | None = None
    price: Array | None = None


def with_cycle_scale(rates: Array, scale: float) -> Array:
    """Damage rates if cycle wear were so many times the law's."""
    return rates * np.array([1, scale, 1, scale])


class Planner:
    """A fleet at a site. ``clock_hours`` makes the plans roll; without it they have perfect foresight."""

    def __init__(
        self,
        vehicles: list[Vehicle],
        site: Site,
        finance: Finance,
        highs: HighsOptions,
        clock_hours: Array | None = None,
    ) -> None:
        self.vehicles, self.site, self.finance = vehicles, site, finance
        self.highs, self.clock_hours = highs, clock_hours
        self.penalty = penalty_for(vehicles, site)
        self.timed_out = self.failed = False
        self.apart = len(vehicles) > _TOGETHER_VEHICLES and sum(len(v.rows.end) for v in vehicles) > _TOGETHER_ROWS

    @cached_property
    def uncontrolled(self) -> Plan:
        """Charging on arrival."""
        plan = self._checked(uncontrolled(self.vehicles, self.site), False, steady=False)
        assert plan, "charging on arrival keeps every limit"
        return plan

    @cached_property
    def values(self) -> list[float]:
        """What one life of each vehicle's pack is worth."""
        lives = (
            v.pack.ageing.life(r.rates) / YEAR for v, r in zip(self.vehicles, self.uncontrolled.replays, strict=True)
        )
        return [v.pack_price * self.finance.value_of_life(life) for v, life in zip(self.vehicles, lives, strict=True)]

    def wear_cost(self, index: int, rates: Array) -> float:
        """The share of one vehicle's pack life that the horizon uses at these rates, in money."""
        vehicle = self.vehicles[index]
        return self.values[index] * float(np.ptp(vehicle.rows.end)) / vehicle.pack.ageing.life(rates)

    def _checked(self, paths: list[SocPlan] | None, export: bool, steady: bool = True) -> Plan | None:
        if paths is None or violations(self.vehicles, self.site, paths, export, steady):
            self.failed = True
            return None
        return Plan(paths, [replay(v, path.soc) for v, path in zip(self.vehicles, paths, strict=True)], export)

    def prices_around(
        self, paths: list[SocPlan], replays: list[Replay], weight: float = 1.0, cycle_scale: float = 1.0
    ) -> list[WearPrices]:
        """Wear prices from each cell's law, fitted around these plans."""
        prices = []
        for vehicle, value, path, before in zip(self.vehicles, self.values, paths, replays, strict=True):
            gradient = vehicle.pack.ageing.life_gradient(with_cycle_scale(before.rates, cycle_scale))
            prices.append(law_prices(vehicle, before, weight * value * with_cycle_scale(gradient, cycle_scale), path))
        return prices

    def _terms(self, export: bool, weight: float) -> Terms:
        return Terms(export, self.penalty * max(weight, 1), self.highs, time.monotonic() + self.highs.time_limit_s)

    def _solve(
        self, vehicles: list[Vehicle], prices: list[WearPrices], site: Site, terms: Terms, start: Plan | None = None
    ) -> Solution:
        if self.apart and len(vehicles) > _TOGETHER_VEHICLES:
            solution = solve_apart(
                vehicles, prices, site, terms, Solution(start.paths, -np.inf, start.price) if start else None
            )
        else:
            solution = solve_together(vehicles, prices, site, terms)
        self.timed_out |= time.monotonic() > terms.deadline
        return solution

    def flat(self, export: bool, per_kwh: float, start: Plan | None = None) -> tuple[Plan | None, float | None]:
        """The plan that pays one price for each kWh discharged, and its bound."""
        prices, terms = [flat_prices(vehicle, per_kwh) for vehicle in self.vehicles], self._terms(export, 1)
        bound = None
        if self.clock_hours is None:
            paths, bound, _ = self._solve(self.vehicles, prices, self.site, terms, start)
        else:
            paths = roll(
                self.vehicles, self.site, self.clock_hours, partial(self._solve, terms=terms), lambda _: prices
            )
        plan = self._checked(paths, export)
        return plan and replace(plan, prices=prices), bound

    def by_law(
        self,
        export: bool,
        start: Plan,
        passes: int = 1,
        weight: float = 1.0,
        cycle_scale: float = 1.0,
        free: bool = False,
    ) -> tuple[list[Plan], list[WearPrices], float | None]:
        """Plans that pay for wear by the law, each fitted around the one before; and the last prices and bound.

        With ``free``, energy costs nothing, which gives the least wear.
        """
        site, terms = self.site, self._terms(export, weight)._replace(bases={} if self.clock_hours is None else None)
        if free:
            site = replace(site, buy=0 * site.buy, sell=0 * site.buy, demand=0 * site.buy)
        if self.clock_hours is not None:
            return self._rolled(site, terms, weight, cycle_scale)
        plans: list[Plan] = []
        for _ in range(passes):
            prices = self.prices_around(start.paths, start.replays, weight, cycle_scale)
            paths, bound, price = self._solve(self.vehicles, prices, site, terms, start)
            if (plan := self._checked(paths, export)) is None:
                break
            plans.append(replace(plan, prices=prices, price=price))
            if max(np.abs(new.soc - old.soc).mean() for new, old in zip(plan.paths, start.paths, strict=True)) < 0.005:
                break
            start = plan
        return plans, prices, bound

    def _rolled(
        self, site: Site, terms: Terms, weight: float, cycle_scale: float
    ) -> tuple[list[Plan], list[WearPrices], None]:
        assert self.clock_hours is not None
        fitted: list[list[WearPrices]] = []

        def refit(paths: list[SocPlan] | None) -> list[WearPrices]:
            usual = self.uncontrolled.paths
            paths = [p if len(p.soc) > 24 else u for p, u in zip(paths or usual, usual, strict=True)]
            replays = [replay(v, path.soc) for v, path in zip(self.vehicles, paths, strict=True)]
            fitted.append(self.prices_around(paths, replays, weight, cycle_scale))
            return fitted[-1]

        plan = self._checked(
            roll(self.vehicles, site, self.clock_hours, partial(self._solve, terms=terms), refit), terms.export
        )
        return [replace(plan, prices=fitted[-1])] if plan else [], fitted[-1], None

    def fleet_kw(self, plan: Plan) -> Array:
        """All vehicles' power in each step."""
        return np.sum([v.load(path, self.site) for v, path in zip(self.vehicles, plan.paths, strict=True)], axis=0)

    def costs(self, plan: Plan, cycle_scale: float = 1.0) -> dict[str, float]:
        """What the fleet adds to the site's bill, and its wear.

        Energy missing at the end is valued at the mean price.
        """
        site, fleet_kw = self.site, self.fleet_kw(plan)
        energy, demand = np.subtract(site.bill(fleet_kw), site.bill(0 * fleet_kw))
        wear = unmet = stranded = lacking = exported = 0.0
        for index, (vehicle, path, played) in enumerate(zip(self.vehicles, plan.paths, plan.replays, strict=True)):
            rows, kwh = vehicle.rows, vehicle.count * vehicle.kwh
            wear += vehicle.count * self.wear_cost(index, with_cycle_scale(played.rates, cycle_scale))
            missing = (rows.target - path.soc)[rows.due]
            unmet += kwh * missing[missing > 1e-5].sum()
            stranded += kwh * np.maximum(vehicle.rescued(path), 0).sum()
            ending = self.reference_soc[index] - path.soc[-1]
            lacking += kwh * ending / vehicle.depot.charge_efficiency * (abs(ending) > 1e-5)
            exported += kwh * path.down.sum() * vehicle.depot.discharge_efficiency
        adjustment = lacking * float(np.average(site.buy, weights=site.hours))
        return {
            "energy_cost": energy + demand + adjustment,
            "wear_cost": wear,
            "total_cost": energy + demand + adjustment + wear,
            "demand_cost": demand,
            "end_soc_adjustment": adjustment,
            "peak_kw": max(float(site.meter(fleet_kw).max()), 0.0),
            "unmet_kwh": unmet,
            "stranded_kwh": stranded,
            "discharged_kwh": exported,
            "carbon_kg": float((site.meter(fleet_kw) - site.meter(0 * fleet_kw)) * site.carbon @ site.hours),
        }

    @cached_property
    def reference_soc(self) -> list[float]:
        """The SOC at which each vehicle should end."""
        return [min(v.rows.floor[-1], v.greedy(v.cap).soc[-1]) for v in self.vehicles]

    def undone(self, plan: Plan) -> float:
        """The optimiser's penalty for all that a plan leaves undone: driving, departures and reserves."""
        paths = zip(self.vehicles, plan.paths, strict=True)
        return sum(vehicle.count * shortfall_cost(vehicle, self.penalty, path) for vehicle, path in paths)

    def best(self, plans: list[Plan], cycle_scale: float = 1.0, by: str = "total_cost") -> Plan:
        """The plan that leaves the least undone, and then has the least replayed cost."""
        return min(plans, key=lambda plan: self.costs(plan, cycle_scale)[by] + self.undone(plan))

    def gap(self, plan: Plan, prices: list[WearPrices], bound: float) -> float:
        """How far, in money, a plan may be above the optimum under these wear prices."""
        return max(objective(self.vehicles, prices, self.site, self.penalty, plan.paths) - bound, 0.0)

    def planned_wear(self, plan: Plan, prices: list[WearPrices], floor_cost: float) -> float:
        """A plan's wear as the optimiser's linear prices have it. Flat prices come on top of the floor."""
        if not any(wear.per_money.any() for wear in prices):
            own = zip(self.vehicles, prices, plan.paths, strict=True)
            return floor_cost + sum(vehicle.count * sum(wear.money(vehicle, path)) for vehicle, wear, path in own)
        total = 0.0
        for index, (vehicle, wear) in enumerate(zip(self.vehicles, prices, strict=True)):
            money = np.add(wear.money(vehicle, plan.paths[index]), wear.driving)
            total += vehicle.count * self.wear_cost(index, money @ wear.per_money / np.ptp(vehicle.rows.end))
        return total

    @property
    def notes(self) -> list[str]:
        """Sentences on any plan that was not found."""
        failed = "In one case the solver gave no plan that passed the check, so a simpler plan stands in for it."
        return [failed] if self.failed else []

    def charging_cost(self, depot: DepotSpec) -> ChargingCost:
        """What the vehicles' chargers and their connection cost."""
        chargers = (Chargers.of(v.depot, v.count, v.charger_kw) for v in self.vehicles)
        return charging_cost(depot, chargers, float(self.site.buy.mean()))

    def plan_for(self, depot: DepotSpec) -> Plan:
        """The one plan that a depot's mode and wear ask for."""
        if depot.mode == "none":
            return self.uncontrolled
        if depot.wear != "law":
            return self.flat(depot.mode == "v2g", depot.flat_wear)[0] or self.uncontrolled
        return self.best([*self.by_law(depot.mode == "v2g", self.uncontrolled, 2)[0], self.uncontrolled])
