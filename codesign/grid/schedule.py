"""A schedule beside its baselines, with the verdict on V2G."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.model import Exposure
from codesign.constants import HOUR, YEAR
from codesign.files.times import instants
from codesign.grid.assets.vehicle import Vehicle
from codesign.grid.check import shortfalls
from codesign.grid.planner import Plan, Planner
from codesign.grid.spec import DepotSpec
from codesign.grid.wear import WearPrices

WEAR_SCALES = (0.3, 1.0, 3.0)
_MOST_NAMED = 10  # missed departures that get a warning of their own
_LONG_HORIZON = 2000  # steps, beyond which one pass already sees enough cycles to fit the prices


@dataclass(frozen=True)
class Schedule:
    """``summary`` holds the costs, baselines and verdict. The tables are by step and vehicle, by step, by vehicle, and
    by plan."""

    summary: dict[str, Any]
    table: pd.DataFrame
    site: pd.DataFrame
    vehicles: pd.DataFrame
    sweep: pd.DataFrame
    warnings: list[str]


def _names(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}-{i + 1:0{len(str(count))}}" for i in range(count)]


def _tables(planner: Planner, plan: Plan) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    site, fleet_kw = planner.site, planner.fleet_kw(plan)
    meter, time = site.meter(fleet_kw), instants(site.edges[:-1])
    price = np.where(meter > 1e-6, site.buy, np.where(meter < -1e-6, site.sell, (site.buy + site.sell) / 2))
    ends = np.nextafter(site.edges[1:], 0)  # before any session that starts on the edge
    steps, totals = [], []
    for index, (vehicle, path) in enumerate(zip(planner.vehicles, plan.paths, strict=True)):
        kw, rows = vehicle.load(path, site) / vehicle.count, vehicle.rows
        plugged = np.bincount(rows.step + 1, rows.hours, len(kw) + 1)[1:] / site.hours
        columns = {"power_kw": kw.round(6) + 0.0, "soc_pct": 100 * np.interp(ends, rows.end, path.soc)}
        energy, wear = float(kw * price @ site.hours), planner.wear_cost(index, plan.replays[index].rates)
        costs = {
            "charged_kwh": float(np.maximum(kw, 0) @ site.hours),
            "discharged_kwh": float(np.maximum(-kw, 0) @ site.hours),
            "energy_cost": energy,
            "wear_cost": wear,
            "total_cost": energy + wear,
            "unmet_kwh": float(np.maximum(rows.target - path.soc, 0)[rows.due].sum().round(5) * vehicle.kwh),
            "life_years": min(vehicle.pack.ageing.life(plan.replays[index].rates) / YEAR, 100.0),
        }
        for name in _names(vehicle.name, vehicle.count):
            steps.append(pd.DataFrame({"time": time, "vehicle": name, **columns, "plugged_share": plugged.round(6)}))
            totals.append({"vehicle": name, **costs})
    by_step = {"time": time, "minutes": site.hours * 60, "buy_per_mwh": 1e3 * site.buy, "sell_per_mwh": 1e3 * site.sell}
    by_step |= {"fleet_kw": fleet_kw, "base_kw": site.base, "solar_kw": site.solar, "meter_kw": meter}
    return pd.concat(steps, ignore_index=True), pd.DataFrame(by_step), pd.DataFrame(totals)


def _verdict(planner: Planner, depot: DepotSpec, plans: list[Plan], scale: float) -> dict[str, Any]:
    """V2G's net present value over smart charging, if the horizon repeats for the service life."""
    site, annuity = planner.site, planner.finance.annuity
    two_way = [v for v in planner.vehicles if v.discharge_kw > 0]
    count = sum(v.count for v in two_way)
    years = np.ptp(site.edges) / YEAR
    smart, v2g = (
        planner.costs(planner.best(pool, scale), scale) for pool in ([p for p in plans if not p.export], plans)
    )
    income, wear = (smart["energy_cost"] - v2g["energy_cost"]) / years, (v2g["wear_cost"] - smart["wear_cost"]) / years
    standby = count * depot.standby_w / 1e3 * YEAR / HOUR * float(site.buy.mean())
    premiums = (
        v.count * (depot.price_of_charger(v.charger_kw, True) - depot.price_of_charger(v.charger_kw, False))
        for v in two_way
    )
    hardware = sum(premiums)
    value = annuity * (income - wear - standby) - hardware
    per_kwh = np.divide(
        *np.sum([(v.count * v.pack_price, v.count * v.kwh / v.health) for v in planner.vehicles], axis=0)
    )
    pack = per_kwh * (income - standby - hardware / annuity) / wear if wear > 1e-9 else -1.0
    charger = (value + hardware) / max(count, 1)
    return {
        "cycle_wear_scale": scale,
        "net_present_value": value,
        "pays": bool(value > 0.005),
        "income_per_year": income,
        "extra_wear_per_year": wear,
        "standby_per_year": standby,
        "hardware": hardware,
        "break_even_pack_price_per_kwh": pack if pack > 0 else None,
        "break_even_charger_premium": charger if charger > 0 else None,
    }


