"""Ageing by state: a cell's laws applied to a history of SOC and temperature.

Each law has the form loss = k · x^p. Its *damage*, loss^(1/p), grows by k^(1/p) for each day or cycle, whatever came
before. So damage adds up, and cutting time differently gives the same answer. A damage vector holds four: calendar and
cycle damage to capacity, then the same to resistance.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import field_validator
from scipy.optimize import brentq

from codesign.battery.ageing.cycle_life import Chart, read_chart
from codesign.battery.ageing.laws import CALENDAR_LAWS, CYCLE_LAWS, CalendarLaw, CycleLaw, Cycling, Storage
from codesign.battery.ageing.rainflow import Cycles, count_cycles
from codesign.battery.cell import Cell, CellAgeing
from codesign.constants import DAY, HOUR, YEAR, ZERO_C, Array
from codesign.files.schema import Section, key
from codesign.files.source import Files
from codesign.files.table import ReadOptions
from codesign.jit import kernel

_SOC = np.linspace(0, 1, 201)
_KELVIN = np.arange(200.0, 380.0, 0.5)
LONGEST_LIFE = 100 * YEAR
_RATE_MARGIN = 1.5  # a C-rate beyond this many times the cell's limit is an error in the record, and is held there


class AgeingSettings(Section):
    """How a pack's life is worked out."""

    method: Literal["rainflow", "thesis"] = key(
        "rainflow", "`thesis` counts one equivalent cycle a trip, in 1,500-trip steps, without calendar ageing."
    )
    end_of_life_pct: float = key(80.0, "Capacity at which life ends.", ge=30, le=99)
    resistance_limit_pct: float = key(200.0, "Resistance at which life ends, where the law covers it.", gt=100)
    extrapolate: bool = key(False, "Follow the law below its tested depths, instead of holding wear per throughput.")
    calendar_scale: float = key(1.0, "Multiplies the pace of calendar ageing.", ge=0, le=1e3)
    cycle_scale: float = key(1.0, "Multiplies the pace of cycle ageing.", ge=0, le=1e3)
    cycle_law: str | None = key(None, "Another cycle law than the cell's own, such as leaf-printed-2023.")
    cycle_life_file: Path | None = key(None, "A datasheet's dod_pct and cycles, in place of the cell's cycle law.")
    step_pct: float = key(10.0, "Longest fade between two simulations of the duty, in points.", ge=0.2, le=20)

    @field_validator("cycle_law")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        if name is not None and name not in CYCLE_LAWS:
            raise ValueError(f"choose from {', '.join(CYCLE_LAWS)}")
        return name


class History(NamedTuple):
    """Seconds, SOC as a share of the present capacity, and kelvin. Both move linearly between samples."""

    time: Array
    soc: Array
    kelvin: Array

    def cycles(self, repeating: bool, seconds: Array | None = None) -> Cycles:
        """Rainflow cycles, with C-rates in present capacities an hour.

        ``seconds`` is how long each change of SOC took, where that is not the time between its samples. A jump that
        takes no time says nothing about the current, and gets a C-rate of zero.
        """
        rate, seconds = np.zeros(len(self.soc)), np.diff(self.time) if seconds is None else seconds
        np.divide(np.abs(np.diff(self.soc)) * HOUR, seconds, out=rate[1:], where=seconds > 0)
        return count_cycles(self.soc, repeating, rate, self.kelvin)


@kernel
def _integrate(table: Array, time: Array, soc: Array, kelvin: Array, out: Array) -> None:
    """The running integral of a rate that is tabulated by SOC and temperature."""
    out[0] = 0.0
    for i in range(1, len(time)):
        rise, warming = soc[i] - soc[i - 1], kelvin[i] - kelvin[i - 1]
        pieces = 1 + int(max(abs(rise) * 50, abs(warming)))
        total = 0.0
        for piece in range(pieces):
            along = (piece + 0.5) / pieces
            x = min(max(soc[i - 1] + along * rise, 0.0), 1 - 1e-9) * (table.shape[0] - 1)
            y = min(max((kelvin[i - 1] + along * warming - 200.0) * 2, 0.0), table.shape[1] - 1.001)
            a, b = int(x), int(y)
            low = table[a, b] + (y - b) * (table[a, b + 1] - table[a, b])
            high = table[a + 1, b] + (y - b) * (table[a + 1, b + 1] - table[a + 1, b])
            total += low + (x - a) * (high - low)
        out[i] = out[i - 1] + total / pieces * (time[i] - time[i - 1])


