"""State of health from a usage log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from codesign.battery.ageing import LONGEST_LIFE, Ageing, Exposure, History
from codesign.battery.cell import Cell
from codesign.battery.logs import Log
from codesign.battery.rainflow import Cycles
from codesign.constants import DAY, HOUR, KWH, YEAR, ZERO_C, Array
from codesign.files.errors import InputError
from codesign.files.schema import Section, key
from codesign.files.times import instants

_POINTS = 1500
_DRIVING_KMH = 60.0  # assumed, for the C-rate of driving that only the odometer shows
_LOWER_BY = (10, 20, 30)


class LogSettings(Section):
    """What a log does not say about its battery."""

    series: int | None = key(None, "Cells in series. Unset: the cell's usual pack.", ge=1, le=5000)
    parallel: int | None = key(None, "Cells in parallel. Unset: the cell's usual pack.", ge=1, le=5000)
    start_soh_pct: float = key(100.0, "Health when the log starts.", gt=30, le=100)
    start_soc_pct: float | None = key(None, "SOC at the start of a log of current alone.", ge=0, le=100)
    temperature_c: float | None = key(None, "For a log without temperatures.", ge=-60, le=80)
    consumption_wh_per_km: float | None = key(None, "For the odometer. Unset: the cell's usual pack's.", gt=0)
    auxiliary_kw: float = key(0.0, "Drawn during a full charge, where the log does not say.", ge=0)


@dataclass(frozen=True)
class Health:
    """``summary`` holds the figures, ``history`` the health over time, and ``cell`` the law as it was used."""

    summary: dict[str, Any]
    history: pd.DataFrame
    measured: pd.DataFrame
    cell: Cell
    warnings: list[str]


def counts_for(cell: Cell, log: Log, settings: LogSettings) -> tuple[int, int]:
    """The cells in series and parallel that a log's voltage and current belong to. Its voltage may show it is one."""
    volts = np.median(log.series["voltage"]) if "voltage" in log.series else None
    if volts and volts < 1.3 * cell.limits.voltage_max_v:
        return settings.series or 1, settings.parallel or 1
    series = cell.pack.series if cell.pack.series > 1 or not volts else round(volts / cell.nominal_voltage_v)
    return settings.series or series, settings.parallel or cell.pack.parallel


def soc_of(cell: Cell, log: Log, settings: LogSettings, notes: list[str]) -> Array:
    """The log's SOC, or else its current counted from a given SOC, or from the first voltage."""
    if "soc" in log.series or "current" not in log.series:
        return np.clip(log.need("soc"), 0, 1)
    series, parallel = counts_for(cell, log, settings)
    seconds = np.diff(log.time, prepend=log.time[0])
    seconds[log.gaps + 1] = 0
    drop = np.cumsum(log.series["current"] * seconds) / (cell.capacity_ah * HOUR * parallel)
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


def timed_cycles(history: History) -> Cycles:
    """Rainflow cycles whose ``end`` is a time."""
    cycles = history.cycles(repeating=False)
    return cycles._replace(end=history.time[cycles.end.astype(int)])


def damage_over(ageing: Ageing, history: History, cycles: Cycles, start: Array) -> tuple[Array, Array]:
    """Times, and the damage vector at each. Throughput is in shares of the present capacity, so fade feeds back."""
    times = np.linspace(history.time[0], history.time[-1], _POINTS)
    damage = np.tile(start[:, None], _POINTS)
    damage[::2] += [np.interp(times, history.time, row) for row in ageing.calendar(history)]
    place = np.clip(np.ceil((cycles.end - times[0]) / (times[1] - times[0])).astype(int), 1, _POINTS - 1)
    health = np.ones(_POINTS)
    for _ in range(12):
        before, health = health, np.maximum(ageing.health(damage), 0.05)
        if np.abs(health - before).max() < 1e-4 and damage[1].any():
            break
        amounts = ageing.cycling(cycles, ((health + np.append(health[0], health[:-1])) / 2)[place])
        damage[1::2] = start[1::2, None] + [np.cumsum(np.bincount(place, row, _POINTS)) for row in amounts]
    return times, damage


