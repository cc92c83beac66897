"""The study's report."""

import math
import re
from collections import Counter
from html import escape
from typing import Any

import tomli_w

from codesign.problem.metrics import COSTS
from codesign.report import words
from codesign.report.page import Figure, line, render, stack
from codesign.report.study_table import shown_metrics
from codesign.report.words import Record, label

_TRIP_ROWS = {
    "altitude (m)": {"altitude_m": "altitude"},
    "km/h": {"speed_kmh": "speed"},
    "SOC (%)": {"soc_pct": "SOC"},
    "kW": {"engine_kw": "engine", "motor_kw": "motor"},
    "pack (°C)": {"temperature_c": "temperature"},
}
_ABSENT = dict.fromkeys(("fade", "rainflow"), "Not kept for this design.") | {
    "trip": "No trip was simulated for this design.",
    "week": "This design is not plugged in at the depot.",
}


def _bars(names: list[str], values: list[Any], name: str, **style: Any) -> dict[str, Any]:
    return {
        "type": "bar",
        "orientation": "h",
        "y": [escape(n) for n in names],
        "x": values,
        "name": escape(name),
    } | style


def _per_km(money: str, over_engine_only: bool) -> str:
    return f"extra {money}/km" if over_engine_only else f"{money}/km"


def _design_figures(record: Record, number: int, money: str) -> dict[str, Figure]:
    metrics, plain = record["trials"][number]["metrics"], record["engine_only"] or {}
    parts = {
        text: metrics[key] - plain.get(key, 0) for name, text in COSTS.items() if metrics[key := f"cost_{name}_per_km"]
    }
    parts["Total"] = sum(parts.values())
    colours = ["#2a9d6f" if value < 0 else "#1f6fb2" for value in parts.values()]
    bars = _bars(list(parts), list(parts.values()), "cost", marker={"color": [*colours[:-1], "#1c2530"]})
    figures = {"costs": stack([bars], _per_km(money, bool(plain)), "", yaxis={"autorange": "reversed"})}
    details = record["details"].get(str(number), {})
    if fade := details.get("fade"):
        names = {"calendar_loss_pct": "calendar", "cycle_loss_pct": "cycling"}
        traces = [line(fade["years"], fade[column], name, stackgroup="loss") for column, name in names.items()]
        figures["fade"] = stack(traces, "years", "capacity lost (%)")
    if cycles := details.get("rainflow"):
        bars = line(cycles["depth_pct"], cycles["cycles_per_year"], "cycles") | {"type": "bar"}
        figures["rainflow"] = stack([bars], "depth (% of SOC)", "cycles a year", xaxis={"type": "category"})
    if trip := details.get("trip"):
        figures["trip"] = trip_figure(trip)
    if week := details.get("week"):
        traces = [
            line(week["hours"], week["price_per_mwh"], "price", line={"shape": "vh"}),
            line(week["hours"], week["soc_pct"], "SOC", 1),
        ]
        figures["week"] = stack(traces, "hours", f"import ({money}/MWh)", "SOC (%)", height=520)
    return figures


def trip_figure(trip: Any) -> Figure:
    """Altitude, speed, SOC, the power split and any pack temperature along a trip."""
    traces: list[Figure] = []
    titles: list[str] = []
    for title, columns in _TRIP_ROWS.items():
        if own := {column: name for column, name in columns.items() if column in trip}:
            row, legend = len(titles), len(own) > 1
            traces += [line(trip["distance_km"], trip[c], name, row, showlegend=legend) for c, name in own.items()]
            titles.append(title)
    return stack(traces, "km", *titles, height=120 + 100 * len(titles))


def front_figure(record: Record) -> Figure:
    """The front, over the first two metrics that the report shows."""
    across, up = shown_metrics(record)[:2]
    money = record["problem"]["economics"]["currency"]
    metrics = [record["trials"][number]["metrics"] for number in record["front"]]
    points = line([m[across] for m in metrics], [m[up] for m in metrics], "front", mode="markers")
    return stack([points], label(across, money), label(up, money))


def _study_figures(record: Record, money: str) -> dict[str, Figure]:
    progress = record["convergence"]
    share = [100 * volume / (record["hypervolume"] or 1) for volume in progress["hypervolume"]]
    figures = {
        "convergence": stack([line(progress["trials"], share, "hypervolume")], "trials", "hypervolume (% of final)")
    }
    if shares := record["importance"]:
        bars = [
            _bars(list(keys), [100 * s for s in keys.values()], label(name, money)) for name, keys in shares.items()
        ]
        figures["importance"] = stack(
            bars, "share of the variation (%)", "", height=440, yaxis={"categoryorder": "total ascending"}
        )
    if tornado := record["uncertainty"].get("tornado"):
        names = [
            f"{'.'.join(bar['key'].split('.')[-2:])} ({bar['range'][0]:g} to {bar['range'][1]:g})"
            for bar in tornado["bars"]
        ]
        centre = tornado["centre"]
        ends = {
            end: [None if bar[end] is None else bar[end] - centre for bar in tornado["bars"]] for end in ("low", "high")
        }
        title = _per_km(money, tornado["over_engine_only"])
        figures["tornado"] = stack(
            [_bars(names, moved, f"{end} end", base=centre) for end, moved in ends.items()],
            title,
            "",
            barmode="overlay",
        )
    return figures


