"""One truck over its service life."""

from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from codesign.battery.ageing.life import Life, follow_life
from codesign.battery.circuit import refresh, step_power
from codesign.constants import DIESEL_J_PER_L, HOUR, KMH, KWH, ZERO_C
from codesign.errors import Infeasible
from codesign.grid.costs import Chargers, charging_cost
from codesign.lifetime.duty import DutyModel
from codesign.lifetime.economics import Ownership, cost_metrics
from codesign.lifetime.outcome import (
    Evaluation,
    calendar_share,
    depth_histogram,
    fade_table,
    life_metrics,
    pack_metrics,
)
from codesign.lifetime.thesis_method import thesis_life
from codesign.lifetime.trips import WorkingDay, make_run, simulate_trip, working_days
from codesign.lifetime.violations import Side, Violation
from codesign.problem.problem import Problem, cache_key, climate_of, pack_of
from codesign.vehicle.motion import speed_on_grade
from codesign.vehicle.trip import RouteSimulation

_BARELY_HYBRID_PCT = 0.5
_MOST_UNMET_PCT = 0.5
_NIL_WITHOUT_A_PACK = ("fuel_saving_pct", "saving_per_year", "grid_kwh_per_km", "exported_kwh_per_year", "unmet_pct")


def _time_lost_pct(run: RouteSimulation) -> float:
    moving = run.steps.seconds[run.steps.metres > 0].sum()
    return 100 * max(run.time[-1] - run.route.duration, 0) / moving


def _route_metrics(
    problem: Problem, days: list[WorkingDay], runs: list[RouteSimulation]
) -> tuple[float, float, dict[str, float]]:
    """Kilometres and trips a year, and how well the truck keeps up."""
    per_year, grade = problem.duty.days_per_year * np.array([day.share for day in days]), problem.duty.grade_pct / 100
    metrics = {
        "speed_on_grade_kmh": min(speed_on_grade(run.truck.body, run.truck.mover, grade) for run in runs) / KMH,
        "time_lost_pct": max(map(_time_lost_pct, runs)),
    }
    return float(per_year @ [run.metres for run in runs]) / 1e3, float(per_year @ [day.trips for day in days]), metrics


@cached(LRUCache(64), key=lambda problem: cache_key(problem, "vehicle", "duty", "economics"), lock=Lock())
def engine_only(problem: Problem) -> Evaluation:
    """The truck with no hybrid parts. Having no pack to wear out, it lasts its service life."""
    days, terms = working_days(problem), problem.economics
    runs = [make_run(problem, None, day.route, day.payload_change_kg) for day in days]
    km, trips, metrics = _route_metrics(problem, days, runs)
    joules = sum(day.share * run.engine_only @ run.motion.seconds for day, run in zip(days, runs, strict=True))
    litres, truck = problem.duty.days_per_year * float(joules) / DIESEL_J_PER_L, runs[0].truck
    owned = Ownership(km, [], hardware=truck.price, litres=litres, tonne_km=km * truck.added_kg / 1e3)
    metrics |= cost_metrics(owned, terms) | life_metrics(terms.service_years, terms.service_years, trips)
    metrics |= pack_metrics(None) | dict.fromkeys(_NIL_WITHOUT_A_PACK, 0.0)
    return Evaluation(metrics, "no pack", fade_table(None), _route_notes(days))


def _route_notes(days: list[WorkingDay]) -> list[str]:
    return list(dict.fromkeys(note for day in days for note in day.route.notes))


def _assist_kw(model: DutyModel, life: Life) -> float:
    """The steady power that the worn pack can give for the reserve's time, from its SOC target."""
    control, seconds = model.problem.control, model.problem.duty.assist_reserve_s
    circuit = model.runs[0].truck.electrics(1 - life.calendar_loss[-1] - life.cycle_loss[-1], life.resistance[-1])
    state = model.pack.state(control.soc_target_pct / 100, max(float(np.mean(model.airs)), ZERO_C + 15))
    refresh(circuit, state)
    *_, watts = step_power(circuit, state, 1e12, seconds, control.least_soc_pct / 100, 1.0)
    return min(watts, model.runs[0].most_out) / 1e3


def _depot_week(model: DutyModel) -> dict[str, list[Any]]:
    """Five working and two idle sample days, with a gap for each day's driving."""
    stays = list({id(day.parked): day.parked for day in model.first}.values())
    working, idle = ([stay for stay in stays if stay.working == kind] for kind in (True, False))
    days = [working[i % len(working)] for i in (0, 2, 3, 5, 6)] + [idle[i % len(idle)] for i in (1, 3)]
    week: dict[str, list[Any]] = {"hours": [], "soc_pct": [], "price_per_mwh": []}
    for number, stay in enumerate(days, 1):
        week["hours"] += [*(24 * number + (stay.time - stay.time[-1]) / HOUR).round(2), None]
        week["soc_pct"] += [*(100 * stay.soc).round(1), None]
        week["price_per_mwh"] += [*(1e3 * np.append(stay.price[0], stay.price)).round(1), None]
    return week


