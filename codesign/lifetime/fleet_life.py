"""The simulating stage for a fleet at its depot. The schedule's horizon is taken to repeat.

The fleet is planned twice, with new packs and with worn ones, and each vehicle ages between the two plans.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Damage
from codesign.battery.ageing.exposure import Exposure
from codesign.battery.ageing.interval import LifeRange
from codesign.battery.ageing.life import Life, Sample, follow_life
from codesign.battery.ageing.life_interval import life_range
from codesign.battery.pack import Pack
from codesign.constants import YEAR, ZERO_C
from codesign.errors import Infeasible
from codesign.grid.costs import Chargers
from codesign.grid.planner import Plan, Planner
from codesign.lifetime.depot import Depot
from codesign.lifetime.details import fleet_details
from codesign.problem.problem import Problem

_TINY = 1e-9  # stands in for a divisor of zero


class GridYear(NamedTuple):
    """What a fleet exchanges with the grid in a year. ``net_cost`` is what it pays, less the ``earned`` by export."""

    net_cost: float
    earned: float
    net_kwh: float
    exported_kwh: float


@dataclass(frozen=True, eq=False)
class VehicleLife:
    """Like vehicles that follow one plan. All but ``count`` is for one of them."""

    count: int
    life: Life
    life_range: LifeRange
    exposure: Exposure
    km_per_year: float
    trips_per_year: float
    capacity_kwh: float
    pack: Pack
    pack_price: float


@dataclass(frozen=True, eq=False)
class FleetLife:
    """The simulated lives of a fleet's packs. It is kept for reuse, so it holds no plans.

    Attributes:
        vehicles: Each set of like vehicles.
        chargers: Their chargers.
        when_new: A year with new packs.
        when_worn: A year with packs at their end of life.
        mean_price_per_kwh: The site's mean price of import.
        unmet_kwh: The energy missing at departures over the horizon, in the worse of the two plans.
        peak_kw: The site's peak import, likewise.
        peak_temperature_c: The hottest that a new pack gets.
        notes: What was assumed on the way.
        details: What the report draws, if that was asked for.
    """

    vehicles: list[VehicleLife]
    chargers: list[Chargers]
    when_new: GridYear
    when_worn: GridYear
    mean_price_per_kwh: float
    unmet_kwh: float
    peak_kw: float
    peak_temperature_c: float
    notes: list[str]
    details: dict[str, Any]


class _Planned(NamedTuple):
    """The fleet's plan at one state of health. ``groups`` names each vehicle's group."""

    groups: list[str]
    planner: Planner
    plan: Plan
    costs: dict[str, float]


def simulate_fleet(problem: Problem, detail: bool) -> FleetLife:
    """Plan the fleet and age its packs. Raises ``Infeasible`` if a new pack is too small for its day."""
    depot = Depot(problem)
    least_health = {group: _least_health(depot, group) for group in depot.groups}
    new = _plan_at(depot, 1.0, least_health)
    worn = _plan_at(depot, problem.pack.ageing.end_of_life_pct / 100, least_health)

    vehicles = [_vehicle_life(depot, new, worn, index, least_health[group]) for index, group in enumerate(new.groups)]
    if not any(vehicle.km_per_year for vehicle in vehicles):
        raise Infeasible("no vehicle drives during the horizon, so there is no cost per km")
    return FleetLife(
        vehicles=vehicles,
        chargers=[Chargers.of(vehicle.depot, vehicle.count, vehicle.charger_kw) for vehicle in new.planner.vehicles],
        when_new=_grid_year(depot, new),
        when_worn=_grid_year(depot, worn),
        mean_price_per_kwh=float(depot.site.buy.mean()),
        unmet_kwh=float(max(new.costs["unmet_kwh"], worn.costs["unmet_kwh"])),
        peak_kw=max(new.costs["peak_kw"], worn.costs["peak_kw"]),
        peak_temperature_c=max(replay.history.kelvin.max() for replay in new.plan.replays) - ZERO_C,
        notes=[*depot.notes, *dict.fromkeys([*new.planner.notes, *worn.planner.notes])],
        details=fleet_details(new.planner, new.plan) if detail else {},
    )


def _least_health(depot: Depot, name: str) -> float:
    """The share of its capacity below which a group's pack can no longer do its day. Logged sessions set none."""
    if depot.logged:
        return 0.0
    group = depot.groups[name]
    usable_pct = max(group.soc_departure_pct - depot.problem.control.least_soc_pct, _TINY)
    usable_kwh = depot.packs[name].energy_kwh * usable_pct / 100
    needed_kwh = group.distance_km * group.consumption_kwh_per_km
    if needed_kwh >= usable_kwh:
        sentence = f"{name} needs {needed_kwh:.0f} kWh a day, and its pack can give {usable_kwh:.0f}"
        raise Infeasible(sentence, limit=f"the range of {name}")
    return needed_kwh / usable_kwh


