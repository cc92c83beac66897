"""A study's best few designs, as rows to print."""

from typing import Any

from codesign.problem.metrics import THESIS_METRICS
from codesign.report.words import Record, describe, shown

_USUAL = ("cost_per_km", "fuel_l_per_100km", "life_years", "pack_kwh", "pack_mass_kg", "pack_voltage_v", "upfront_cost")
_FEW = 16  # a study this small shows every design
_DESCRIBED = ("pack.cell", "pack.series", "pack.parallel", "depot.mode")  # a design's description gives these
_MOST_KEYS = 3  # other searched keys get columns, if they are so few that they fit a terminal


def shown_metrics(record: Record) -> list[str]:
    """The metrics that are worth a column."""
    objectives = (name for name in record["objectives"] if name != "life_capped_years")
    names = dict.fromkeys([*objectives, *_USUAL, *THESIS_METRICS])
    return [name for name in names if any(record["trials"][n]["metrics"].get(name) for n in record["front"])]


def design_rows(record: Record) -> list[dict[str, Any]]:
    """The recommended designs, the cheapest three and the best by the first objective, beside the engine-only truck."""
    trials, front, metrics = record["trials"], record["front"], shown_metrics(record)
    thesis = [name for name in metrics if name in THESIS_METRICS and name.startswith(("trips", "first"))]
    columns, (first, sign) = thesis or metrics[:3], next(iter(record["objectives"].items()))
    best = min(front, key=lambda n: sign * trials[n]["metrics"][first])
    chosen = {best, *front[:3], *(pick["trial"] for pick in record["picks"])}
    keys = [path for path in record["problem"]["search"]["space"] if path not in _DESCRIBED]
    keys = keys if len(keys) <= _MOST_KEYS else []
    rows = [
        {"design": str(n), "pack": describe(record, trials[n])}
        | {path: shown(trials[n]["design"][path]) for path in keys}
        | {name: trials[n]["metrics"].get(name) for name in columns}
        | {"": ", ".join(pick["role"] for pick in record["picks"] if pick["trial"] == n)}
        for n in (range(len(trials)) if len(trials) <= _FEW else sorted(chosen, key=front.index))
        if trials[n]["metrics"]
    ]
    if (plain := record["engine_only"]) and not thesis:
        figures = {name: plain.get(name) for name in columns if not name.startswith("life")}
        rows.append({"design": "", "pack": "engine-only", "": ""} | figures)
    return rows


def effort(record: Record) -> str:
    """How much was searched, and how long it took."""
    tried = f"{len(record['trials'])} designs tried ({record['trials_reused']} reused)"
    return f"The front has {len(record['front'])} of the {tried} in {record['seconds']:.0f} s."
