"""What a log shows of a battery's use: SOC, temperature and cycles."""

from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.history import History
from codesign.battery.ageing.rainflow import Cycles
from codesign.battery.cell import Cell
from codesign.constants import DAY, HOUR, ZERO_C, Array
from codesign.diagnostics.logs import ASSUMED_C, Log
from codesign.errors import InputError
from codesign.files.schema import Section, key

_SOC_TICK = 0.0101  # SOC is logged in whole percent, or finer
_ONE_CELL_MARGIN = 1.3  # a voltage below this many times a cell's greatest is one cell's
_WIDEST_COUNTED_SWING = 1.1  # capacities; more means a wrong count of cells, or a sensor that drifts
_DRIVING_M_PER_HOUR = 60e3  # assumed, for the C-rate of driving that only the odometer shows
_DEEPEST_UNSEEN_CYCLE = 0.8  # a day with more driving has more than one cycle


class LogSettings(Section):
    """What a log does not say about its battery."""

    series: int | None = key(None, "Cells in series. Unset: the cell's usual pack.", ge=1, le=5000)
    parallel: int | None = key(None, "Cells in parallel. Unset: the cell's usual pack.", ge=1, le=5000)
    start_soh_pct: float | None = key(None, "Health when the log starts. Unset: as logged, or 100.", gt=30, le=100)
    start_soc_pct: float | None = key(None, "SOC at the start of a log of current alone.", ge=0, le=100)
    temperature_c: float | None = key(None, "For a log without temperatures.", ge=-60, le=80)
    consumption_wh_per_km: float | None = key(None, "For the odometer. Unset: the cell's usual pack's.", gt=0)
    auxiliary_kw: float = key(0.0, "Drawn during a full charge, where the log does not say.", ge=0)


class CellCounts(NamedTuple):
    """The cells that a log's voltage and current belong to."""

    series: int
    parallel: int

    @property
    def cells(self) -> int:
        """How many there are in all."""
        return self.series * self.parallel


class Usage(NamedTuple):
    """SOC and temperature along a log, its cycles, each with the time of its ``end``, and what had to be assumed."""

    history: History
    cycles: Cycles
    notes: list[str]


def cell_counts(cell: Cell, log: Log, settings: LogSettings) -> CellCounts:
    """The counts that the user gives; or else one cell, if the voltage is one cell's; or else the usual pack's."""
    volts = np.median(log.series["voltage"]) if "voltage" in log.series else None
    likely = CellCounts(cell.pack.series, cell.pack.parallel)
    if volts and volts < _ONE_CELL_MARGIN * cell.limits.voltage_max_v:
        likely = CellCounts(1, 1)
    elif volts and likely.series == 1:
        likely = likely._replace(series=round(volts / cell.nominal_voltage_v))
    return CellCounts(settings.series or likely.series, settings.parallel or likely.parallel)


def soc_at_rest(cell: Cell, volts: float) -> float:
    """The SOC, as a fraction, at which a rested cell has this voltage."""
    return float(np.interp(volts, cell.ocv.voltage_v, cell.ocv.soc_pct)) / 100


def usage_of(cell: Cell, log: Log, settings: LogSettings) -> Usage:
    """What the ageing laws need from a log."""
    notes: list[str] = []
    kelvin = _temperature(log, settings, notes)
    if "current" in log.series and "soc" not in log.series:
        soc = _counted_soc(cell, log, settings, notes)
    else:
        soc = log.need("soc")
    history = History(log.time, np.clip(soc, 0, 1), kelvin)
    if log.averaged:  # the step from one period's mean to the next is no cycle
        cycles = Cycles(*np.empty((len(Cycles._fields), 0)))
    else:
        cycles = timed_cycles(history, rounded="soc" in log.series)

    if "odometer" in log.series:
        if wh_per_km := settings.consumption_wh_per_km or cell.pack.consumption_wh_per_km:
            pack_kwh = cell_counts(cell, log, settings).cells * cell.energy_kwh
            unseen = _unseen_driving(log, history, soc_per_metre=wh_per_km / 1e6 / pack_kwh)
            cycles = Cycles(*map(np.append, cycles, unseen))
        else:
            notes.append(
                f"{log.name}: the odometer was not used; give --consumption in Wh/km, with --series and --parallel."
            )
    return Usage(history, cycles, notes)


