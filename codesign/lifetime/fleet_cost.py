"""The costing stage for a fleet: its simulated lives at a problem's prices."""

import numpy as np

from codesign.battery.ageing.evidence import weakest_of
from codesign.battery.ageing.exposure import fleet_warnings
from codesign.battery.ageing.interval import LifeRange
from codesign.grid.costs import charging_cost
from codesign.lifetime.economics import Carbon, Ownership, PackOutlay, cost_metrics
from codesign.lifetime.fleet_life import FleetLife, GridYear
from codesign.lifetime.outcome import Evaluation, calendar_share_pct, fade_table, life_metrics, pack_metrics
from codesign.lifetime.violations import Side, Violation
from codesign.problem.problem import Problem

_MOST_UNMET_KWH = 0.01


def cost_fleet(problem: Problem, fleet: FleetLife) -> Evaluation:
    """Cost a whole fleet. Its life is that of its shortest-lived pack, and its pack is its first vehicle's."""
    service_years = problem.economics.service_years
    vehicles = fleet.vehicles
    grid = _mean_grid_year(problem, fleet)
    charging = charging_cost(problem.depot, fleet.chargers, fleet.mean_price_per_kwh)
    owned = Ownership(
        km=sum(vehicle.count * vehicle.km_per_year for vehicle in vehicles),
        packs=[PackOutlay(vehicle.count * vehicle.pack_price, vehicle.life_range) for vehicle in vehicles],
        has_engine=False,
        vehicles=sum(vehicle.count for vehicle in vehicles),
        charging=charging.upfront,
        depot_kwh=grid.net_kwh,
        electricity=grid.net_cost + grid.earned + charging.standby_per_year,
        v2g_income=grid.earned,
        lost_tonne_km=sum(vehicle.count * vehicle.km_per_year * vehicle.pack.mass_kg / 1e3 for vehicle in vehicles),
    )
    shortest_lived = min(vehicles, key=lambda vehicle: vehicle.life.years)
    life = shortest_lived.life
    metrics = {
        **cost_metrics(owned, problem.economics, Carbon.of(problem)),
        **life_metrics(
            LifeRange.shortest(vehicle.life_range for vehicle in vehicles), service_years, shortest_lived.trips_per_year
        ),
        **pack_metrics(vehicles[0].pack),
        "grid_kwh_per_km": grid.net_kwh / owned.km,
        "exported_kwh_per_year": grid.exported_kwh,
        "calendar_share_pct": calendar_share_pct(life),
        "peak_temperature_c": fleet.peak_temperature_c,
        "unmet_kwh": fleet.unmet_kwh,
        "peak_kw": fleet.peak_kw,
    }
    grades = weakest_of(vehicle.exposure.grades(vehicle.life.years) for vehicle in vehicles)
    extrapolations = fleet_warnings((vehicle.exposure, vehicle.count, vehicle.life.years) for vehicle in vehicles)
    warnings = [*fleet.notes, *extrapolations]
    if problem.economics.driver_per_hour:
        warnings.append("economics.driver_per_hour is not counted, since a fleet's working hours are not known.")
    return Evaluation(
        metrics, life.ended_by, fade_table(life), warnings, _short_departures(fleet), fleet.details, grades
    )


def _mean_grid_year(problem: Problem, fleet: FleetLife) -> GridYear:
    """The year between the new and the worn one, at the packs' mean fade over the service life."""
    service_years = problem.economics.service_years
    worn_share = np.mean([vehicle.life.mean("worn_share", service_years) for vehicle in fleet.vehicles])
    return GridYear(*((1 - worn_share) * np.array(fleet.when_new) + worn_share * np.array(fleet.when_worn)))


def _short_departures(fleet: FleetLife) -> list[Violation]:
    if fleet.unmet_kwh <= _MOST_UNMET_KWH:
        return []
    nominal_fleet_kwh = sum(vehicle.count for vehicle in fleet.vehicles) * fleet.vehicles[0].capacity_kwh
    violation = Violation(
        metric="unmet_kwh",
        value=fleet.unmet_kwh,
        bound=_MOST_UNMET_KWH,
        side=Side.ABOVE,
        share=fleet.unmet_kwh / nominal_fleet_kwh,
        sentence=f"departures are {fleet.unmet_kwh:.1f} kWh short",
        limit="charge at departure",
    )
    return [violation]
