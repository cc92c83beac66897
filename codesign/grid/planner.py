"""The one planner: every plan of a fleet or of a parked truck is made here, and passes the independent check."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Damage
from codesign.battery.finance import Finance
from codesign.constants import YEAR, Array
from codesign.errors import InputError
from codesign.grid.assets.asset import Asset, AssetPlan, Terms, total_load, uncontrolled_plans
from codesign.grid.assets.vehicle import SocPlan, Vehicle
from codesign.grid.assets.vehicle_asset import VehicleAsset
from codesign.grid.assets.vehicle_check import TOLERANCE_SOC
from codesign.grid.check import violations
from codesign.grid.costs import Chargers, ChargingCost, charging_cost
from codesign.grid.site import Site
from codesign.grid.solve.blocks import objective
from codesign.grid.solve.decompose import solve_apart
from codesign.grid.solve.rolling import Refit, roll
from codesign.grid.solve.together import NO_BASES, Bases, Effort, Solution, solve_together
from codesign.grid.spec import DepotSpec, HighsOptions
from codesign.grid.wear.fit import law_prices
from codesign.grid.wear.prices import WearPrices, flat_prices
from codesign.grid.wear.replay import Replay, replay

# Assets beyond both of these numbers are planned apart.
_TOGETHER_ASSETS = 6
_TOGETHER_ROWS = 1200

_LEAST_ROWS_TO_FIT = 24  # until a rolling plan has more, its wear prices are fitted to uncontrolled charging
_PENALTY_MARGIN = 20  # a missing kWh costs this many times the most that a kWh could save
_FEWEST_CYCLES = 200  # no pack is taken to wear out sooner
_LEAST_SAVING_PER_KWH = 0.1

_TIMED_OUT = "The solver ran out of time (highs.time_limit_s). This is the best plan so far; see gap_pct."
_FELL_BACK = "In one case the solver gave no plan that passed the check, so a simpler plan stands in for it."


@dataclass(frozen=True, eq=False)
class Plan:
    """A checked plan for every asset.

    Attributes:
        vehicles: whose plans these are.
        plans: each vehicle's plan, and then each other asset's.
        export: whether it was allowed to export.
        prices: the wear prices that it was made under, by vehicle.
        power_price: the price of a kW in each step, where the assets were planned apart.
    """

    vehicles: list[Vehicle]
    plans: list[AssetPlan]
    export: bool
    prices: list[WearPrices] | None = None
    power_price: Array | None = None

    @property
    def soc_plans(self) -> list[SocPlan]:
        """Each vehicle's plan of charge, discharge and SOC."""
        return self.plans[: len(self.vehicles)]

    @property
    def others(self) -> list[AssetPlan]:
        """The other assets' plans."""
        return self.plans[len(self.vehicles) :]

    @cached_property
    def replays(self) -> list[Replay]:
        """Each vehicle's plan under the full ageing law."""
        return [replay(vehicle, soc_plan.soc) for vehicle, soc_plan in zip(self.vehicles, self.soc_plans, strict=True)]


class Attempt(NamedTuple):
    """One solve: its plan, if it found one that passed the check; its bound, if it proves one; its warm start."""

    plan: Plan | None
    bound: float | None
    bases: Bases = NO_BASES


class Passes(NamedTuple):
    """The plan of each pass that gave one, and the last pass's wear prices and bound."""

    plans: list[Plan]
    prices: list[WearPrices]
    bound: float | None


def _scaled(damage: Damage, cycle_scale: float) -> Damage:
    """The damage if cycle wear were so many times the law's."""
    return replace(damage, cycle=damage.cycle * cycle_scale)


def _shortfall_penalty(vehicles: list[Vehicle], site: Site) -> float:
    """A price for a missing kWh that no saving can outweigh."""
    energy_per_kwh = np.abs(site.buy).max()
    demand_per_kwh = site.demand.sum() / site.hours.min()
    wear_per_kwh = max(vehicle.pack_price / vehicle.kwh for vehicle in vehicles) / _FEWEST_CYCLES
    return _PENALTY_MARGIN * float(energy_per_kwh + demand_per_kwh + wear_per_kwh + _LEAST_SAVING_PER_KWH)