def _plan_at(depot: Depot, health: float, least_health: dict[str, float]) -> _Planned:
    """Plan with this share of the capacity left, or with the least that a group can work with."""
    fleet = depot.vehicles({group: max(health, least) for group, least in least_health.items()})
    planner = depot.planner([vehicle for _, vehicle in fleet], timed=False)
    plan = planner.plan_for(depot.problem.depot)
    return _Planned([group for group, _ in fleet], planner, plan, planner.costs(plan))


def _horizons_a_year(depot: Depot) -> float:
    return YEAR / np.ptp(depot.edges)


def _vehicle_life(depot: Depot, new: _Planned, worn: _Planned, index: int, least_health: float) -> VehicleLife:
    """Age the vehicle with this index, at damage rates interpolated between its two plans."""
    vehicle = new.planner.vehicles[index]
    worn_health = worn.planner.vehicles[index].health  # above the end of life, where range ends the life sooner
    rates_at_ends = [worn.plan.replays[index].rates, new.plan.replays[index].rates]

    def year_at(health: float, growth: float) -> Sample:
        rates = Damage.interp(health, (worn_health, 1.0), rates_at_ends)
        worn_share = (1 - health) / (1 - worn_health)
        return Sample(rates, figures={"worn_share": worn_share}, margins={"range": health - least_health})

    rows = vehicle.rows  # the first row takes no time, and only sets the starting SOC
    driven_kwh = np.maximum(rows.drive[1:], 0).sum() * vehicle.kwh
    driven_km = driven_kwh / max(depot.groups[new.groups[index]].consumption_kwh_per_km, _TINY)
    absences = np.sum(~rows.plugged[1:])
    ageing = vehicle.pack.ageing
    life = follow_life(ageing, year_at)
    when_new = new.plan.replays[index]
    exposure = Exposure(ageing)
    exposure.add(when_new.history, when_new.cycles)
    allowed_loss = min(ageing.settings.allowed_loss, 1 - least_health)
    return VehicleLife(
        count=vehicle.count,
        life=life,
        life_range=life_range(exposure, when_new.rates, life.years, allowed_loss),
        exposure=exposure,
        km_per_year=driven_km * _horizons_a_year(depot),
        trips_per_year=absences * _horizons_a_year(depot),
        capacity_kwh=vehicle.kwh,
        pack=vehicle.pack,
        pack_price=vehicle.pack_price,
    )


def _grid_year(depot: Depot, planned: _Planned) -> GridYear:
    site = depot.site
    fleet_kw = planned.planner.fleet_kw(planned.plan)
    export_kw = np.maximum(-fleet_kw, 0)
    horizons = _horizons_a_year(depot)
    return GridYear(
        net_cost=horizons * planned.costs["energy_cost"],
        earned=horizons * float((export_kw * site.sell) @ site.hours),
        net_kwh=horizons * float(fleet_kw @ site.hours),
        exported_kwh=horizons * planned.costs["discharged_kwh"],
    )