def _temperature(log: Log, settings: LogSettings, notes: list[str]) -> Array:
    """Kelvin at each sample: as the user gives it, or else as logged, or else assumed."""
    if settings.temperature_c is not None:
        return np.full(len(log.time), ZERO_C + settings.temperature_c)
    if "temperature" in log.series:
        return log.series["temperature"]
    notes.append(f"{log.name}: there is no temperature, so {ASSUMED_C:g} °C was assumed (--temperature sets it).")
    return np.full(len(log.time), ZERO_C + ASSUMED_C)


def _counted_soc(cell: Cell, log: Log, settings: LogSettings, notes: list[str]) -> Array:
    """SOC by coulomb counting: from the given start, or else from the first voltage, or else centred on a half."""
    counts = cell_counts(cell, log, settings)
    drawn = np.cumsum(log.series["current"] * log.flow_seconds) / (cell.capacity_ah * HOUR * counts.parallel)
    if np.ptp(drawn) > _WIDEST_COUNTED_SWING:
        raise InputError(
            f"{log.name}: the current moves {np.ptp(drawn):.1f} times the capacity of "
            f"{counts.parallel} × {cell.name}.\n"
            "Give the cells in parallel with --parallel, or add a soc_pct column if the sensor drifts."
        )
    if settings.start_soc_pct is not None:
        start = settings.start_soc_pct / 100
    elif "voltage" in log.series:
        by_voltage = soc_at_rest(cell, log.series["voltage"][0] / counts.series)
        never_empty = drawn.max()
        never_overfull = 1 + drawn.min()
        start = min(max(by_voltage, never_empty), never_overfull)
        notes.append(
            f"{log.name}: SOC was counted from the current, from {start:.0%} by the first voltage "
            "(--start-soc sets it)."
        )
    else:
        start = 0.5 + (drawn.max() + drawn.min()) / 2
        notes.append(
            f"{log.name}: SOC was counted from the current of {counts.parallel} in parallel, "
            "and centred on 50 % (see --start-soc)."
        )
    return start - drawn


def timed_cycles(history: History, rounded: bool = False) -> Cycles:
    """Rainflow cycles whose ``end`` is a time in seconds. A SOC that was logged, and not counted, is ``rounded``."""
    cycles = history.cycles(repeating=False, seconds=_seconds_of_changes(history) if rounded else None)
    return cycles._replace(end=history.time[cycles.end.astype(int)])


def _seconds_of_changes(history: History) -> Array:
    """How long each change of a rounded SOC took. A single tick has built up since the change before it."""
    moved = np.abs(np.diff(history.soc))
    seconds = np.diff(history.time)
    changes = np.flatnonzero(moved)
    since_last_change = np.diff(history.time[changes + 1], prepend=history.time[0])
    seconds[changes] = np.where(moved[changes] <= _SOC_TICK, since_last_change, seconds[changes])
    return seconds


def _unseen_driving(log: Log, history: History, soc_per_metre: float) -> Cycles:
    """A cycle a day for the driving that the odometer shows and the SOC readings do not."""
    time = history.time
    unseen_so_far = log.series["odometer"] * soc_per_metre
    if not log.averaged:
        falls = np.maximum(-np.diff(history.soc), 0)
        unseen_so_far = unseen_so_far - np.append(0, np.cumsum(falls))
    day_edges = np.append(np.arange(time[0], time[-1], DAY), time[-1])
    day_middles = (day_edges[1:] + day_edges[:-1]) / 2
    unseen = np.maximum(np.diff(np.interp(day_edges, time, unseen_so_far)), 0)
    depth = np.clip(unseen, 1e-9, _DEEPEST_UNSEEN_CYCLE)
    c_rate = np.full(len(depth), soc_per_metre * _DRIVING_M_PER_HOUR)
    return Cycles(
        range=depth,
        mean=np.interp(day_middles, time, history.soc),
        share=unseen / depth,
        c_rate=c_rate,
        kelvin=np.interp(day_middles, time, history.kelvin),
        end=day_edges[1:],
        charge_c_rate=c_rate,  # assumed, since the log does not show the charging either
        discharge_c_rate=c_rate,
    )
