"""A schedule beside its baselines, with the verdict on V2G."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.ageing import Exposure
from codesign.constants import HOUR, YEAR
from codesign.files.times import instants
from codesign.grid.check import shortfalls
from codesign.grid.planner import Plan, Planner
from codesign.grid.spec import DepotSpec

WEAR_SCALES = (0.3, 1.0, 3.0)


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
    steps, totals = [], []
    for index, (vehicle, path) in enumerate(zip(planner.vehicles, plan.paths, strict=True)):
        kw, rows = vehicle.load(path, site) / vehicle.count, vehicle.rows
        plugged = np.bincount(rows.step + 1, rows.hours, len(kw) + 1)[1:] / site.hours
        columns = {"power_kw": kw.round(6) + 0.0, "soc_pct": 100 * np.interp(site.edges[1:], rows.end, path.soc)}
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
        "pays": bool(value > 0),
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


def _warnings(planner: Planner, plan: Plan, missed: list[dict[str, Any]]) -> list[str]:
    lines = [
        f"{m['vehicle']} leaves {m['missing_kwh']:.1f} kWh short at {m['departure']}, because of {m['cause']}."
        for m in missed
    ]
    lines = lines[:10] + [f"{len(lines) - 10} more departures are short."] * (len(lines) > 10)
    exposures: dict[str, Exposure] = {}
    for vehicle, played in zip(planner.vehicles, plan.replays, strict=True):
        exposures.setdefault(vehicle.pack.cell.name, Exposure(vehicle.pack.ageing)).add(
            played.history, played.cycles, vehicle.count
        )
    if planner.timed_out:
        lines.append("The solver ran out of time (highs.time_limit_s). This is the best plan so far; see gap_pct.")
    return lines + [line for exposure in exposures.values() for line in exposure.warnings(0)]


def make_schedule(planner: Planner, depot: DepotSpec) -> Schedule:
    """Plan as the depot asks, and prove the plan against uncontrolled, smart and wear-blind charging."""
    prompt, export = planner.uncontrolled, depot.mode == "v2g"
    passes = 1 if planner.apart or len(planner.site.buy) > 2000 else 3
    with ThreadPoolExecutor(1 if planner.apart else os.cpu_count()) as pool:
        floors = pool.submit(planner.by_law, export, prompt, min(passes, 2), free=True)
        smarts = planner.by_law(False, prompt, passes)
        fallback = [prompt] if not (depot.min_power_kw and smarts[0]) else []
        smart = planner.best([*(smarts[0][1:] or smarts[0]), *fallback])
        blinds = pool.submit(planner.flat, True, 0.0, smart)
        own = planner.by_law(True, smart, passes + (passes == 1 and not planner.apart)) if export else smarts
        start = own[0][-1] if own[0] else smart
        extra = {f"wear weight {w:g}": pool.submit(planner.by_law, export, start, weight=w) for w in depot.sweep}
        if export and depot.verdict:
            extra |= {
                f"cycle wear × {s:g}": pool.submit(planner.by_law, True, start, cycle_scale=s)
                for s in WEAR_SCALES
                if s != 1
            }
        others = {name: job.result()[0][-1] for name, job in extra.items() if job.result()[0]}
        blind = blinds.result()[0] or smart
        gentle = floors.result()[0]
    candidates = [*(own[0][1:] or own[0]), smart, *others.values(), *gentle, *[blind] * export]
    plan, (_, prices, bound) = planner.best(candidates), own
    if depot.mode == "none":
        plan = prompt
    elif depot.wear != "law":
        flat, bound = planner.flat(export, depot.flat_wear_per_kwh * (depot.wear == "flat"))
        plan, prices = flat or prompt, (flat and flat.prices) or prices
    floor = min(
        [*candidates, prompt],
        key=lambda p: (cost := planner.costs(p))["wear_cost"] + planner.penalty * cost["unmet_kwh"],
    )
    floor_cost = planner.costs(floor)["wear_cost"]

    def figures(of: Plan, made_under: Any) -> dict[str, Any]:
        return planner.costs(of) | {
            "wear_cost_planned": planner.planned_wear(of, made_under, floor_cost),
            "wear_cost_floor": floor_cost,
        }

    baselines = {"uncontrolled": prompt, "smart": smart, "wear_blind": blind}
    summary = figures(
        plan, prices if plan is blind or plan in gentle or plan in others.values() else plan.prices or prices
    )
    gap = None if bound is None or depot.mode == "none" else planner.gap(plan, prices, bound)
    size = max(abs(summary["total_cost"]), summary["wear_cost"], 1e-9)
    missed = [
        miss | {"vehicle": name}
        for vehicle, path in zip(planner.vehicles, plan.paths, strict=True)
        for miss in shortfalls(vehicle, path)
        for name in _names(vehicle.name, vehicle.count)
    ]
    summary |= {
        "mode": depot.mode,
        "foresight": depot.foresight,
        "start": instants(planner.site.edges[:1])[0],
        "end": instants(planner.site.edges[-1:])[0],
        **({} if gap is None else {"gap": gap, "gap_pct": 100 * gap / size}),
        "shortfalls": missed,
        "baselines": {name: figures(of, of.prices or prices) for name, of in baselines.items()},
        "verdict": [
            _verdict(planner, depot, candidates, s) for s in (WEAR_SCALES if depot.verdict else (1.0,)) if export
        ],
    }
    warnings = _warnings(planner, plan, missed)
    if planner.apart and export and gap and gap > summary["baselines"]["smart"]["total_cost"] - summary["total_cost"]:
        warnings.append("V2G gains less here than the solver's gap, so its income is rough. Lower highs.gap_pct.")
    sweep = _sweep(planner, {"this plan": plan, **baselines, "least wear": floor, **others})
    return Schedule(summary, *_tables(planner, plan), sweep, warnings)
