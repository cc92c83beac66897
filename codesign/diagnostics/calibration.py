"""The ageing model beside capacities that were measured on the same battery, and its pace fitted to them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from codesign.battery.ageing.evidence import cycle_standing
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.named_laws import PluginLaw
from codesign.battery.cell import Cell
from codesign.constants import DAY, Array
from codesign.diagnostics.damage import DamageCurve
from codesign.diagnostics.logs import Log, Measured
from codesign.errors import InputError

_LOG_SCALE_RANGE = (-5, 5)  # the pace may fall or rise about 150-fold
_SETTINGS_BESIDE_THE_CELL = {"calendar_scale", "cycle_scale", "cycle_life_file", "extrapolate"}


def within_log(measured: Measured, log: Log, notes: list[str]) -> Measured:
    """The measurements that lie within a day of the log. Any others are counted in ``notes``."""
    inside = (measured.time >= log.time[0] - DAY) & (measured.time <= log.time[-1] + DAY)
    if not log.dated or not inside.any():
        raise InputError(
            f"{log.name}: no measurement falls within this log's dates.\nGive a dated log that covers them."
        )
    if not inside.all():
        notes.append(f"{(~inside).sum()} measurements lie outside the log and were left out.")
    return Measured(measured.time[inside], measured.soh[inside])


def errors_pct(ageing: Ageing, curve: DamageCurve, measured: Measured) -> Array:
    """Modelled less measured health at each measurement, in points."""
    modelled = np.interp(measured.time, curve.time, ageing.health(curve.damage))
    return 100 * (modelled - measured.soh)


def fit_calendar_scale(ageing: Ageing, curve: DamageCurve, measured: Measured) -> float:
    """The factor on the pace of calendar ageing along the curve that best meets the measurements."""
    at_start = curve.first.calendar
    since_start = curve.damage.calendar - at_start

    def squared_error(log_scale: float) -> float:
        damage = replace(curve.damage, calendar=at_start + since_start * np.exp(log_scale))
        return np.sum(errors_pct(ageing, DamageCurve(curve.time, damage), measured) ** 2)

    return float(np.exp(minimize_scalar(squared_error, bounds=_LOG_SCALE_RANGE).x))


def recalibrated(ageing: Ageing, factor: float) -> Ageing:
    """The laws with calendar ageing ``factor`` times as fast. Any held-out error was that of the law before."""
    scaled = ageing.with_calendar_scale(factor)
    laws = scaled.cell.ageing
    evidence = laws.calendar_evidence.model_copy(update={"basis": "calibrated", "held_out_ratio": None})
    scaled.cell = scaled.cell.model_copy(update={"ageing": laws.model_copy(update={"calendar_evidence": evidence})})
    return scaled


def calibrated_cell(ageing: Ageing, measured: Measured, notes: list[str]) -> Cell:
    """The cell of recalibrated laws, with the cycle law that they were fitted beside.

    Settings that shaped the fit and that the cell does not hold are named in ``notes``.
    """
    cell = ageing.cell
    settings = ageing.settings
    laws = cell.ageing
    if settings.cycle_law and not settings.cycle_life_file:
        is_plugin = isinstance(ageing.cycle_law, PluginLaw)  # which the cell's own scale was not applied to
        scale = 1.0 if is_plugin else laws.cycle_scale
        laws = laws.model_copy(update={"cycle_law": settings.cycle_law, "cycle_scale": scale, "anchors": ()})
        if cycle_standing(ageing).basis == "assumed":
            evidence = laws.cycle_evidence.model_copy(update={"basis": "assumed", "held_out_ratio": None})
            laws = laws.model_copy(update={"cycle_evidence": evidence})
    if not_held := settings.model_dump(include=_SETTINGS_BESIDE_THE_CELL, exclude_defaults=True):
        notes.append(f"The recalibrated cell does not hold {', '.join(not_held)}; set the same wherever it is used.")
    origin = f"calendar_scale is fitted to {len(measured.time)} measured capacities."
    return cell.model_copy(update={"ageing": laws, "sources": cell.sources | {"calibration": origin}})