class Planner:
    """Vehicles, and any other assets, at a site.

    Args:
        vehicles: one at least.
        site: their site over the horizon.
        finance: the terms on which a pack's life is valued.
        highs: how hard the solver tries.
        clock_hours: each step's start on the depot's clock, which makes the plans roll. Without it, they have perfect
            foresight.
        others: assets that are not vehicles.

    Attributes:
        penalty: the price of a kWh that a plan leaves missing.
        apart: whether the assets are so many that each is planned alone, against a price on the site's power.
    """

    def __init__(
        self,
        vehicles: list[Vehicle],
        site: Site,
        finance: Finance,
        highs: HighsOptions,
        clock_hours: Array | None = None,
        others: Sequence[Asset[Any]] = (),
    ) -> None:
        self.vehicles = vehicles
        self.others = list(others)
        self.site = site
        self.finance = finance
        self.highs = highs
        self.clock_hours = clock_hours
        self.penalty = _shortfall_penalty(vehicles, site)
        self._timed_out = False
        self._failures: list[str] = []
        self._unpriced: list[Asset[Any]] = [*map(VehicleAsset, vehicles), *others]
        names = [asset.name for asset in self._unpriced]
        for asset in others:
            if names.count(asset.name) > 1:
                raise InputError(f"Two assets are named {asset.name}.\nGive each a name of its own.")
        rows = sum(len(asset.row_ends(site)) for asset in self._unpriced)
        self.apart = len(self._unpriced) > _TOGETHER_ASSETS and rows > _TOGETHER_ROWS

    @property
    def notes(self) -> list[str]:
        """A sentence if the solver has run out of time, and one if a plan had to be dropped."""
        notes = [_TIMED_OUT] if self._timed_out else []
        if self._failures:
            notes.append(f"{_FELL_BACK} {min(self._failures)}")
        return notes

    def assets(self, prices: list[WearPrices]) -> list[Asset[Any]]:
        """The vehicles at these wear prices, and then the other assets."""
        priced = [VehicleAsset(vehicle, wear) for vehicle, wear in zip(self.vehicles, prices, strict=True)]
        return [*priced, *self.others]

    def terms(self, export: bool, wear_weight: float = 1.0) -> Terms:
        """The terms of a plan. Penalties grow with the weight on wear, so that they still outweigh it."""
        return Terms(export, self.penalty * max(wear_weight, 1))

    # Wear prices

    @cached_property
    def _life_values(self) -> list[float]:
        """What one life of each vehicle's pack is worth."""
        replays = self.uncontrolled.replays
        return [self.life_value(vehicle, own.rates) for vehicle, own in zip(self.vehicles, replays, strict=True)]

    def life_value(self, vehicle: Vehicle, rates: Damage) -> float:
        """What one life of a vehicle's pack is worth, if it ages at these rates."""
        return vehicle.pack_price * self.finance.value_of_life(vehicle.pack.ageing.life(rates) / YEAR)

    def wear_cost(self, index: int, rates: Damage) -> float:
        """The share of one vehicle's pack life that the horizon uses at these rates, in money."""
        vehicle = self.vehicles[index]
        return self._life_values[index] * float(np.ptp(vehicle.rows.end)) / vehicle.pack.ageing.life(rates)

    def prices_around(self, plan: Plan, weight: float = 1.0, cycle_scale: float = 1.0) -> list[WearPrices]:
        """Wear prices from each cell's law, fitted around a plan. See ``by_law`` for the other arguments."""
        prices = []
        for vehicle, value, soc_plan, before in zip(
            self.vehicles, self._life_values, plan.soc_plans, plan.replays, strict=True
        ):
            life_per_damage = vehicle.pack.ageing.life_per_damage(_scaled(before.rates, cycle_scale))
            worth = weight * value * _scaled(life_per_damage, cycle_scale)
            prices.append(law_prices(vehicle, soc_plan, before, worth))
        return prices

    # Making plans

    @cached_property
    def uncontrolled(self) -> Plan:
        """Charging on arrival, and whatever the other assets do with no schedule."""
        plans = uncontrolled_plans(self._unpriced, self.site)
        if faults := violations(self._unpriced, self.site, plans, self.terms(export=False)._replace(steady=False)):
            raise RuntimeError(f"Uncontrolled operation must keep every limit, but {faults[0]}.")
        return Plan(self.vehicles, plans, export=False)

    def _checked(self, solution: Solution, terms: Terms, prices: list[WearPrices]) -> Plan | None:
        """The solver's plan if it passes the independent check. If not, ``notes`` says so."""
        if solution.plans is None:
            self._failures.append("It found none.")
            return None
        if faults := violations(self._unpriced, self.site, solution.plans, terms):
            self._failures.append(f"In its plan, {faults[0]}.")
            return None
        return Plan(self.vehicles, solution.plans, terms.export, prices, solution.price)

    def _effort(self) -> Effort:
        """The solver's limits, with the time counted from now."""
        return Effort(self.highs, time.monotonic() + self.highs.time_limit_s)

    def _solve(
        self,
        assets: list[Asset[Any]],
        site: Site,
        terms: Terms,
        effort: Effort,
        start: Plan | None = None,
        bases: Bases = NO_BASES,
    ) -> Solution:
        if not self.apart or len(assets) <= _TOGETHER_ASSETS:
            solution = solve_together(assets, site, terms, effort, bases)
        elif start:
            solution = solve_apart(assets, site, terms, effort, start.plans, start.power_price)
        else:
            solution = solve_apart(assets, site, terms, effort)
        if time.monotonic() > effort.deadline:
            self._timed_out = True
        return solution

    def _roll(self, site: Site, terms: Terms, refit: Refit) -> Solution:
        assert self.clock_hours is not None
        effort = self._effort()
        plans = roll(site, self.clock_hours, refit, lambda part, window: self._solve(part, window, terms, effort).plans)
        return Solution(plans, bound=-np.inf)

    def at_prices(
        self, export: bool, prices: list[WearPrices], start: Plan | None = None, bases: Bases = NO_BASES
    ) -> Attempt:
        """The plan that pays these wear prices. An earlier plan, or earlier bases, may make it quicker to find."""
        assets = self.assets(prices)
        terms = self.terms(export)
        if self.clock_hours is not None:
            solution = self._roll(self.site, terms, refit=lambda _: assets)
            return Attempt(self._checked(solution, terms, prices), bound=None)
        solution = self._solve(assets, self.site, terms, self._effort(), start, bases)
        return Attempt(self._checked(solution, terms, prices), solution.bound, solution.bases)

    def flat(self, export: bool, per_kwh: float, start: Plan | None = None) -> Attempt:
        """The plan that pays one price for each kWh discharged."""
        return self.at_prices(export, [flat_prices(vehicle, per_kwh) for vehicle in self.vehicles], start)

    def by_law(
        self,
        export: bool,
        start: Plan,
        passes: int = 1,
        weight: float = 1.0,
        cycle_scale: float = 1.0,
        free_energy: bool = False,
    ) -> Passes:
        """Plans that pay for wear by the law, each with prices fitted around the one before.

        Args:
            export: whether assets may export.
            start: the plan around which the first pass is fitted.
            passes: the most passes; they end sooner once the plan settles. A rolling plan refits as it goes instead.
            weight: multiplies all wear.
            cycle_scale: multiplies the pace of cycle ageing.
            free_energy: makes energy cost nothing, which gives the least wear.
        """
        site = self.site
        if free_energy:
            nothing = np.zeros(len(site.buy))
            site = replace(site, buy=nothing, sell=nothing, demand=nothing)
        terms = self.terms(export, weight)
        if self.clock_hours is not None:
            return self._rolled_by_law(site, terms, weight, cycle_scale)
        effort = self._effort()
        bases = NO_BASES
        plans: list[Plan] = []
        for _ in range(passes):
            prices = self.prices_around(start, weight, cycle_scale)
            assets = self.assets(prices)
            solution = self._solve(assets, site, terms, effort, start, bases)
            plan = self._checked(solution, terms, prices)
            if plan is None:
                break
            plans.append(plan)
            if all(asset.settled(new, old) for asset, new, old in zip(assets, plan.plans, start.plans, strict=True)):
                break
            start = plan
            bases = solution.bases
        return Passes(plans, prices, solution.bound)

    def _rolled_by_law(self, site: Site, terms: Terms, weight: float, cycle_scale: float) -> Passes:
        fitted: list[WearPrices] = []

        def refit(done: list[AssetPlan] | None) -> list[Asset[Any]]:
            soc_plans = list(self.uncontrolled.soc_plans)
            for index, soc_plan in enumerate((done or [])[: len(soc_plans)]):
                if len(soc_plan.soc) > _LEAST_ROWS_TO_FIT:
                    soc_plans[index] = soc_plan
            fitted[:] = self.prices_around(Plan(self.vehicles, soc_plans, terms.export), weight, cycle_scale)
            return self.assets(fitted)

        plan = self._checked(self._roll(site, terms, refit), terms, fitted)
        return Passes([plan] if plan else [], fitted, bound=None)

    def plan_for(self, depot: DepotSpec) -> Plan:
        """The one plan that a depot's mode and wear ask for, with no baselines."""
        export = depot.mode == "v2g"
        if not depot.is_planned:
            return self.uncontrolled
        if depot.wear != "law":
            return self.flat(export, depot.flat_wear).plan or self.uncontrolled
        return self.best([*self.by_law(export, self.uncontrolled, passes=2).plans, self.uncontrolled])

    # Judging plans

    def fleet_kw(self, plan: Plan) -> Array:
        """The vehicles' power in each step."""
        return total_load(self._unpriced[: len(self.vehicles)], plan.soc_plans, self.site)

    def load_kw(self, plan: Plan) -> Array:
        """All assets' power in each step."""
        return total_load(self._unpriced, plan.plans, self.site)

    def charging_cost(self, depot: DepotSpec) -> ChargingCost:
        """What the vehicles' chargers and their connection cost."""
        chargers = [Chargers.of(vehicle.depot, vehicle.count, vehicle.charger_kw) for vehicle in self.vehicles]
        return charging_cost(depot, chargers, float(self.site.buy.mean()))

    @cached_property
    def _final_socs(self) -> list[float]:
        """The SOC at which each vehicle should end, as far as its charger can reach it."""
        return [min(vehicle.rows.floor[-1], vehicle.charge_at_once(vehicle.cap).soc[-1]) for vehicle in self.vehicles]

    def _others_running_cost(self, plan: Plan) -> float:
        return sum(asset.running_cost(own, self.site) for asset, own in zip(self.others, plan.others, strict=True))

    def costs(self, plan: Plan, cycle_scale: float = 1.0) -> dict[str, float]:
        """What a plan adds to the site's bill, and its replayed wear, under the keys of a schedule's summary.

        Energy that is missing at the end is valued at the mean price. Other assets' running costs count as wear.
        """
        wear_cost = self._others_running_cost(plan)
        unmet_kwh = stranded_kwh = lacking_kwh = discharged_kwh = 0.0
        for index, (vehicle, soc_plan) in enumerate(zip(self.vehicles, plan.soc_plans, strict=True)):
            kwh = vehicle.count * vehicle.kwh
            wear_cost += vehicle.count * self.wear_cost(index, _scaled(plan.replays[index].rates, cycle_scale))
            missing = (vehicle.rows.target - soc_plan.soc)[vehicle.rows.due]
            unmet_kwh += kwh * missing[missing > TOLERANCE_SOC].sum()
            stranded_kwh += kwh * np.maximum(vehicle.rescued(soc_plan), 0).sum()
            lacking = self._final_socs[index] - soc_plan.soc[-1]
            if abs(lacking) > TOLERANCE_SOC:
                lacking_kwh += kwh * lacking / vehicle.depot.charge_efficiency
            discharged_kwh += kwh * soc_plan.discharge.sum() * vehicle.depot.discharge_efficiency

        site = self.site
        load_kw = self.load_kw(plan)
        no_load = np.zeros(len(load_kw))
        energy, demand = np.subtract(site.bill(load_kw), site.bill(no_load))
        adjustment = lacking_kwh * float(np.average(site.buy, weights=site.hours))
        energy_cost = energy + demand + adjustment
        meter_kw = site.meter(load_kw)
        return {
            "energy_cost": energy_cost,
            "wear_cost": wear_cost,
            "total_cost": energy_cost + wear_cost,
            "demand_cost": demand,
            "end_soc_adjustment": adjustment,
            "peak_kw": max(float(meter_kw.max()), 0.0),
            "unmet_kwh": unmet_kwh,
            "stranded_kwh": stranded_kwh,
            "discharged_kwh": discharged_kwh,
            "carbon_kg": float((meter_kw - site.meter(no_load)) * site.carbon @ site.hours),
        }

    def shortfall_cost(self, plan: Plan) -> float:
        """The optimiser's penalty for all that a plan leaves undone: driving, departures and reserves."""
        terms = self.terms(plan.export)
        return sum(asset.shortfall_cost(own, terms) for asset, own in zip(self._unpriced, plan.plans, strict=True))

    def best(self, plans: list[Plan], cycle_scale: float = 1.0, by: str = "total_cost") -> Plan:
        """The plan that leaves the least undone, and then has the least replayed cost of this name."""
        return min(plans, key=lambda plan: self.costs(plan, cycle_scale)[by] + self.shortfall_cost(plan))

    def objective(self, plan: Plan, prices: list[WearPrices]) -> float:
        """What the optimiser would charge a plan under these wear prices."""
        return objective(self.assets(prices), plan.plans, self.site, self.terms(plan.export))

    def planned_wear(self, plan: Plan, prices: list[WearPrices], floor_cost: float) -> float:
        """A plan's wear as the optimiser's linear prices have it. Flat prices come on top of the floor."""
        if not any(wear.damage_per_money.to_array().any() for wear in prices):
            priced = zip(self.assets(prices), plan.plans, strict=True)
            return floor_cost + sum(asset.running_cost(own, self.site) for asset, own in priced)
        total = self._others_running_cost(plan)
        for index, (vehicle, wear, soc_plan) in enumerate(zip(self.vehicles, prices, plan.soc_plans, strict=True)):
            rates = wear.damage(vehicle, soc_plan) / np.ptp(vehicle.rows.end)
            total += vehicle.count * self.wear_cost(index, rates)
        return total
