"""Forecasts along a log, and their backtest against how it really ended."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.cell import Cell
from codesign.constants import HOUR, ZERO_C
from codesign.diagnostics.forecast.forecaster import Forecaster
from codesign.diagnostics.logs import Log
from codesign.diagnostics.usage import LogSettings, counts_for
from codesign.errors import InputError


@dataclass(frozen=True)
class Forecasts:
    """``summary`` is the latest forecast, and ``history`` holds every one along the log."""

    summary: dict[str, Any]
    history: pd.DataFrame
    warnings: list[str]


def _backtest(history: pd.DataFrame, end_s: float, end_c: float | None) -> dict[str, float]:
    """Both methods' errors over all forecasts, and how often the interval held the truth."""
    figures = {"forecasts": len(history), "true_end_time_s": end_s}
    truths = [("time", "s", end_s)] + ([("temperature", "c", end_c)] if end_c is not None else [])
    for name, unit, truth in truths:
        low, high = np.array(history[f"end_{name}_interval_{unit}"].tolist()).T
        figures |= {
            f"true_end_{name}_{unit}": truth,
            f"{name}_coverage_pct": 100 * np.mean((low <= truth) & (truth <= high)),
        }
        for method in ("", "baseline_"):
            figures[f"{method}{name}_rmse_{unit}"] = np.sqrt(
                np.mean((history[f"{method}end_{name}_{unit}"] - truth) ** 2)
            )
    return figures


def forecast_log(
    cell: Cell,
    log: Log,
    settings: LogSettings,
    ambient_c: float | None,
    target_c: float,
    until_s: float | None,
    backtest: bool,
) -> Forecasts:
    """Feed a log to a forecaster, up to its last discharge or to ``until_s``."""
    (series, parallel), time, found = counts_for(cell, log, settings), log.time, log.series
    if "current" in found or "soc" not in found:
        current = log.need("current") / parallel
    else:
        current = -np.append(0, np.diff(found["soc"]) / np.maximum(np.diff(time), 1e-3)) * cell.capacity_ah * HOUR
    loaded = np.flatnonzero(
        (current > 0.02 * current.max()) & (current > 0) & (time <= (np.inf if until_s is None else until_s))
    )
    if not len(loaded):
        raise InputError(
            f"{log.name}: the cell is never discharged here.\nPositive current discharges, "
            "unless voltage or SOC shows otherwise."
        )
    last, absent = loaded[-1], np.full(len(time), None)
    voltage = found["voltage"] / series if "voltage" in found else absent
    celsius = found["temperature"] - ZERO_C if "temperature" in found else absent
    soc = 100 * found["soc"] if "soc" in found else absent
    if ambient_c is None and "ambient" in found:
        ambient_c = float(found["ambient"][0] - ZERO_C)
    notes = [*log.notes, *log.gap_notes()]
    if ambient_c is None:
        notes.append(
            f"The air is taken to be at {25 if celsius[0] is None else celsius[0]:.1f} °C (--ambient sets it)."
        )
    if settings.start_soc_pct is None and soc is absent and voltage is absent:
        notes.append("The log has no SOC or voltage, so the cell is taken to start full (--start-soc sets it).")
    if not cell.thermal.radius_mm and not cell.thermal.core_k_per_w:
        notes.append(f"{cell.name} gives no radius or fitted thermal values, so its shape and cooling are assumed.")
    forecaster = Forecaster(cell, settings.start_soc_pct, ambient_c, target_c)
    samples = zip(*(column[: last + 1].tolist() for column in (time, current, voltage, celsius, soc)), strict=True)
    made = [forecast for sample in samples if (forecast := forecaster.update(*sample))]
    if final := forecaster.forecast() if not made or made[-1].time_s < time[last] else None:
        made.append(final)
    if not made:
        raise InputError(f"{log.name}: there is no net discharge to forecast from.\nGive at least 10 s of discharge.")
    history, summary = pd.DataFrame(map(asdict, made)), asdict(made[-1])
    if backtest:
        summary["backtest"] = _backtest(history, time[last], celsius[last])
    for name, unit in (("time", "s"), ("temperature", "c")):
        history[[f"end_{name}_low_{unit}", f"end_{name}_high_{unit}"]] = history.pop(
            f"end_{name}_interval_{unit}"
        ).tolist()
    return Forecasts(summary, history, notes)