def _constraints(record: Record) -> list[dict[str, Any]]:
    """How many designs each constraint turned away, and how near the front comes to it."""
    reasons = [part for trial in record["trials"] for part in filter(None, trial["reason"].split("; "))]
    counts = Counter(re.sub(r"(?<![\w-])-?\d[\d.,e+]*", "…", re.sub(r" is .*", "", reason)) for reason in reasons)
    rows = []
    for name, bounds in record["problem"]["search"]["constraints"].items():
        values = [record["trials"][n]["metrics"].get(name, math.inf) for n in record["front"]]
        near = [
            f"at {bound:g}" for bound in bounds.values() if any(abs(v - bound) <= 0.03 * abs(bound) for v in values)
        ]
        limits = ", ".join(f"{side} {bound:g}" for side, bound in bounds.items())
        rows.append(
            {
                "Constraint": f"{name}: {limits}",
                "Designs turned away": counts.pop(name, 0),
                "Front touches it": ", ".join(near) or "no",
            }
        )
    return rows + [
        {"Constraint": name, "Designs turned away": count, "Front touches it": "–"} for name, count in counts.items()
    ]


def _spread(record: Record, money: str) -> list[dict[str, Any]]:
    titles = {f"cost_per_km_p{p}": f"Cost P{p} ({money}/km)" for p in (10, 50, 90)}
    titles |= {f"life_years_p{p}": f"Life P{p} (years)" for p in (10, 50, 90)}
    titles |= {"cheapest_pct": "Cheapest of these (% of draws)", "infeasible_pct": "Cannot do the duty (%)"}
    titles |= {"beats_engine_only_pct": "Beats engine-only (%)"} if record["engine_only"] else {}
    return [
        {"Design": row["trial"]} | {title: row.get(name) for name, title in titles.items()}
        for row in record["uncertainty"].get("designs", [])
    ]


def study_page(record: Record) -> str:
    """The whole report, from a study's stored record."""
    problem, trials = record["problem"], record["trials"]
    money, metrics = problem["economics"]["currency"], shown_metrics(record)
    grouping = [
        path for path, axis in problem["search"]["space"].items() if isinstance(axis.get("choices", [0])[0], str)
    ][:2]

    def point(number: int) -> dict[str, Any]:
        return {"trial": number, **{name: trials[number]["metrics"].get(name) for name in metrics}}

    front = [
        point(n)
        | {
            "group": escape(", ".join(str(words.shown(trials[n]["design"][path])) for path in grouping) or "front"),
            "hover": escape(f"design {n}: {words.describe(record, trials[n])}"),
            "settings": (
                f"{words.describe(record, trials[n])}; life ends by {trials[n]['ended_by']}. "
                f"{words.settings(trials[n])}."
            ),
            "warnings": trials[n]["warnings"],
        }
        for n in record["front"]
    ]
    feasible = [n for n, trial in enumerate(trials) if not trial["violation"]]
    plain = record["engine_only"]
    data = {
        "front": front,
        "others": [point(n) for n in feasible[:3000]],
        "baseline": plain and {name: plain.get(name) for name in metrics} | {"hover": "engine-only"},
        "axes": metrics,
        "labels": {name: label(name, money) for name in metrics},
        "details": {n: _design_figures(record, n, money) for n in record["front"]},
        "absent": _ABSENT,
    }
    edges = [
        f"Design {p['trial']} sits on an edge, so a wider search may do better: {'; '.join(p['edges'])}."
        for p in record["picks"]
        if p["edges"]
    ]
    assumed = (
        "Prices, masses and component maps that the problem does not set are assumed defaults; see every input below."
    )
    return render(
        "study.html",
        problem["title"],
        _study_figures(record, money),
        data,
        description=problem["description"],
        lead=words.recommendation(record),
        cards=[
            {"trial": p["trial"], "role": words.ROLES[p["role"]], "lines": words.pick_lines(record, p)}
            for p in record["picks"]
        ],
        front=[
            {"Design": n}
            | {label(name, money): trials[n]["metrics"].get(name) for name in metrics}
            | {path: words.shown(value) for path, value in trials[n]["design"].items()}
            for n in record["front"]
        ],
        doubts=words.doubts(record),
        spread=_spread(record, money),
        effort=(
            f"{len(trials):,} designs were tried, {len(feasible):,} were feasible, and {len(front)} are on the front."
        ),
        constraints=_constraints(record),
        notes=[*dict.fromkeys([*record["warnings"], *edges]), assumed],
        against=", over the engine-only truck" if plain else "",
        sources=record["sources"],
        problem=tomli_w.dumps(problem),
        versions=f"Seed {record['seed']}; "
        + ", ".join(f"{name} {version}" for name, version in record["versions"].items()),
    )
