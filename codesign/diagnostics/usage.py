"""What a log shows of a battery's use: SOC, temperature and cycles."""

import numpy as np

from codesign.battery.ageing.model import History
from codesign.battery.ageing.rainflow import Cycles
from codesign.battery.cell import Cell
from codesign.constants import DAY, HOUR, ZERO_C, Array
from codesign.diagnostics.logs import Log
from codesign.errors import InputError
from codesign.files.schema import Section, key

_DRIVING_KMH = 60.0  # assumed, for the C-rate of driving that only the odometer shows
_TICK = 0.0101  # SOC is logged in whole percent, or finer


class LogSettings(Section):
    """What a log does not say about its battery."""

    series: int | None = key(None, "Cells in series. Unset: the cell's usual pack.", ge=1, le=5000)
    parallel: int | None = key(None, "Cells in parallel. Unset: the cell's usual pack.", ge=1, le=5000)
    start_soh_pct: float | None = key(None, "Health when the log starts. Unset: as logged, or 100.", gt=30, le=100)
    start_soc_pct: float | None = key(None, "SOC at the start of a log of current alone.", ge=0, le=100)
    temperature_c: float | None = key(None, "For a log without temperatures.", ge=-60, le=80)
    consumption_wh_per_km: float | None = key(None, "For the odometer. Unset: the cell's usual pack's.", gt=0)
    auxiliary_kw: float = key(0.0, "Drawn during a full charge, where the log does not say.", ge=0)


def counts_for(cell: Cell, log: Log, settings: LogSettings) -> tuple[int, int]:
    """The cells in series and parallel that a log's voltage and current belong to. Its voltage may show it is one."""
    volts = np.median(log.series["voltage"]) if "voltage" in log.series else None
    if volts and volts < 1.3 * cell.limits.voltage_max_v:
        return settings.series or 1, settings.parallel or 1
    series = cell.pack.series if cell.pack.series > 1 or not volts else round(volts / cell.nominal_voltage_v)
    return settings.series or series, settings.parallel or cell.pack.parallel


def _soc_of(cell: Cell, log: Log, settings: LogSettings, notes: list[str]) -> Array:
    """The log's SOC, or else its current counted from a given SOC, or from the first voltage."""
    if "soc" in log.series or "current" not in log.series:
        return np.clip(log.need("soc"), 0, 1)
    series, parallel = counts_for(cell, log, settings)
    drop = np.cumsum(log.series["current"] * log.seconds) / (cell.capacity_ah * HOUR * parallel)
    if np.ptp(drop) > 1.1:
        raise InputError(
            f"{log.name}: the current moves {np.ptp(drop):.1f} times the capacity of {parallel} × {cell.name}.\n"
            "Give the cells in parallel with --parallel, or add a soc_pct column if the sensor drifts."
        )
    if settings.start_soc_pct is not None:
        start = settings.start_soc_pct / 100
    elif "voltage" in log.series:
        start = np.interp(log.series["voltage"][0] / series, cell.ocv.voltage_v, cell.ocv.soc_pct) / 100
        start = min(max(start, drop.max()), 1 + drop.min())
        notes.append(
            f"{log.name}: SOC was counted from the current, from {start:.0%} by the first voltage "
            "(--start-soc sets it)."
        )
    else:
        start = 0.5 + (drop.max() + drop.min()) / 2
        notes.append(
            f"{log.name}: SOC was counted from the current of {parallel} in parallel, "
            "and centred on 50 % (see --start-soc)."
        )
    return np.clip(start - drop, 0, 1)


def _unseen_driving(history: History, metres: Array, per_metre: float, averaged: bool) -> Cycles:
    """A cycle a day for the driving that the odometer shows and the SOC readings do not."""
    time = history.time
    days = np.append(np.arange(time[0], time[-1], DAY), time[-1])
    falls = np.append(0, np.cumsum(np.maximum(-np.diff(history.soc), 0))) * (not averaged)
    unseen = np.maximum(np.diff(np.interp(days, time, metres * per_metre - falls)), 0)
    middle, depth = (days[1:] + days[:-1]) / 2, np.clip(unseen, 1e-9, 0.8)
    soc, kelvin = (np.interp(middle, time, series) for series in history[1:])
    return Cycles(depth, soc, unseen / depth, np.full(len(depth), per_metre * _DRIVING_KMH * 1e3), kelvin, days[1:])


def _seconds_of_changes(history: History) -> Array:
    """How long each change of a logged SOC took. One tick of a rounded reading built up since the tick before."""
    moved, seconds = np.abs(np.diff(history.soc)), np.diff(history.time)
    changes = np.flatnonzero(moved)
    since = np.diff(history.time[changes + 1], prepend=history.time[0])
    seconds[changes] = np.where(moved[changes] <= _TICK, since, seconds[changes])
    return seconds


def timed_cycles(history: History, rounded: bool = False) -> Cycles:
    """Rainflow cycles whose ``end`` is a time. A SOC that was logged, and not counted, may be ``rounded``."""
    cycles = history.cycles(repeating=False, seconds=_seconds_of_changes(history) if rounded else None)
    return cycles._replace(end=history.time[cycles.end.astype(int)])


def usage_of(cell: Cell, log: Log, settings: LogSettings, notes: list[str]) -> tuple[History, Cycles]:
    """SOC and temperature along a log, and its cycles. What had to be assumed is added to ``notes``."""
    given = settings.temperature_c
    if "temperature" not in log.series and given is None:
        notes.append(f"{log.name}: there is no temperature, so 25 °C was assumed (--temperature sets it).")
    kelvin = log.series.get("temperature") if given is None else None
    history = History(
        log.time,
        _soc_of(cell, log, settings, notes),
        np.full(len(log.time), ZERO_C + (25 if given is None else given)) if kelvin is None else kelvin,
    )
    cycles = Cycles(*np.empty((6, 0))) if log.averaged else timed_cycles(history, rounded="soc" in log.series)
    consumption = settings.consumption_wh_per_km or cell.pack.consumption_wh_per_km
    if "odometer" in log.series and not consumption:
        notes.append(
            f"{log.name}: the odometer was not used; give --consumption in Wh/km, with --series and --parallel."
        )
    elif "odometer" in log.series and consumption:
        per_metre = consumption / 1e6 / (np.prod(counts_for(cell, log, settings)) * cell.energy_kwh)
        unseen = _unseen_driving(history, log.series["odometer"], per_metre, log.averaged)
        cycles = Cycles(*map(np.append, cycles, unseen))
    return history, cycles
