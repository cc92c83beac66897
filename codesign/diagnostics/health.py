"""State of health from a usage log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from codesign.battery.ageing.model import LONGEST_LIFE, Ageing, Exposure, History
from codesign.battery.ageing.rainflow import Cycles
from codesign.battery.cell import Cell
from codesign.constants import DAY, YEAR, Array
from codesign.diagnostics.capacity import full_charge
from codesign.diagnostics.logs import Log
from codesign.diagnostics.usage import LogSettings, usage_of
from codesign.errors import InputError
from codesign.files.times import instants

_POINTS = 1500
_LOWER_BY = (10, 20, 30)


@dataclass(frozen=True)
class Health:
    """``summary`` holds the figures, ``history`` the health over time, and ``cell`` the law as it was used."""

    summary: dict[str, Any]
    history: pd.DataFrame
    measured: pd.DataFrame
    cell: Cell
    warnings: list[str]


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


def _start_damage(ageing: Ageing, log: Log, settings: LogSettings, notes: list[str]) -> Array:
    """The damage before the log starts, all of which counts as calendar damage."""
    health = 1.0 if settings.start_soh_pct is None else settings.start_soh_pct / 100
    if settings.start_soh_pct is None and "soh" in log.series and 0.3 < log.series["soh"][0] < 1:
        health = log.series["soh"][0]
        notes.append(f"Ageing starts from the {health:.1%} health that the log itself reports (--start-soh sets it).")
    return np.array([(1 - health) ** (1 / ageing.exponents[0]), 0, 0, 0])


def state_of_health(
    ageing: Ageing,
    log: Log,
    settings: LogSettings,
    measured: tuple[Array, Array] | None = None,
    recalibrate: bool = False,
) -> Health:
    """Age a battery along its log. Recalibrating fits one number, the pace of calendar ageing, to the measurements."""
    cell, notes = ageing.cell, [*log.notes, *log.gap_notes()]
    history, cycles = usage_of(cell, log, settings, notes)
    start = _start_damage(ageing, log, settings, notes)
    times, damage = damage_over(ageing, history, cycles, start)
    summary: dict[str, Any] = {}
    compared = pd.DataFrame()
    if measured is not None:
        inside = (measured[0] >= times[0] - DAY) & (measured[0] <= times[-1] + DAY)
        if not log.dated or not inside.any():
            raise InputError(
                f"{log.name}: no measurement falls within this log's dates.\nGive a dated log that covers them."
            )
        if not inside.all():
            notes.append(f"{(~inside).sum()} measurements lie outside the log and were left out.")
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