def _sweep(planner: Planner, named: dict[str, Plan]) -> pd.DataFrame:
    frame = pd.DataFrame([{"plan": name, **planner.costs(plan)} for name, plan in named.items()])
    frame.insert(1, "income", planner.costs(planner.uncontrolled)["energy_cost"] - frame["energy_cost"])
    frame = frame.sort_values(["wear_cost", "income"], ascending=[True, False], ignore_index=True)
    complete = frame["unmet_kwh"] <= frame["unmet_kwh"].min() + 1e-3
    income = frame["income"].where(complete, -np.inf)
    frame["on_front"] = income > income.cummax().shift(fill_value=-np.inf) + 1e-9
    return frame[["plan", "income", "wear_cost", "total_cost", "discharged_kwh", "unmet_kwh", "on_front"]]


def _jumps(vehicle: Vehicle) -> bool:
    """Whether any absence is too short for the SOC that it is said to use, give or take a point of rounding."""
    cell, rows = vehicle.pack.cell, vehicle.rows
    return bool((np.abs(rows.drive[1:]) > 0.01 + rows.hours[1:] * cell.limits.discharge_a / cell.capacity_ah).any())


def _warnings(planner: Planner, plan: Plan, missed: list[dict[str, Any]]) -> list[str]:
    lines = [
        f"{m['vehicle']} leaves {m['missing_kwh']:.1f} kWh short at {m['departure']}, because of {m['cause']}."
        for m in missed
    ]
    if len(lines) > _MOST_NAMED:
        lines[_MOST_NAMED:] = [f"{len(lines) - _MOST_NAMED} more departures are short."]
    if stranded := planner.costs(plan)["stranded_kwh"]:
        lines.append(f"Vehicles run empty: {stranded:,.1f} kWh of their driving cannot be done.")
    if hasty := [vehicle.name for vehicle in planner.vehicles if _jumps(vehicle)]:
        lines.append(f"Between two sessions, SOC moves faster than the cells allow: check {', '.join(hasty[:5])}.")
    exposures: dict[str, Exposure] = {}
    for vehicle, played in zip(planner.vehicles, plan.replays, strict=True):
        exposures.setdefault(vehicle.pack.cell.name, Exposure(vehicle.pack.ageing)).add(
            played.history, played.cycles, vehicle.count
        )
    if planner.timed_out:
        lines.append("The solver ran out of time (highs.time_limit_s). This is the best plan so far; see gap_pct.")
    elif planner.failed:
        lines.append("In one case the solver gave no plan that passed the check, so a simpler plan stands in for it.")
    return lines + [line for exposure in exposures.values() for line in exposure.warnings(0)]


class _Plans(NamedTuple):
    """Every plan made. ``prices`` and ``bound`` are those of the last solve for the depot's own mode."""

    own: list[Plan]
    smart: Plan
    blind: Plan
    gentle: list[Plan]
    others: dict[str, Plan]
    prices: list[WearPrices]
    bound: float | None


