"""The cell that a fit gives: another cell, with the fitted laws and a record of what they rest on."""

from typing import Any

import pandas as pd

from codesign.battery.ageing.settings import CellAgeing
from codesign.battery.cell import Cell
from codesign.constants import DAY, YEAR, ZERO_C
from codesign.diagnostics.ageing_fit.checkups import FOLDS, Kind
from codesign.diagnostics.ageing_fit.held_out import Band, shows_skill
from codesign.diagnostics.ageing_fit.regression import Laws

FEWEST_CONDITIONS = 2 * FOLDS  # with fewer of its kind, a law's held-out error says too little to call it measured
_DIGITS = 5
_CYCLE_KEYS = {"cycle_law", "depth_pct", "c_rate", "cycles", "cycle_scale", "tested_depth_pct", "tested_c_rate"}
_CYCLE_KEYS |= {"anchors", "most_cycles", "table_holds_at_any_temperature"}

Keys = dict[str, Any]


def _rounded(value: Any) -> Any:
    """Numbers to a few significant digits, however they are nested."""
    if isinstance(value, dict):
        return {name: _rounded(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(inner) for inner in value]
    return float(f"{round(value, 12):.{_DIGITS}g}") if isinstance(value, float) else value


def _span(values: pd.Series) -> list[float]:
    return [float(values.min()), float(values.max())]


def _evidence(tests: pd.DataFrame, band: Band) -> Keys:
    """What these tests, all of one kind, say for their law."""
    tested = {
        "temperature_c": _span(tests["kelvin"] - ZERO_C),
        "soc_pct": _span(100 * tests["soc"]),
        "years": float(tests["days"].max() * DAY / YEAR),
    }
    conditions = tests["condition"].nunique()
    if conditions < FOLDS:
        return tested | {"basis": "calibrated"}
    return tested | {
        "basis": "measured" if conditions >= FEWEST_CONDITIONS and shows_skill(tests) else "calibrated",
        "held_out_ratio": band.allowing_for(conditions).ratios,
        "scatter_pct": 100 * band.scatter,
    }


def _calendar_keys(rows: pd.DataFrame, laws: Laws, growth: Laws | None, band: Band) -> Keys:
    stored = rows[rows["kind"] == Kind.STORAGE]
    law = laws.calendar.model_dump(exclude_defaults=True)
    if growth:
        law["resistance"] = growth.calendar.model_dump(exclude_defaults=True)
    if len(stored):
        return {"calendar_law": law, "calendar_evidence": _evidence(stored, band)}
    return {"calendar_law": law, "calendar_evidence": _evidence(rows, band) | {"basis": "assumed"}}


def _cycle_keys(cycled: pd.DataFrame, laws: Laws, growth: Laws | None, band: Band) -> Keys:
    law = laws.cycle.model_dump(exclude_defaults=True)
    if growth:
        law["resistance"] = growth.cycle.model_dump(include={"form", "coefficients", "exponent"})
    reach = {
        "charge_c_rate": float(cycled["charge_c_rate"].max()),
        "coldest_charge_c": float(cycled["kelvin"].min() - ZERO_C),
        "full_cycles": max(float(cycled["efc"].max()), 1.0),
    }
    return {
        "cycle_law": law,
        "cycle_evidence": _evidence(cycled, band) | reach,
        "tested_depth_pct": _span(100 * cycled["depth"]),
        "tested_c_rate": float(cycled["discharge_c_rate"].max()),
    }


def _borrowed_cycle_keys(lender: CellAgeing) -> Keys:
    """The lender's cycle law, which counts as assumed for another cell."""
    keys = lender.model_dump(include=_CYCLE_KEYS, exclude_defaults=True)
    return keys | {"cycle_life_file": lender.cycle_life_file and lender.cycle_life_file.resolve()}


def what_the_laws_rest_on(rows: pd.DataFrame, like: Cell) -> list[str]:
    """A sentence for each law that has few tests of its own kind, or none, or that fails to predict them."""
    without = {
        Kind.STORAGE: "There are no storage tests, so the calendar law counts as assumed. It rests on the prior, and "
        "on the share of the cycle tests' loss that follows time and not throughput.",
        Kind.CYCLE: f"There are no cycle tests, so the cycle law is that of {like.name}, and counts as assumed.",
    }
    sentences = []
    for kind, sentence in without.items():
        own = rows[rows["kind"] == kind]
        count = own["condition"].nunique()
        if count == 0:
            sentences.append(sentence)
        elif count < FEWEST_CONDITIONS:
            sentences.append(
                f"With fewer than {FEWEST_CONDITIONS} {kind} conditions, their law counts as calibrated, not measured."
            )
        elif not shows_skill(own):
            sentences.append(
                f"Held-out {kind} tests are predicted no better than by their mean, so their law counts as calibrated."
            )
    return sentences


def fitted_cell(name: str, like: Cell, rows: pd.DataFrame, laws: Laws, growth: Laws | None, band: Band) -> Cell:
    """``like`` with these laws of capacity and of resistance ``growth``.

    ``rows`` are the fitted check-ups, each with its ``held_out_loss``.
    """
    cycled = rows[rows["kind"] == Kind.CYCLE]
    keys = _calendar_keys(rows, laws, growth, band)
    keys["tested_temperature_c"] = _span(rows["kelvin"] - ZERO_C)
    keys["tested_years"] = float(rows["days"].max() * DAY / YEAR)
    if len(cycled):
        keys = _rounded(keys | _cycle_keys(cycled, laws, growth, band))
    else:
        keys = _rounded(keys) | _borrowed_cycle_keys(like.ageing)
    fitted_to = f"Fitted to {len(rows):,} check-ups under {rows['condition'].nunique()} conditions."
    sources = {part: f"As {like.name}: {source}" for part, source in like.sources.items()}
    sources["ageing"] = " ".join([fitted_to, *what_the_laws_rest_on(rows, like)])
    changes = {
        "name": name,
        "description": f"A cell like {like.name}, with ageing fitted to check-ups",
        "ageing": CellAgeing.model_validate(keys),
        "sources": sources,
    }
    return like.model_copy(update=changes)