def capacity_from_charge(charged_kwh: float, auxiliary_kwh: float, nominal_kwh: float) -> float:
    """Capacity as a share of nominal, from a charge from empty to full (Marinelli and others, 2023)."""
    return (charged_kwh - auxiliary_kwh) / nominal_kwh


def full_charge(cell: Cell, log: Log, settings: LogSettings) -> dict[str, float] | None:
    """The capacity that the log's largest charge shows, if it covers 70 % of the range or more."""
    if not {"current", "voltage"} <= log.series.keys():
        return None
    series, parallel = counts_for(cell, log, settings)
    seconds, current = np.diff(log.time, prepend=log.time[0]), log.series["current"]
    seconds[log.gaps + 1] = 0
    joules = np.maximum(-current, 0) * log.series["voltage"] * seconds
    stretch = np.cumsum(current > 0.02 * cell.capacity_ah * parallel)
    own = np.flatnonzero((stretch == np.bincount(stretch, joules).argmax()) & (joules > 0))
    if not len(own):
        return None
    ends, grid = [max(own[0] - 1, 0), own[-1]], np.linspace(0, 100, 201)
    socs = 100 * log.series["soc"][ends] if "soc" in log.series else np.array([0, 100])
    stored = np.append(0, np.cumsum(np.interp(grid[1:], cell.ocv.soc_pct, cell.ocv.voltage_v)))
    share = np.diff(np.interp(socs, grid, stored))[0] / stored[-1]
    auxiliary = (log.series.get("auxiliary", settings.auxiliary_kw * 1e3) * seconds)[own].sum() / KWH
    nominal = series * parallel * cell.energy_kwh
    capacity = capacity_from_charge(joules[own].sum() / KWH, auxiliary, nominal * max(share, 1e-9))
    if share < 0.7 or capacity < 0.5:
        return None
    return {
        "capacity_pct": 100 * capacity,
        "charged_kwh": joules[own].sum() / KWH,
        "auxiliary_kwh": auxiliary,
        "range_pct": 100 * share,
    }


def _history(cell: Cell, log: Log, settings: LogSettings, notes: list[str]) -> tuple[History, Cycles]:
    given = settings.temperature_c
    if "temperature" not in log.series and given is None:
        notes.append(f"{log.name}: there is no temperature, so 25 °C was assumed (--temperature sets it).")
    kelvin = log.series.get("temperature") if given is None else None
    history = History(
        log.time,
        soc_of(cell, log, settings, notes),
        np.full(len(log.time), ZERO_C + (25 if given is None else given)) if kelvin is None else kelvin,
    )
    cycles = Cycles(*np.empty((6, 0))) if log.averaged else timed_cycles(history)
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