def _make_plans(planner: Planner, depot: DepotSpec) -> _Plans:
    """A first pass only fits the wear prices, and is kept where there is no other."""
    prompt, export = planner.uncontrolled, depot.mode == "v2g"
    passes = 1 if planner.apart or len(planner.site.buy) > _LONG_HORIZON else 3
    with ThreadPoolExecutor(1 if planner.apart else os.cpu_count()) as pool:
        gentle = pool.submit(planner.by_law, export, prompt, min(passes, 2), free=True)
        own, prices, bound = planner.by_law(False, prompt, passes)
        settled = own[1:] or own
        smart = planner.best(
            settled if settled and (depot.min_power_kw or depot.foresight == "rolling") else [*settled, prompt]
        )
        blind = pool.submit(planner.flat, True, 0.0, smart)
        if export:
            own, prices, bound = planner.by_law(True, smart, 1 if planner.apart else max(passes, 2))
        again = partial(planner.by_law, export, own[-1] if own else smart)
        jobs = {f"wear weight {weight:g}": pool.submit(again, weight=weight) for weight in depot.sweep}
        if export and depot.verdict:
            jobs |= {f"cycle wear × {s:g}": pool.submit(again, cycle_scale=s) for s in WEAR_SCALES if s != 1}
        others = {name: job.result()[0][-1] for name, job in jobs.items() if job.result()[0]}
        return _Plans(own[1:] or own, smart, blind.result()[0] or smart, gentle.result()[0], others, prices, bound)


def make_schedule(planner: Planner, depot: DepotSpec) -> Schedule:
    """Plan as the depot asks, and prove the plan against uncontrolled, smart and wear-blind charging."""
    made, prompt, export = _make_plans(planner, depot), planner.uncontrolled, depot.mode == "v2g"
    candidates = [*made.own, made.smart, *made.others.values(), *made.gentle]
    if export:
        candidates.append(made.blind)
    prices, bound = made.prices, made.bound
    if depot.mode == "none":
        plan, bound = prompt, None
    elif depot.wear != "law":
        flat, bound = planner.flat(export, depot.flat_wear)
        plan, prices = flat or prompt, (flat and flat.prices) or prices
    else:  # choosing among rolling plans by how they turned out would be foresight
        plan = made.own[-1] if made.own and depot.foresight == "rolling" else planner.best(candidates)
    floor = planner.best([*candidates, prompt], by="wear_cost")
    floor_cost = planner.costs(floor)["wear_cost"]

    def figures(of: Plan, made_under: list[WearPrices] | None) -> dict[str, Any]:
        planned = planner.planned_wear(of, made_under or prices, floor_cost)
        return planner.costs(of) | {"wear_cost_planned": planned, "wear_cost_floor": floor_cost}

    baselines = {"uncontrolled": prompt, "smart": made.smart, "wear_blind": made.blind}
    summary = figures(plan, plan.prices if plan in (*made.own, made.smart) else None)
    missed = [
        miss | {"vehicle": name}
        for vehicle, path in zip(planner.vehicles, plan.paths, strict=True)
        for miss in shortfalls(vehicle, path)
        for name in _names(vehicle.name, vehicle.count)
    ]
    warnings = _warnings(planner, plan, missed)
    if bound is not None:
        gap = planner.gap(plan, prices, bound)
        scale = max(abs(summary["total_cost"]), summary["wear_cost"], planner.undone(plan), 1e-9)
        summary |= {"gap": gap, "gap_pct": 100 * gap / scale}
        if planner.apart and export and gap > planner.costs(made.smart)["total_cost"] - summary["total_cost"]:
            warnings.append("V2G gains less here than the solver's gap, so its income is rough. Lower highs.gap_pct.")
    scales = (WEAR_SCALES if depot.verdict else (1.0,)) if export else ()
    summary |= dict(zip(("start", "end"), instants(planner.site.edges[[0, -1]]), strict=True)) | {
        "mode": depot.mode,
        "foresight": depot.foresight,
        "shortfalls": missed,
        "baselines": {name: figures(of, of.prices) for name, of in baselines.items()},
        "verdict": [_verdict(planner, depot, candidates, scale) for scale in scales],
    }
    sweep = _sweep(planner, {"this plan": plan, **baselines, "least wear": floor, **made.others})
    return Schedule(summary, *_tables(planner, plan), sweep, warnings)
