"""A study's recommendation, in plain words."""

from pathlib import Path
from typing import Any

from codesign.problem.metrics import METRICS
from codesign.report.page import number

Record = dict[str, Any]
ROLES = {"cheapest": "Cheapest", "knee": "Best balance (the knee)", "longest-lived": "Longest-lived"}


def unit_of(name: str, currency: str) -> str:
    """A metric's unit, or the one that ends a key's name."""
    if name in METRICS:
        return METRICS[name].unit.replace("¤", currency)
    endings = {"pct": "%", "kw": "kW", "kg": "kg", "mm": "mm", "c": "°C", "m2": "m²", "s": "s", "a": "A", "v": "V"}
    return "" if "_per_" in name else endings.get(name.rpartition("_")[2], "")


def label(name: str, currency: str) -> str:
    """A metric or a key, with its unit."""
    return f"{METRICS[name].label} ({unit_of(name, currency)})" if name in METRICS else name


def shown(value: Any) -> Any:
    """A setting, with a file known by its name alone."""
    return Path(value).name if isinstance(value, str) else value


def describe(record: Record, trial: Record) -> str:
    """A design in a few words."""
    problem, design = record["problem"], trial["design"]
    pack = {name: design.get(f"pack.{name}", problem["pack"].get(name)) for name in ("cell", "series", "parallel")}
    counts = f" ({pack['series']}s{pack['parallel']}p)" if pack["series"] and pack["parallel"] else ""
    mode = {"none": "", "smart": " with smart charging", "v2g": " with V2G"}[
        design.get("depot.mode", problem["depot"]["mode"])
    ]
    size = trial["metrics"]["pack_kwh"]
    return f"{size:.0f} kWh of {Path(pack['cell']).stem}{counts}{mode}" if size else "no pack"


def settings(trial: Record) -> str:
    """A design's searched keys."""
    return ", ".join(f"{path} = {number(shown(value))}" for path, value in trial["design"].items())


def pick_lines(record: Record, pick: Record) -> list[str]:
    """One recommended design."""
    trial, terms = record["trials"][pick["trial"]], record["problem"]["economics"]
    metrics, money, service = trial["metrics"], terms["currency"], terms["service_years"]
    if litres := metrics["fuel_l_per_100km"]:
        running = f"{metrics['cost_per_km']:.4f} {money}/km and {litres:.2f} L/100 km."
    else:
        running = f"{metrics['cost_per_km']:.4f} {money}/km and {metrics['grid_kwh_per_km']:.3g} kWh/km from the grid."
    if not metrics["pack_kwh"]:
        return ["The engine-only truck.", running]
    beyond = ", beyond the service life" if metrics["life_years"] > service else ""
    lines = [f"{describe(record, trial)}.", f"{running} The pack lasts {metrics['life_years']:.1f} years{beyond}."]
    if "payback_years" not in pick:
        return [*lines, f"{settings(trial)}."]
    if (years := pick["payback_years"]) is None:
        return [*lines, "It never pays back against the engine-only truck."]
    late = f", which is after the {service:g} years of service" if years > service else ""
    return [*lines, f"Its outlay of {metrics['upfront_cost']:,.0f} {money} pays back in {years:.1f} years{late}."]


def recommendation(record: Record) -> list[str]:
    """The answer, in a sentence or two."""
    best, plain = record["trials"][record["front"][0]], record["engine_only"]
    money, metrics = record["problem"]["economics"]["currency"], best["metrics"]
    design = f"design {record['front'][0]}, {describe(record, best)}"
    if not plain:
        return [f"The cheapest is {design}, at {metrics['cost_per_km']:.4f} {money}/km."]
    saving, by_the_hybrid = plain["cost_per_year"] - metrics["cost_per_year"], metrics["saving_per_year"]
    costs = f"{metrics['cost_per_km']:.4f} {money}/km against {plain['cost_per_km']:.4f}"
    fuel = f"It burns {metrics['fuel_l_per_100km']:.2f} L/100 km against {plain['fuel_l_per_100km']:.2f}."
    if not metrics["pack_kwh"]:
        return [f"No hybrid pays on this duty at these prices: the cheapest is {design} ({costs}).", fuel]
    if saving <= 0 and by_the_hybrid <= 0:
        return [
            "No hybrid pays on this duty at these prices: the engine-only truck is cheapest.",
            f"The nearest is {design}, which costs {-saving:,.0f} {money} a year more ({costs}). {fuel}",
        ]
    if saving > 0 and abs(saving - by_the_hybrid) < 0.5:
        return [
            f"A hybrid pays: {design}, saves {saving:,.0f} {money} a year over the engine-only truck ({costs}).",
            fuel,
        ]
    return [  # the search changed the truck itself too, so tell the hybrid's part from the rest
        f"The cheapest is {design}, at {costs} for the problem's own engine-only truck. {fuel}",
        f"Its hybrid parts {'pay' if by_the_hybrid > 0 else 'do not pay'}: the same truck without them costs "
        f"{abs(by_the_hybrid):,.0f} {money} a year {'more' if by_the_hybrid > 0 else 'less'}.",
    ]


def doubts(record: Record) -> list[str]:
    """What the uncertainty study says."""
    found = record["uncertainty"]
    other = found["extrapolation"]
    change = (
        "Extrapolating the ageing laws" if other["extrapolated"] else "Holding the ageing laws at their tested edge"
    )
    outcome = f"makes design {other['winner']} the cheapest" if other["changes"] else "does not change the winner"
    if "designs" not in found:
        return [f"{change} {outcome}.", "The problem gives no [uncertainty.ranges], so there are no percentiles."]
    covered, whole = len(found["designs"]), len(record["front"])
    count = "the whole front" if covered == whole else f"{covered} of the front's {whole} designs (uncertainty.designs)"
    return [f"{change} {outcome}.", f"The table covers {count}, under the same {found['samples']} draws of the ranges."]
