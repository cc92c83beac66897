"""Accuracy on other people's data, which is not shipped: python benchmarks/real_data.py FOLDER

The folder holds prices/ and routes/, with the files that docs/benchmarks.md credits.
"""

import sys
from pathlib import Path

import codesign

PACKS = (
    {"pack.cell": "leaf-62", "pack.series": 96, "pack.parallel": 3},
    {"pack.cell": "nmc111-18650", "pack.series": 96, "pack.parallel": 80},
    {"pack.cell": "lfp-1865140", "pack.series": 110, "pack.parallel": 17},
)
FLAT_WEAR_PER_KWH = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
DP_LEVELS = (21, 51, 801)


def text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
    return str(value)


def show(*values: object) -> None:
    """Print one row of a Markdown table."""
    print(f"| {' | '.join(map(text, values))} |", flush=True)


def schedules(data: Path) -> None:
    """A quarter at German prices: our plan's cost beside the baselines, and beside the best flat price of wear."""
    quarter = {
        "prices.file": data / "prices" / "smard-2024.csv",
        "depot.start": "2024-09-01",
        "depot.days": 91,
        "depot.verdict": False,
    }
    show("cell", "ours", "uncontrolled", "smart", "wear-blind", "best flat rate", "planned over replayed", "gap %")
    for pack in PACKS:
        problem = codesign.load("leaf-v2g", pack | quarter)
        ours = codesign.schedule(problem).summary
        baselines = [baseline["total_cost"] for baseline in ours["baselines"].values()]
        best_flat = min(
            codesign.schedule(problem, {"depot.wear": "flat", "depot.flat_wear_per_kwh": rate}).summary["total_cost"]
            for rate in FLAT_WEAR_PER_KWH
        )
        planned_wear = ours["wear_cost_planned"] - ours["wear_cost_floor"]
        replayed_wear = ours["wear_cost"] - ours["wear_cost_floor"]
        show(
            pack["pack.cell"], ours["total_cost"], *baselines, best_flat, planned_wear / replayed_wear, ours["gap_pct"]
        )


def controllers(data: Path) -> None:
    """Each controller's share of the fuel that dynamic programming saves, on five routes and with two packs."""
    shares = ("ECMS %", "rule %", "DP at 21, 51, 801 levels %")
    show("route", "pack", "DP saves, L", *shares, "shifts an hour", "starts an hour")
    files = ("vecto-long-haul.vdri", "vecto-regional.vdri", "vecto-urban.vdri", "fastsim-long-haul.csv")
    for route in ("lyon-clermont", *(data / "routes" / name for name in files)):
        for parallel in (2, 11):
            controllers_row(route, parallel)


def controllers_row(route: str | Path, parallel: int) -> None:
    problem = codesign.load("long-hauler", {"pack.parallel": parallel})
    table = codesign.compare(problem, route=route).table.set_index("strategy")
    dp_saving_l = table.loc["dp", "saving_l"]

    def share_of_dp(fuel_l: float) -> str:
        return f"{100 * (table.loc['engine-only', 'fuel_l'] - fuel_l) / dp_saving_l:.1f}"

    other_grids = [
        codesign.simulate(problem, {"control.strategy": "dp", "control.dp_grid": levels}, route=route).summary["fuel_l"]
        for levels in DP_LEVELS
    ]
    show(
        Path(route).stem,
        f"177s{parallel}p",
        dp_saving_l,
        share_of_dp(table.loc["ecms", "fuel_l"]),
        share_of_dp(table.loc["rule", "fuel_l"]),
        ", ".join(map(share_of_dp, other_grids)),
        table.loc["ecms", "gear_changes_per_hour"],
        table.loc["ecms", "engine_starts_per_hour"],
    )


if __name__ == "__main__":
    for benchmark in (schedules, controllers):
        benchmark(Path(sys.argv[1]))
