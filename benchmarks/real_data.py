"""Accuracy on other people's data, which is not shipped: python benchmarks/real_data.py FOLDER

The folder holds cells/, prices/ and routes/, with the files that docs/benchmarks.md credits.
"""

import sys
import time
from pathlib import Path

from common import FOLDER

import codesign

DATA = Path(sys.argv[1])
CYCLES = ("hwfet-25c", "us06-25c", "mixed1-25c", "us06-10c", "mixed1-10c")


def text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.3g}" if abs(cell) < 100 else f"{cell:.0f}"
    return str(cell)


def show(*cells: object) -> None:
    print(f"| {' | '.join(map(text, cells))} |", flush=True)


def panasonic(*names: str) -> list[Path]:
    return [DATA / "cells" / f"pan18650pf-{name}.csv" for name in names]


fit = codesign.fit(
    panasonic("hppc-25c", "hppc-10c"), thermal=panasonic("us06-25c"), check=panasonic(*CYCLES), out=FOLDER / "pan.toml"
)
show("cycle", "mV", "K", "end °C", "mean load", "coverage %", "end time, s", "mean load", "coverage %", "s an update")
for name, path, test in zip(CYCLES, panasonic(*CYCLES), fit.summary["tests"][3:], strict=True):
    began = time.perf_counter()
    found = codesign.forecast(FOLDER / "pan.toml", path, backtest=True).summary["backtest"]
    seconds = time.perf_counter() - began
    errors = [
        found[key]
        for what, unit in (("temperature", "c"), ("time", "s"))
        for key in (f"{what}_rmse_{unit}", f"baseline_{what}_rmse_{unit}", f"{what}_coverage_pct")
    ]
    show(name, test["rmse_mv"], test["rmse_k"], *errors, seconds / found["forecasts"])

show("cell", "ours", "uncontrolled", "smart", "wear-blind", "best flat rate", "planned over replayed", "gap %")
for cell, series, parallel in (("leaf-62", 96, 3), ("nmc111-18650", 96, 80), ("lfp-1865140", 110, 17)):
    keys = {"pack.cell": cell, "pack.series": series, "pack.parallel": parallel, "depot.verdict": False}
    problem = codesign.load(
        "leaf-v2g",
        keys | {"prices.file": DATA / "prices" / "smard-2024.csv", "depot.start": "2024-09-01", "depot.days": 91},
    )
    ours = codesign.schedule(problem).summary
    flats = (
        codesign.schedule(problem, {"depot.wear": "flat", "depot.flat_wear_per_kwh": rate})
        for rate in (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
    )
    planned, replayed = (ours[key] - ours["wear_cost_floor"] for key in ("wear_cost_planned", "wear_cost"))
    totals = [plan["total_cost"] for plan in (ours, *ours["baselines"].values())]
    show(cell, *totals, min(flat.summary["total_cost"] for flat in flats), planned / replayed, ours["gap_pct"])

show(
    "route", "pack", "DP saves, L", "ECMS %", "rule %", "DP at 21, 51, 801 levels %", "shifts an hour", "starts an hour"
)
for route in ("lyon-clermont", DATA / "routes" / "vecto-long-haul.vdri", DATA / "routes" / "fastsim-long-haul.csv"):
    for parallel in (2, 11):
        table = codesign.compare("long-hauler", {"pack.parallel": parallel}, route=route).table.set_index("strategy")
        dp, ecms, plain = table["saving_l"]["dp"], table.loc["ecms"], table["fuel_l"]["engine-only"]
        keys = {"pack.parallel": parallel, "control.strategy": "dp"}
        fuels = (
            codesign.simulate("long-hauler", keys | {"control.dp_grid": n}, route=route).summary["fuel_l"]
            for n in (21, 51, 801)
        )
        shares = [
            f"{100 * saving / dp:.1f}"
            for saving in (ecms["saving_l"], table["saving_l"]["rule"], *(plain - fuel for fuel in fuels))
        ]
        show(
            Path(route).stem,
            f"177s{parallel}p",
            dp,
            *shares[:2],
            ", ".join(shares[2:]),
            ecms["gear_changes_per_hour"],
            ecms["engine_starts_per_hour"],
        )
