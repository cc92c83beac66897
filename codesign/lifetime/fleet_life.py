"""A fleet at its depot over its service life. The schedule's horizon is taken to repeat."""

from functools import partial
from typing import Any

import numpy as np

from codesign.battery.ageing.life import Sample, follow_life
from codesign.battery.ageing.model import Exposure
from codesign.constants import HOUR, YEAR, ZERO_C, Array
from codesign.errors import Infeasible
from codesign.grid.planner import Plan, Planner
from codesign.lifetime.depot import Depot
from codesign.lifetime.economics import Ownership, cost_metrics
from codesign.lifetime.outcome import (
    Evaluation,
    calendar_share,
    depth_histogram,
    fade_table,
    life_metrics,
    pack_metrics,
)
from codesign.lifetime.violations import Side, Violation
from codesign.problem.problem import Problem


def _least_health(depot: Depot) -> dict[str, float]:
    """The capacity below which each group can no longer do its day."""
    spare = depot.problem.control.least_soc_pct
    least = {}
    for name, group in depot.groups.items():
        usable = depot.packs[name].energy_kwh * max(group.soc_departure_pct - spare, 1e-6) / 100
        least[name] = 0.0 if depot.logged else group.distance_km * group.consumption_kwh_per_km / usable
        if least[name] >= 1:
            raise Infeasible(f"{name} needs {least[name] * usable:.0f} kWh a day, and its pack can give {usable:.0f}")
    return least


def _plan(planner: Planner, problem: Problem) -> Plan:
    depot, prompt = problem.depot, planner.uncontrolled
    if depot.mode == "none":
        return prompt
    if depot.wear != "law":
        return planner.flat(depot.mode == "v2g", depot.flat_wear)[0] or prompt
    return planner.best([*planner.by_law(depot.mode == "v2g", prompt, 2)[0], prompt])


def _between(healths: Array, rates: Array, least: float, health: float, growth: float) -> Sample:
    found = np.array([np.interp(-health, -healths, column) for column in rates.T])
    return Sample(found, {"health": health}, {"range": health - least})


def _details(planner: Planner, plan: Plan) -> dict[str, Any]:
    site, vehicle, cycles = planner.site, planner.vehicles[0], plan.replays[0].cycles
    week = site.edges[1:] <= site.edges[0] + 168 * HOUR
    soc = 100 * np.interp(site.edges[1:], vehicle.rows.end, plan.paths[0].soc)
    columns = {"hours": (site.edges[1:] - site.edges[0]) / HOUR, "soc_pct": soc, "price_per_mwh": 1e3 * site.buy}
    return {
        "rainflow": depth_histogram(cycles.range, cycles.share * YEAR / np.ptp(site.edges)),
        "week": {name: values[week].round(2).tolist() for name, values in columns.items()},
    }


def fleet_life(problem: Problem, detail: bool = False) -> Evaluation:
    """Plan with new packs and with worn ones, and age each vehicle between the two. Life is the shortest one's."""
    depot, spec, terms = Depot(problem), problem.depot, problem.economics
    least, healths = _least_health(depot), np.linspace(1, problem.pack.ageing.end_of_life_pct / 100, 2)
    fleets = [depot.vehicles({name: max(health, least[name]) for name in depot.groups}) for health in healths]
    planners = [depot.planner([vehicle for _, vehicle in fleet], timed=False) for fleet in fleets]
    plans = [_plan(planner, problem) for planner in planners]
    costs = [planner.costs(plan) for planner, plan in zip(planners, plans, strict=True)]
    per_year = YEAR / np.ptp(depot.edges)
    lives, packs, exposures = [], [], {name: Exposure(pack.ageing) for name, pack in depot.packs.items()}
    km = tonne_km = 0.0
    for index, (name, vehicle) in enumerate(fleets[0]):
        rates = np.array([plan.replays[index].rates for plan in plans])
        life = follow_life(vehicle.pack.ageing, partial(_between, healths, rates, least[name]))
        used_kwh = np.maximum(vehicle.rows.drive[1:], 0).sum() * vehicle.kwh
        driven = used_kwh / max(depot.groups[name].consumption_kwh_per_km, 1e-9)
        km += vehicle.count * driven * per_year
        tonne_km += vehicle.count * driven * per_year * vehicle.pack.mass_kg / 1e3
        lives.append((life, (vehicle.rows.step[1:] < 0).sum() * per_year))
        packs.append((vehicle.count * vehicle.pack_price, life.years))
        exposures[name].add(plans[0].replays[index].history, plans[0].replays[index].cycles)
    if km == 0:
        raise Infeasible("no vehicle drives during the horizon, so there is no cost per km")
    vehicles, site = planners[0].vehicles, depot.site
    worn = np.mean([(1 - life.mean("health", terms.service_years)) / (1 - healths[-1]) for life, _ in lives])
    loads = [planner.fleet_kw(plan) for planner, plan in zip(planners, plans, strict=True)]
    for cost, load in zip(costs, loads, strict=True):
        cost |= {"earned": np.maximum(-load, 0) * site.sell @ site.hours, "net_kwh": float(load @ site.hours)}
    mean = {name: per_year * ((1 - worn) * costs[0][name] + worn * costs[1][name]) for name in costs[0]}
    count = sum(vehicle.count for vehicle in vehicles)
    charging = planners[0].charging_cost(spec)
    owned = Ownership(
        km=km,
        packs=packs,
        charging=charging.upfront,
        electricity=mean["energy_cost"] + mean["earned"] + charging.standby_per_year,
        v2g_income=mean["earned"],
        tonne_km=tonne_km,
    )
    shortest, trips = min(lives, key=lambda pair: pair[0].years)
    kelvin = np.concatenate([played.history.kelvin for played in plans[0].replays])
    metrics = cost_metrics(owned, terms) | life_metrics(shortest.years, terms.service_years, trips)
    metrics |= pack_metrics(vehicles[0].pack) | {
        "grid_kwh_per_km": mean["net_kwh"] / km,
        "exported_kwh_per_year": mean["discharged_kwh"],
        "calendar_share_pct": calendar_share(shortest),
        "peak_temperature_c": kelvin.max() - ZERO_C,
        "unmet_kwh": max(cost["unmet_kwh"] for cost in costs),
        "peak_kw": max(cost["peak_kw"] for cost in costs),
    }
    years = min(shortest.years, terms.service_years)
    warnings = [
        *depot.notes,
        *dict.fromkeys(line for exposure in exposures.values() for line in exposure.warnings(years)),
    ]
    unmet = metrics["unmet_kwh"]
    violations = (
        [
            Violation(
                "unmet_kwh",
                unmet,
                0.01,
                Side.ABOVE,
                unmet / (count * vehicles[0].kwh),
                f"departures are {unmet:.1f} kWh short",
                "charge at departure",
            )
        ]
        if unmet > 0.01
        else []
    )
    details = _details(planners[0], plans[0]) if detail else {}
    return Evaluation(metrics, shortest.ended_by, fade_table(shortest), warnings, violations, details)