@lru_cache(maxsize=32)
def _storage_table(law: CalendarLaw, volts: bytes) -> Array:
    at = Storage(*np.broadcast_arrays(_SOC[:, None], _KELVIN, np.frombuffer(volts)[:, None]))
    return np.maximum(law.rate(at), 0) ** (1 / law.exponent) / DAY


@lru_cache(maxsize=32)
def _own_chart(spec: CellAgeing) -> Chart:
    return Chart(np.array(spec.depth_pct) / 100, np.array(spec.c_rate), np.array(spec.cycles))


class Ageing:
    """One cell's laws under one set of settings."""

    def __init__(
        self, cell: Cell, settings: AgeingSettings, files: Files | None = None, options: ReadOptions | None = None
    ) -> None:
        spec = cell.ageing
        self.cell, self.settings = cell, settings
        self.depths = spec.tested_depth_pct[0] / 100, spec.tested_depth_pct[1] / 100
        self.chart: Chart | None = None
        name = settings.cycle_law or spec.cycle_law
        if path := settings.cycle_life_file or (name == "table" and spec.cycle_life_file):
            self.chart = read_chart((files or Files()).get(path), options or ReadOptions())
        elif name == "table":
            self.chart = _own_chart(spec)
        if self.chart:
            self.depths = self.chart.span
        calendar, cycle = CALENDAR_LAWS[spec.calendar_law], self.chart.law() if self.chart else CYCLE_LAWS[name]
        self._cycle_laws: list[CycleLaw] = [law for law in (cycle, cycle.resistance) if law]
        laws = (calendar, cycle, calendar.resistance, cycle.resistance)
        self.exponents = [law.exponent if law else 1.0 for law in laws]
        volts = np.interp(100 * _SOC, cell.ocv.soc_pct, cell.ocv.voltage_v)
        self._tables = [_storage_table(law, volts.tobytes()) for law in (calendar, calendar.resistance) if law]
        self._square_integral = np.concatenate([[0], np.cumsum((volts[1:] ** 2 + volts[:-1] ** 2) / 2 * _SOC[1])])
        self._fastest = _RATE_MARGIN * max(cell.limits.discharge_a, cell.limits.charge_a) / cell.capacity_ah
        self.calendar_scale = spec.calendar_scale * settings.calendar_scale
        self.cycle_scale = spec.cycle_scale * settings.cycle_scale

    def calendar(self, history: History) -> Array:
        """Calendar damage so far at each sample: a row for capacity, and one for resistance."""
        out = np.zeros((2, len(history.time)))
        time, soc, kelvin = (np.ascontiguousarray(series, float) for series in history)
        for row, table in enumerate(self._tables):
            _integrate(table, time, soc, kelvin, out[row])
        out *= self.calendar_scale
        return out

    def storage_rate(self, soc: Array, kelvin: Array) -> Array:
        """Calendar damage a second, for capacity and resistance, at each temperature (rows) and SOC (columns)."""
        place = np.clip((kelvin - _KELVIN[0]) * 2, 0, len(_KELVIN) - 1.001)
        below, along = place.astype(int), (place % 1)[:, None]
        out = np.zeros((2, len(kelvin), len(soc)))
        for row, table in enumerate(self._tables):
            levels = table[np.rint(soc * (len(_SOC) - 1)).astype(int)].T
            out[row] = levels[below] * (1 - along) + levels[below + 1] * along
        return out * self.calendar_scale

    def per_throughput(self, depth: Any, mean: Any, c_rate: Any, kelvin: Any, health: Any = 1.0) -> Array:
        """Cycle damage for one equivalent full cycle of the present capacity, to capacity and to resistance."""
        depth, mean, c_rate, kelvin = np.broadcast_arrays(*np.atleast_1d(depth, mean, c_rate, kelvin))
        half = np.maximum(depth, 1e-4) / 2
        low, high = np.clip(mean - half, 0, 1 - 1e-5), np.clip(mean + half, 1e-5, 1)
        squares = np.interp(high, _SOC, self._square_integral) - np.interp(low, _SOC, self._square_integral)
        held = depth if self.settings.extrapolate else np.maximum(depth, self.depths[0])
        size = 1.0 if self._cycle_laws[0].of_present_capacity else health
        at = Cycling(held, np.minimum(c_rate * size, self._fastest), kelvin, np.sqrt(squares / (high - low)))
        out = np.zeros((2, *depth.shape))
        for row, law in enumerate(self._cycle_laws):
            out[row] = np.maximum(law.rate(at), 0) ** (1 / law.exponent) * size
        return out * self.cycle_scale

    def cycling(self, cycles: Cycles, health: Any = 1.0) -> Array:
        """Each cycle's damage to capacity and to resistance."""
        rate = self.per_throughput(cycles.range, cycles.mean, cycles.c_rate, cycles.kelvin, health)
        return rate * (cycles.range * cycles.share)

    def damage(self, history: History, cycles: Cycles, health: float = 1.0) -> Array:
        """The damage vector of a history that is short beside a life."""
        return np.column_stack([self.calendar(history)[:, -1], self.cycling(cycles, health).sum(axis=1)]).ravel()

    def losses(self, damage: Any) -> list[Any]:
        """Calendar and cycle loss of capacity, then growth of resistance, as fractions."""
        return [amount**exponent for amount, exponent in zip(damage, self.exponents, strict=True)]

    def health(self, damage: Any) -> Any:
        """The share of capacity that is left."""
        return 1 - sum(self.losses(damage)[:2])

    def time_until(self, rates: Array, loss: float, start: Array | None = None, growth: float = math.inf) -> float:
        """Seconds at steady damage rates until capacity has lost ``loss``, or resistance has grown by ``growth``."""
        speeds, done = rates.tolist(), [0.0] * 4 if start is None else start.tolist()

        def beyond(seconds: float) -> float:
            a, b, c, d = self.losses([x + speed * seconds for x, speed in zip(done, speeds, strict=True)])
            return max((a + b) / loss, (c + d) / growth) - 1

        return _first_root(beyond)

    def life(self, rates: Array, start: Array | None = None) -> float:
        """Seconds until end of life at steady damage rates."""
        settings = self.settings
        return self.time_until(
            rates, 1 - settings.end_of_life_pct / 100, start, settings.resistance_limit_pct / 100 - 1
        )

    def life_gradient(self, rates: Array) -> Array:
        """The share of a life that one more unit of each damage uses, for a duty with these rates."""
        rates = rates + 1e-4 * np.array([(0.2 ** (1 / p)) for p in self.exponents]) / YEAR  # √0 has no slope
        nudges = 0.01 * np.diag(rates)
        return np.array([1 / self.life(rates + n) - 1 / self.life(rates - n) for n in nudges]) / (0.02 * rates)


