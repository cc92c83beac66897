"""State of health from a usage log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.ageing.damage import Damage, Effect, Fade
from codesign.battery.ageing.exposure import Exposure
from codesign.battery.ageing.life_interval import loss_interval
from codesign.battery.ageing.model import Ageing
from codesign.battery.cell import Cell
from codesign.constants import DAY, YEAR, Array
from codesign.diagnostics.agreement import rmse
from codesign.diagnostics.calibration import calibrated_cell, errors_pct, fit_calendar_scale, recalibrated, within_log
from codesign.diagnostics.capacity import full_charge
from codesign.diagnostics.damage import LEAST_HEALTH, damage_over
from codesign.diagnostics.logs import Log, Measured
from codesign.diagnostics.outlook import life_interval, outlook
from codesign.diagnostics.usage import LogSettings, usage_of
from codesign.files.times import instants

_LEAST_LOGGED_HEALTH = 0.3  # a log that reports less is not believed
_ALL_SEASONS_S = 0.9 * YEAR


@dataclass(frozen=True)
class Health:
    """A battery's state of health along its log.

    Attributes:
        summary: The last row of ``history``; its grades, as ``evidence``, ``calendar_evidence`` and
            ``cycle_evidence``, and each law's ``calendar_basis`` and ``cycle_basis``; ``life_years``, between
            ``life_low_years`` and ``life_high_years``, with ``life_evidence``; ``years_left``, ``parking_lower``,
            ``days``, ``full_cycles`` and ``gaps``; and, where they apply, ``end_of_life_date``, ``rmse_pct``,
            ``calendar_scale``, ``rmse_calibrated_pct`` and ``full_charge``.
        history: ``soh_pct``, ``calendar_loss_pct``, ``cycle_loss_pct`` and ``resistance_pct``, all against a new
            battery, by ``time`` (or by ``time_s``, for a log without dates). ``soh_low_pct`` and ``soh_high_pct`` are
            the 90 % interval on ``soh_pct``.
        measured: ``time``, ``measured_pct`` and ``model_pct`` for each measured capacity; empty without any.
        cell: The cell, recalibrated if that was asked for.
        warnings: What was assumed or extrapolated.
    """

    summary: dict[str, Any]
    history: pd.DataFrame
    measured: pd.DataFrame
    cell: Cell
    warnings: list[str]


def state_of_health(
    ageing: Ageing, log: Log, settings: LogSettings, measured: Measured | None = None, recalibrate: bool = False
) -> Health:
    """Age a battery along its log.

    Args:
        ageing: The cell's laws. They are not changed.
        log: The battery's use.
        settings: What the log does not say.
        measured: Capacities to compare with.
        recalibrate: Whether to fit one number, the pace of calendar ageing, to ``measured``.
    """
    cell = ageing.cell
    history, cycles, usage_notes = usage_of(cell, log, settings)
    notes = [*log.notes, *log.gap_notes(), *usage_notes]
    start = _damage_before(ageing, log, settings, notes)
    curve = damage_over(ageing, history, cycles, start)

    agreement: dict[str, float] = {}
    comparison = pd.DataFrame()
    if measured is not None:
        measured = within_log(measured, log, notes)
        errors = errors_pct(ageing, curve, measured)
        agreement["rmse_pct"] = rmse(errors)
        if recalibrate:
            ageing = recalibrated(ageing, fit_calendar_scale(ageing, curve, measured))
            cell = calibrated_cell(ageing, measured, notes)
            curve = damage_over(ageing, history, cycles, start)
            errors = errors_pct(ageing, curve, measured)
            agreement["calendar_scale"] = cell.ageing.calendar_scale
            agreement["rmse_calibrated_pct"] = rmse(errors)
            notes.append("The law was fitted to these measurements, so their agreement is no longer a check.")
        measured_pct = 100 * measured.soh
        comparison = pd.DataFrame(
            {"time": instants(measured.time), "measured_pct": measured_pct, "model_pct": measured_pct + errors}
        )

    fade = ageing.fade(curve.damage)
    exposure = Exposure(ageing)
    exposure.add(history, cycles, health=np.interp(cycles.end, curve.time, np.maximum(fade.health, LEAST_HEALTH)))
    loss = loss_interval(exposure, curve.time - curve.time[0], curve.damage)
    columns = _fade_columns(fade) | {"soh_low_pct": 100 * (1 - loss.high), "soh_high_pct": 100 * (1 - loss.low)}
    summary: dict[str, Any] = {name: values[-1] for name, values in columns.items()}
    summary |= agreement | outlook(ageing, history, curve, log.dated)
    summary |= life_interval(exposure, curve, summary["life_years"])
    summary |= exposure.grades(curve.seconds / YEAR)
    summary["life_evidence"] = exposure.grades(max(summary["life_years"], curve.seconds / YEAR))["evidence"]
    summary |= {"days": curve.seconds / DAY, "full_cycles": cycles.throughput.sum(), "gaps": len(log.gaps)}
    if charge := full_charge(cell, log, settings):
        summary["full_charge"] = charge

    if curve.seconds < _ALL_SEASONS_S:
        notes.append("The log is shorter than a year, so the end of life assumes that its season never ends.")
    notes += exposure.warnings(max(summary["life_years"], curve.seconds / YEAR))
    return Health(summary, pd.DataFrame(log.time_column(curve.time) | columns), comparison, cell, notes)


def _damage_before(ageing: Ageing, log: Log, settings: LogSettings, notes: list[str]) -> Damage:
    """The damage before the log starts, all of which counts as calendar damage."""
    if settings.start_soh_pct is not None:
        health = settings.start_soh_pct / 100
    elif "soh" in log.series and _LEAST_LOGGED_HEALTH < log.series["soh"][0] < 1:
        health = log.series["soh"][0]
        notes.append(f"Ageing starts from the {health:.1%} health that the log itself reports (--start-soh sets it).")
    else:
        health = 1.0
    return Damage(calendar=Effect(capacity=ageing.calendar_damage_at(1 - health)))


def _fade_columns(fade: Fade) -> dict[str, Array]:
    """Fade in percent. A law may run past an empty battery; the two losses then share the whole capacity."""
    overrun = np.maximum(fade.capacity_loss, 1)
    return {
        "soh_pct": 100 * (1 - fade.capacity_loss / overrun),
        "calendar_loss_pct": 100 * fade.calendar_loss / overrun,
        "cycle_loss_pct": 100 * fade.cycle_loss / overrun,
        "resistance_pct": 100 * (1 + fade.resistance_growth),
    }
