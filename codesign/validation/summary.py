"""All checks, what a reader should know about them, and the docs' validation page."""

from codesign.validation import ageing, heat, thesis
from codesign.validation.check import Check

NOTES = {
    "Hybrid long-hauler": (
        "The thesis prints no route, truck or cycle-life chart. The route and the controller are calibrated to its "
        "battery duty, and the chart to its optimistic lives; only the conservative lives are predicted. "
        "Its DOD vanishes on flat ground, and ours does not, because our controller also shifts the engine's load and "
        "runs the auxiliaries from the pack. Its life falls as resistance rises, and ours rises slightly, because a "
        "lossier pack recovers less under the same power cap and is used less. Our rainflow life counts each "
        "swing at its own depth, "
        "adds calendar ageing, and stops at 100 years."
    ),
    "Trip numerics": "These compare the model with itself: a finer step, and dynamic programming.",
    "Nissan LEAF": (
        "Nothing is fitted to the car's capacities. That car did about 100 full cycles, so it vouches for the calendar "
        "law only. The cycle law's printed coefficients are ruined by rounding; ours are set to meet the paper's text. "
        "The Danish temperatures and the commute's hours are assumed."
    ),
    "BLAST-Lite": (
        "Storage, and triangular cycles without rests, with BLAST-Lite 1.1.1 updated once a day. Both extrapolate "
        "beyond the tested depths here. LTO's calendar term is left out of both."
    ),
    "Cold climate": (
        "The cell and the pack's geometry are assumed. Motor, auxiliaries and the cell's cold resistance are "
        "calibrated on the bare pack. The savings also depend on the bare casing's loss, which the paper does not "
        "print. It is 4 W/(m² K) as for every pack, but that value was chosen with the savings in view (at 2.7, the "
        "one at −25 °C misses by 2.9 points), so they count as calibrated, by that one number."
    ),
    "Radial heat flow": (
        "Against the exact steady profile. The paper's forecast errors need its logs, which are not published; "
        "docs/benchmarks.md has a backtest on other cells."
    ),
}


def all_checks() -> list[Check]:
    """Every published figure beside ours."""
    return [*thesis.checks(), *ageing.checks(), *heat.checks()]


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{round(value, 4) + 0.0:.5g}"
    return str(value)


def _table(rows: list[dict[str, object]]) -> list[str]:
    names = list(rows[0])[1:]
    lines = [names, ["---"] * len(names), *([_cell(row[name]) for name in names] for row in rows)]
    return ["", *(f"| {' | '.join(cells)} |" for cells in lines)]


def as_markdown(checks: list[Check]) -> str:
    """The validation page."""
    judged = [check.row() for check in checks if check.tolerance is not None]
    lines = [
        "# Validation",
        "",
        "This page is the output of `ptcodesign validate --out DIR`. A calibrated figure is one that an "
        "input was chosen to meet,",
        "so it shows that the reconstruction is consistent and nothing more. The others are predictions.",
        "",
        f"{sum(row['passed'] for row in judged)} of {len(judged)} checks pass; "
        f"{sum(row['calibrated'] for row in judged)} of them are calibrated.",
    ]
    for group, note in NOTES.items():
        lines += ["", f"## {group}", "", note, *_table([row for row in judged if row["group"] == group])]
        if shown := [check.row() for check in checks if check.group == group and check.tolerance is None]:
            lines += ["", "Shown for comparison, and not judged:", *_table(shown)]
    return "\n".join(lines) + "\n"
