"""Sentences, plots and the page for ageing laws that were fitted to check-ups."""

import re
from html import escape

import pandas as pd

from codesign.diagnostics.ageing_fit.checkups import LEAST_CAPACITY, Kind
from codesign.diagnostics.ageing_fit.result import AgeingFit
from codesign.report.page import COLOURS, Figure, line, simple_page, stack

_BLUE, _ORANGE = COLOURS[:2]
_PALE_ORANGE = "rgba(224, 123, 26, 0.15)"


def ageing_fit_words(fit: AgeingFit) -> list[str]:
    """The errors, and what each law rests on."""
    summary = fit.summary
    low, high = summary["held_out_ratio"]
    words = [
        f"The RMSE is {summary['held_out_rmse_pct']:.2f} points of capacity on conditions that were held out, "
        f"and {summary['rmse_pct']:.2f} on the {summary['checkups']:,} check-ups as fitted.",
        f"The 90 % band on a loss is {low:.2f} to {high:.2f} times the prediction.",
        f"The calendar law is {summary['calendar_basis']}, and the cycle law is {summary['cycle_basis']}.",
    ]
    if summary["dynamic_rmse_pct"] is not None:
        words.append(f"On the dynamic tests, which are never fitted, the RMSE is {summary['dynamic_rmse_pct']:.2f}.")
    if "resistance_rmse_pct" in summary:
        words.append(f"Resistance has a held-out RMSE of {summary['resistance_held_out_rmse_pct']:.2f} points.")
    if summary["break_in"]:
        words.append("The cell dips early under cycling that never rests. A duty with rests is spared that.")
    return words


def ageing_fit_figure(fit: AgeingFit) -> Figure:
    """Every check-up against its held-out prediction."""
    shown = fit.checkups[fit.checkups["capacity_pct"] >= 100 * LEAST_CAPACITY]
    traces = [
        line(own["capacity_pct"], own["held_out_pct"], str(kind), mode="markers", text=list(map(escape, own["test"])))
        for kind, own in shown.groupby("kind")
    ]
    ends = [shown["capacity_pct"].min(), 100]
    traces.append(line(ends, ends, "no error", line={"color": "grey", "dash": "dot"}))
    return stack(traces, "measured capacity (%)", "held-out prediction (%)", height=480)


def _condition_figure(checkups: pd.DataFrame) -> Figure:
    """The tests of one condition, with the predictions for the longest of them."""
    is_stored = checkups["kind"].iloc[0] == Kind.STORAGE
    axis = "days" if is_stored else "efc"
    longest = checkups[checkups["test"] == checkups.loc[checkups[axis].idxmax(), "test"]]
    along = longest[axis]
    no_line = {"width": 0}
    traces = [
        line(along, longest["held_out_high_pct"], "90 % band", line=no_line, showlegend=False),
        line(along, longest["held_out_low_pct"], "90 % band", line=no_line, fill="tonexty", fillcolor=_PALE_ORANGE),
        line(along, longest["held_out_pct"], "held out", line={"color": _ORANGE}),
        line(along, longest["fitted_pct"], "fitted", line={"color": _ORANGE, "dash": "dot", "width": 1}),
    ]
    for test, own in checkups.groupby("test"):
        traces.append(line(own[axis], own["capacity_pct"], str(test), mode="markers", marker={"color": _BLUE}))
    return stack(traces, "days" if is_stored else "equivalent full cycles", "capacity (%)")


def _natural_order(name: str) -> list[str | float]:
    """A sort key that compares the numbers in a name by value, so that -10 °C precedes 5 °C, and that 25 °C."""
    parts = re.split(r"((?:(?<![^\s_])-)?[0-9]+(?:\.[0-9]+)?)", name)
    return [float(part) if position % 2 else part for position, part in enumerate(parts)]


def ageing_fit_page(fit: AgeingFit) -> str:
    """The page of ``fit-ageing``: the errors by condition, each test with its held-out prediction, and the terms."""
    figures = {"All check-ups": ageing_fit_figure(fit)}
    for name in sorted(fit.checkups["condition"].unique(), key=_natural_order):
        figures[f"Condition {name}"] = _condition_figure(fit.checkups[fit.checkups["condition"] == name])
    worst_first = sorted(fit.summary["conditions"], key=lambda own: own["held_out_rmse_pct"] or 0, reverse=True)
    return simple_page(
        f"Fitted ageing: {fit.cell.name}",
        ageing_fit_words(fit),
        figures,
        {"Terms": fit.summary["terms"]},
        fit.warnings,
        opening_tables={"Errors by condition, worst first": worst_first},
    )