def state_of_health(
    ageing: Ageing,
    log: Log,
    settings: LogSettings,
    measured: tuple[Array, Array] | None = None,
    recalibrate: bool = False,
) -> Health:
    """Age a battery along its log. Recalibrating fits one number, the pace of calendar ageing, to the measurements."""
    cell, notes = ageing.cell, [*log.notes, *log.gap_notes()]
    history, cycles = _history(cell, log, settings, notes)
    start = np.array([(1 - settings.start_soh_pct / 100) ** (1 / ageing.exponents[0]), 0, 0, 0])
    times, damage = damage_over(ageing, history, cycles, start)
    summary: dict[str, Any] = {}
    compared = pd.DataFrame()
    if measured is not None:
        inside = (measured[0] >= times[0] - DAY) & (measured[0] <= times[-1] + DAY)
        if not log.dated or not inside.any():
            raise InputError(
                f"{log.name}: no measurement falls within this log's dates.\nGive a dated log that covers them."
            )
        notes += [f"{(~inside).sum()} measurements lie outside the log and were left out."] * (not inside.all())
        when, found = measured[0][inside], measured[1][inside]

        def errors(scale: float = 1.0) -> Array:
            scaled = [start[0] + scale * (damage[0] - start[0]), *damage[1:]]
            return 100 * (np.interp(when, times, ageing.health(scaled)) - found)

        summary["rmse_pct"] = np.sqrt(np.mean(errors() ** 2))
        if recalibrate:
            scale = float(np.exp(minimize_scalar(lambda x: np.sum(errors(np.exp(x)) ** 2), bounds=(-5, 5)).x))
            spec = cell.ageing.model_copy(update={"calendar_scale": cell.ageing.calendar_scale * scale})
            sources = cell.sources | {"calibration": f"calendar_scale is fitted to {len(when)} measured capacities."}
            ageing.cell = cell = cell.model_copy(update={"ageing": spec, "sources": sources})
            ageing.calendar_scale *= scale
            times, damage = damage_over(ageing, history, cycles, start)
            summary |= {"calendar_scale": spec.calendar_scale, "rmse_calibrated_pct": np.sqrt(np.mean(errors() ** 2))}
            notes.append("The law was fitted to these measurements, so their agreement is no longer a check.")
        compared = pd.DataFrame(
            {"time": instants(when), "measured_pct": 100 * found, "model_pct": 100 * found + errors()}
        )
    calendar, cycle, *growth = ageing.losses(damage)
    cap = np.maximum(calendar + cycle, 1)  # a law may run past an empty battery
    curves = {
        "soh_pct": 100 * (1 - (calendar + cycle) / cap),
        "calendar_loss_pct": 100 * calendar / cap,
        "cycle_loss_pct": 100 * cycle / cap,
        "resistance_pct": 100 * (1 + sum(growth)),
    }
    summary = (
        {name: values[-1] for name, values in curves.items()} | summary | _outlook(ageing, log, history, times, damage)
    )
    summary |= {"days": np.ptp(times) / DAY, "full_cycles": cycles.range @ cycles.share, "gaps": len(log.gaps)}
    if charge := full_charge(cell, log, settings):
        summary["full_charge"] = charge
    if "soh" in log.series and settings.start_soh_pct == 100:
        notes.append(
            f"The log itself reports {log.series['soh'][0]:.1%} health, but is aged from new (see --start-soh)."
        )
    if np.ptp(times) < 0.9 * YEAR:
        notes.append("The log is shorter than a year, so the end of life assumes that its season never ends.")
    exposure = Exposure(ageing)
    exposure.add(history, cycles)
    clock = {"time": instants(times)} if log.dated else {"time_s": times}
    return Health(
        summary, pd.DataFrame(clock | curves), compared, cell, notes + exposure.warnings(summary["life_years"])
    )


def _outlook(ageing: Ageing, log: Log, history: History, times: Array, damage: Array) -> dict[str, Any]:
    """When life ends if the habit goes on, and what the same habit at a lower SOC would gain."""
    span, now = np.ptp(times), damage[:, -1]
    rates, health = (now - damage[:, 0]) / span, ageing.health(damage)
    left = min(ageing.life(rates, now), LONGEST_LIFE)
    over = health <= ageing.settings.end_of_life_pct / 100
    end = times[over.argmax()] if over.any() else times[-1] + left
    outlook: dict[str, Any] = {"life_years": (end - times[0]) / YEAR, "years_left": left / YEAR}
    if log.dated and left < LONGEST_LIFE:
        outlook["end_of_life_date"] = f"{instants(np.array([end]))[0]:%Y-%m-%d}"
    outlook["parking_lower"] = []
    for points in _LOWER_BY:
        lower, gentler = np.maximum(history.soc - points / 100, np.minimum(history.soc, 0.1)), rates.copy()
        gentler[::2] = ageing.calendar(history._replace(soc=lower))[:, -1] / span
        gained = ageing.health(damage[:, 0] + gentler * span) - health[-1]
        longer = min(ageing.life(gentler, now), LONGEST_LIFE) - left
        outlook["parking_lower"].append(
            {"by_points": points, "soh_gain_points": 100 * gained, "life_gain_years": longer / YEAR}
        )
    return outlook