def _details(model: DutyModel) -> dict[str, Any]:
    """A thinned trip, the year's cycles, and the depot's week. A plug-in's trip is its day, which spends its charge."""
    trace = model.first_day() if model.parking.scheduled and not model.electric else simulate_trip(model.problem).trace
    trace = trace[(trace["speed_kmh"] > 0) | (trace["speed_kmh"].shift() > 0)]
    columns = ["distance_km", "altitude_m", "speed_kmh", "soc_pct", "engine_kw", "motor_kw"]
    thinned = trace[columns].groupby(np.arange(len(trace)) * 300 // len(trace)).mean().round(2)
    ranges = np.concatenate([day.cycles.range for day in model.first])
    counts = np.concatenate([day.cycles.share * day.days for day in model.first])
    details = {"trip": thinned.to_dict("list"), "rainflow": depth_histogram(ranges, counts)}
    return details | {"week": _depot_week(model)} if model.parking.plugged else details


def truck_life(problem: Problem, detail: bool = False) -> Evaluation:
    """Drive, park and charge, age, repeat to the end of life, and then cost it."""
    pack, depot, terms = pack_of(problem), problem.depot, problem.economics
    model = DutyModel(problem, pack)
    life = follow_life(pack.ageing, model)
    if life.years == 0:
        raise Infeasible(f"a new pack cannot do the day's work, for lack of {life.ended_by}")
    km, trips, metrics = _route_metrics(problem, model.days, model.runs)
    years, ended_by, truck = life.years, life.ended_by, model.runs[0].truck
    warnings = [*_route_notes(model.days), *model.parking.notes]
    warnings += [*climate_of(problem).notes, *model.exposure().warnings(min(years, terms.service_years))]
    if pack.ageing.settings.method == "thesis":
        metrics |= thesis_life(problem) | {"trips_rainflow": years * trips}
        years, ended_by = metrics["trips_conservative"] / trips, "capacity, by the thesis's conservative method"
    mean = {name: life.mean(name, terms.service_years) for name in life.figures}
    charging = charging_cost(depot, [Chargers.of(depot)], model.parking.price)
    owned = Ownership(
        km=km,
        packs=[(pack.price, years)],
        hardware=truck.price,
        charging=charging.upfront if model.parking.plugged else 0.0,
        litres=mean["litres"],
        electricity=mean["paid"] + charging.standby_per_year,
        v2g_income=mean["earned"],
        tonne_km=km * truck.added_kg / 1e3,
    )
    metrics |= cost_metrics(owned, terms) | life_metrics(years, terms.service_years, trips) | pack_metrics(pack)
    used_kwh = mean["bought_kwh"] - mean["sold_kwh"] + mean["litres"] * DIESEL_J_PER_L / KWH
    metrics |= {
        "grid_kwh_per_km": (mean["bought_kwh"] - mean["sold_kwh"]) / km,
        "exported_kwh_per_year": mean["sold_kwh"],
        "calendar_share_pct": calendar_share(life),
        "mean_temperature_c": mean["mean_temperature_c"],
        "peak_temperature_c": life.figures["peak_temperature_c"].max(),
        "unmet_pct": 100 * mean["unmet_kwh"] / max(used_kwh, 1e-9),
    }
    violations = []
    if (unmet := metrics["unmet_pct"]) > _MOST_UNMET_PCT:
        violations.append(
            Violation(
                "unmet_pct",
                unmet,
                _MOST_UNMET_PCT,
                Side.ABOVE,
                unmet / 100,
                f"the pack cannot give {unmet:.1f} % of the energy when it is needed",
                "power when it is needed",
            )
        )
    if not model.electric:
        plain, reserve = engine_only(problem).metrics, problem.duty.assist_reserve_kw
        metrics["fuel_saving_pct"] = 100 * (1 - metrics["fuel_l_per_100km"] / plain["fuel_l_per_100km"])
        metrics["saving_per_year"] = plain["cost_per_year"] - metrics["cost_per_year"]
        metrics["assist_kw_at_end"] = assist = _assist_kw(model, life)
        if assist < reserve - 1e-6:
            violations.append(
                Violation(
                    "assist_kw_at_end",
                    assist,
                    reserve,
                    Side.BELOW,
                    1 - assist / reserve,
                    f"assist_kw_at_end is {assist:.3g}, below the reserve of {reserve:g}",
                    "the assist reserve",
                )
            )
        if metrics["fuel_saving_pct"] < _BARELY_HYBRID_PCT:
            warnings.append(f"This design barely hybridises: it saves {metrics['fuel_saving_pct']:.2f} % of the fuel.")
    return Evaluation(metrics, ended_by, fade_table(life), warnings, violations, _details(model) if detail else {})