def _first_root(rising: Callable[[float], float]) -> float:
    latest = 1e4 * LONGEST_LIFE
    if rising(0) >= 0:
        return 0.0
    if rising(latest) <= 0:
        return latest
    return brentq(lambda root: rising(root**4), 0, latest**0.25, xtol=1e-9, rtol=1e-12) ** 4


class Exposure:
    """How much of a duty lies outside the range in which a cell's laws were tested."""

    def __init__(self, ageing: Ageing) -> None:
        self.ageing = ageing
        self._sums: dict[str, float] = defaultdict(float)

    def add(self, history: History, cycles: Cycles, weight: float = 1.0) -> None:
        """Count one stretch of the duty."""
        spec, (shallow, deep) = self.ageing.cell.ageing, self.ageing.depths
        seconds, throughput = np.diff(history.time), cycles.range * cycles.share
        celsius, (cold, hot) = history.kelvin[1:] - ZERO_C, spec.tested_temperature_c
        for name, amounts in (
            ("time", seconds),
            ("temperature", seconds[(celsius < cold - 2) | (celsius > hot + 2)]),
            ("throughput", throughput),
            ("depth", throughput[(cycles.range < shallow - 1e-3) | (cycles.range > deep + 1e-3)]),
            ("rate", throughput[cycles.c_rate > 1.02 * spec.tested_c_rate]),
        ):
            self._sums[name] += weight * amounts.sum()

    def warnings(self, years: float) -> list[str]:
        """One sentence on what was extrapolated, if anything was."""
        spec, sums, (shallow, deep) = self.ageing.cell.ageing, self._sums, self.ageing.depths
        held = "" if self.ageing.settings.extrapolate else ", where wear per throughput is held at the edge"
        cold, hot = spec.tested_temperature_c
        parts = [
            f"{sums[name] / sums[whole]:.0%} of {whole} is {text}"
            for name, whole, text in (
                ("depth", "throughput", f"outside depths of {shallow:.0%} to {deep:.0%}{held}"),
                ("rate", "throughput", f"above {spec.tested_c_rate:g}C"),
                ("temperature", "time", f"outside {cold:g} to {hot:g} °C"),
            )
            if sums[name] > 0.05 * sums[whole]
        ]
        if years > 1.05 * spec.tested_years:
            parts.append(f"{years:.1f} years is beyond the {spec.tested_years:g} tested")
        return [f"The ageing law of {self.ageing.cell.name} is extrapolated: {'; '.join(parts)}."] if parts else []
