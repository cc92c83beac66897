"""The whole fit: the laws, their errors on held-out conditions, and the cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.ageing.interval import loss_band
from codesign.battery.cell import Cell
from codesign.diagnostics.ageing_fit.cell import fitted_cell, what_the_laws_rest_on
from codesign.diagnostics.ageing_fit.checkups import LEAST_CAPACITY, CheckUps, Kind, is_scored
from codesign.diagnostics.ageing_fit.held_out import Band, band_of, held_out_loss
from codesign.diagnostics.ageing_fit.regression import Laws, Regression, SteadyTests, Term, fit_capacity, fit_resistance

_POOR_RMSE_PCT = 5.0


@dataclass(frozen=True)
class AgeingFit:
    """A cell with fitted ageing laws, the fit's figures, each check-up beside its predictions, and what was assumed."""

    cell: Cell
    summary: dict[str, Any]
    checkups: pd.DataFrame
    warnings: list[str]


def _rmse(misses: pd.Series) -> float | None:
    return float(np.sqrt((misses**2).mean())) if misses.notna().any() else None


def _predictions(rows: pd.DataFrame, laws: Laws) -> tuple[pd.DataFrame, Band]:
    """Each check-up in percent, beside the fit and the held-out prediction with its band."""
    is_steady = rows["kind"] != Kind.DYNAMIC
    fitted = pd.Series(SteadyTests.of(rows).loss(laws), rows.index)
    held_out = held_out_loss(rows[is_steady], fit_capacity).reindex(rows.index).fillna(fitted)
    scored = is_scored(rows) & is_steady
    band = band_of(1 - rows.loc[scored, "capacity"].to_numpy(), held_out[scored].to_numpy())
    band = band.allowing_for(rows.loc[scored, "condition"].nunique())
    least, most = loss_band(0.0, held_out, band.ratios, band.ratios, band.scatter)
    table = rows[["test", "condition", "kind", "days", "efc"]].assign(
        capacity_pct=100 * rows["capacity"],
        fitted_pct=100 * (1 - fitted).clip(lower=0),
        held_out_pct=100 * (1 - held_out).clip(lower=0),
        held_out_low_pct=100 * (1 - most),
        held_out_high_pct=100 * (1 - least),
    )
    return table, band


def _errors(scored: pd.DataFrame) -> dict[str, float | None]:
    return {
        "rmse_pct": _rmse(scored["fitted_pct"] - scored["capacity_pct"]),
        "held_out_rmse_pct": _rmse(scored["held_out_pct"] - scored["capacity_pct"]),
    }


def _resistance_errors(rows: pd.DataFrame, laws: Laws) -> dict[str, float | None]:
    growth = rows["resistance"] - 1
    return {
        "resistance_rmse_pct": _rmse(100 * (growth - SteadyTests.of(rows).loss(laws))),
        "resistance_held_out_rmse_pct": _rmse(100 * (growth - held_out_loss(rows, fit_resistance))),
    }


def _terms_in_use(rows: pd.DataFrame, capacity: Regression, resistance: Regression | None) -> list[Term]:
    terms = list(capacity.terms)
    if resistance:
        terms += [term._replace(law=f"{term.law}.resistance") for term in resistance.terms]
    has_cycles = (rows["kind"] == Kind.CYCLE).any()
    return [term for term in terms if has_cycles or term.law.startswith("calendar")]


def _notes(rows: pd.DataFrame, summary: dict[str, Any]) -> list[str]:
    notes = []
    if past := int((rows["capacity"] < LEAST_CAPACITY).sum()):
        notes.append(
            f"Check-ups below {LEAST_CAPACITY:.0%} of capacity ({past}) are not scored, and the laws do not hold there."
        )
    if unscored := [own["condition"] for own in summary["conditions"] if own["rmse_pct"] is None]:
        notes.append(
            f"These conditions have no check-up after day 0 with {LEAST_CAPACITY:.0%} left, "
            f"so no error is given for them: {', '.join(unscored)}."
        )
    if summary["unsettled"]:
        notes.append(f"The tests do not settle these terms, so priors hold them: {', '.join(summary['unsettled'])}.")
    if summary["held_out_rmse_pct"] > _POOR_RMSE_PCT:
        notes.append("The laws predict unseen conditions poorly. Check the columns' units, and the plot of each test.")
    return notes


def fit_ageing(name: str, checkups: CheckUps, like: Cell) -> AgeingFit:
    """Fit and cross-validate the laws, and put them into a copy of ``like``."""
    rows = checkups.rows
    is_steady = rows["kind"] != Kind.DYNAMIC
    fitted_rows = rows[is_scored(rows) & is_steady]
    with_resistance = fitted_rows.dropna(subset="resistance")
    capacity = fit_capacity(rows[is_steady])
    resistance = fit_resistance(with_resistance) if len(with_resistance) else None
    table, band = _predictions(rows, capacity.laws)
    fitted_rows = fitted_rows.assign(held_out_loss=1 - table["held_out_pct"].loc[fitted_rows.index] / 100)
    cell = fitted_cell(name, like, fitted_rows, capacity.laws, resistance.laws if resistance else None, band)

    scored = table[is_scored(rows)]
    terms = _terms_in_use(fitted_rows, capacity, resistance)
    summary: dict[str, Any] = {
        **_errors(table.loc[fitted_rows.index]),
        "dynamic_rmse_pct": _errors(scored[scored["kind"] == Kind.DYNAMIC])["held_out_rmse_pct"],
        **(_resistance_errors(with_resistance, resistance.laws) if resistance else {}),
        "held_out_ratio": list(band.ratios),
        "checkups": len(fitted_rows),
        "calendar_basis": cell.ageing.calendar_evidence.basis,
        "cycle_basis": cell.ageing.cycle_evidence.basis,
        "break_in": capacity.laws.cycle.break_in is not None,
        "unsettled": [f"{term.law}.{term.name}" for term in terms if not term.settled],
        "terms": [term._asdict() for term in terms],
        "conditions": [
            {"condition": condition, "kind": own["kind"].iloc[0], "tests": own["test"].nunique()}
            | _errors(scored[scored["condition"] == condition])
            for condition, own in table.groupby("condition")
        ],
    }
    return AgeingFit(
        cell, summary, table, checkups.notes + what_the_laws_rest_on(fitted_rows, like) + _notes(rows, summary)
    )
