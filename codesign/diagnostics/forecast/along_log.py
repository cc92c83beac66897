"""Forecasts along a log, and their backtest against how it really ended."""

from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.cell import Cell
from codesign.constants import HOUR, ZERO_C, Array
from codesign.diagnostics.agreement import rmse
from codesign.diagnostics.forecast.forecaster import Forecast, Forecaster
from codesign.diagnostics.logs import ASSUMED_C, Log
from codesign.diagnostics.usage import LogSettings, cell_counts
from codesign.errors import InputError

_REST_SHARE = 0.02  # of the log's greatest discharge current; less is a rest
_SHORTEST_STEP_S = 1e-3  # for the current that a change of SOC implies
_UNITS = {"time": "s", "temperature": "c"}  # of the quantities that are forecast, as they end a column's name


@dataclass(frozen=True)
class Forecasts:
    """The forecasts along one log.

    Attributes:
        summary: The fields of the latest ``Forecast``, and after a backtest its figures under ``backtest``.
        history: A row for each forecast, with each interval in two columns, such as ``end_time_low_s`` and
            ``end_time_high_s``.
        warnings: What was assumed.
    """

    summary: dict[str, Any]
    history: pd.DataFrame
    warnings: list[str]


class _Sample(NamedTuple):
    """One cell's reading: the arguments of ``Forecaster.update``."""

    time_s: float
    current_a: float
    voltage_v: float | None
    temperature_c: float | None
    soc_pct: float | None


def forecast_log(
    cell: Cell,
    log: Log,
    settings: LogSettings,
    ambient_c: float | None,
    target_c: float,
    until_s: float | None,
    backtest: bool,
) -> Forecasts:
    """Feed a log to a forecaster, up to its last discharge.

    Args:
        cell: The cell that the log's battery is made of.
        log: Its current or its SOC, and any voltage and temperatures.
        settings: The counts of cells and the SOC at the start, where the log does not show them.
        ambient_c: The air's temperature in °C. If None, the first that is logged, of the air or else of the cell.
        target_c: The temperature wanted for a fast charge, in °C.
        until_s: The time on the log's clock after which nothing is fed.
        backtest: Whether to take the last discharge as the true end, and score every forecast against it.
    """
    samples = _samples(cell, log, settings, until_s)
    last = samples[-1]
    if ambient_c is None and "ambient" in log.series:
        ambient_c = float(log.series["ambient"][0] - ZERO_C)
    forecaster = Forecaster(cell, settings.start_soc_pct, ambient_c, target_c)
    made = [forecast for sample in samples if (forecast := forecaster.update(*sample))]
    up_to_date = made and made[-1].time_s >= last.time_s
    if not up_to_date and (final := forecaster.forecast()):
        made.append(final)
    if not made:
        raise InputError(f"{log.name}: there is no net discharge to forecast from.\nGive at least 10 s of discharge.")

    history = _history(made)
    summary = asdict(made[-1])
    if backtest:
        summary["backtest"] = _backtest(history, last)
    notes = [*log.notes, *log.gap_notes(), *_assumptions(cell, samples[0], settings, ambient_c)]
    return Forecasts(summary, history, notes)


def _samples(cell: Cell, log: Log, settings: LogSettings, until_s: float | None) -> list[_Sample]:
    """The log as one of its cells saw it, up to the last discharge that is not after ``until_s``."""
    if until_s is not None:
        log = _until(log, until_s)
    counts = cell_counts(cell, log, settings)
    series = log.series
    current = _cell_current(cell, log, counts.parallel)
    discharging = current > max(_REST_SHARE * current.max(), 0)
    if not discharging.any():
        raise InputError(
            f"{log.name}: the cell is never discharged here.\nPositive current discharges, "
            "unless voltage or SOC shows otherwise."
        )
    count = np.flatnonzero(discharging)[-1] + 1
    absent = np.full(count, None)
    voltage = series["voltage"] / counts.series if "voltage" in series else absent
    celsius = series["temperature"] - ZERO_C if "temperature" in series else absent
    soc_pct = 100 * series["soc"] if "soc" in series else absent
    columns = [column[:count].tolist() for column in (log.time, current, voltage, celsius, soc_pct)]
    return list(map(_Sample, *columns))


def _until(log: Log, until_s: float) -> Log:
    """The log without what came after a time."""
    seen = log.time <= until_s
    if not seen.any():
        raise InputError(
            f"{log.name}: it starts at {log.time[0]:,.0f} s, after {until_s:,.0f} s.\nGive a later --until."
        )
    return replace(log, time=log.time[seen], series={name: values[seen] for name, values in log.series.items()})


def _cell_current(cell: Cell, log: Log, parallel: int) -> Array:
    """Amperes in one cell: as logged, or else as the changes of SOC imply."""
    if "current" in log.series or "soc" not in log.series:
        return log.need("current") / parallel
    soc = log.series["soc"]
    fall_per_second = -np.diff(soc, prepend=soc[0]) / np.maximum(log.steps, _SHORTEST_STEP_S)
    return fall_per_second * cell.capacity_ah * HOUR


def _assumptions(cell: Cell, first: _Sample, settings: LogSettings, ambient_c: float | None) -> list[str]:
    notes = []
    if ambient_c is None:
        air_c = ASSUMED_C if first.temperature_c is None else first.temperature_c
        notes.append(f"The air is taken to be at {air_c:.1f} °C (--ambient sets it).")
    if settings.start_soc_pct is None and first.soc_pct is None and first.voltage_v is None:
        notes.append("The log has no SOC or voltage, so the cell is taken to start full (--start-soc sets it).")
    if not cell.thermal.radius_mm and not cell.thermal.core_k_per_w:
        notes.append(f"{cell.name} gives no radius or fitted thermal values, so its shape and cooling are assumed.")
    return notes


def _history(forecasts: list[Forecast]) -> pd.DataFrame:
    history = pd.DataFrame(map(asdict, forecasts))
    for quantity, unit in _UNITS.items():
        intervals = history.pop(f"end_{quantity}_interval_{unit}")
        history[[f"end_{quantity}_low_{unit}", f"end_{quantity}_high_{unit}"]] = intervals.tolist()
    return history


def _backtest(history: pd.DataFrame, end: _Sample) -> dict[str, float]:
    """The errors of the forecasts and of the mean-load baseline, and how often the interval held the truth."""
    figures: dict[str, float] = {"forecasts": len(history)}
    for quantity, truth in (("time", end.time_s), ("temperature", end.temperature_c)):
        if truth is None:
            continue
        unit = _UNITS[quantity]
        low = history[f"end_{quantity}_low_{unit}"]
        high = history[f"end_{quantity}_high_{unit}"]
        figures[f"true_end_{quantity}_{unit}"] = truth
        figures[f"{quantity}_coverage_pct"] = 100 * np.mean((low <= truth) & (truth <= high))
        figures[f"{quantity}_rmse_{unit}"] = rmse(history[f"end_{quantity}_{unit}"] - truth)
        figures[f"baseline_{quantity}_rmse_{unit}"] = rmse(history[f"baseline_end_{quantity}_{unit}"] - truth)
    return figures
