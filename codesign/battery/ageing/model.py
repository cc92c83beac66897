"""Ageing by state: a cell's laws applied to a history of SOC and temperature.

Each law has the form loss = k · x^p. Its *damage*, loss^(1/p), grows by k^(1/p) for each day or cycle, whatever came
before. So damage adds up, and cutting time differently gives the same answer. A damage vector holds four: calendar and
cycle damage to capacity, then the same to resistance.
"""

import copy
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from codesign.battery.ageing.cycle_life import Chart, read_chart
from codesign.battery.ageing.damage import Damage, Effect, Fade
from codesign.battery.ageing.exposure import Exposure  # noqa: F401  # SHIM
from codesign.battery.ageing.history import History
from codesign.battery.ageing.laws import CALENDAR_LAWS, CYCLE_LAWS, CalendarLaw, CycleLaw, Cycling, Storage
from codesign.battery.ageing.rainflow import Cycles
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.ageing.storage_table import _integrate
from codesign.battery.cell import Cell, CellAgeing
from codesign.constants import DAY, YEAR, Array
from codesign.files.source import Files
from codesign.files.table import ReadOptions

_SOC = np.linspace(0, 1, 201)
_KELVIN = np.arange(200.0, 380.0, 0.5)
LONGEST_LIFE = 100 * YEAR
_RATE_MARGIN = 1.5  # a C-rate beyond this many times the cell's limit is an error in the record, and is held there


@lru_cache(maxsize=32)
def _storage_table(law: CalendarLaw, volts: bytes) -> Array:
    at = Storage(*np.broadcast_arrays(_SOC[:, None], _KELVIN, np.frombuffer(volts)[:, None]))
    return np.maximum(law.rate(at), 0) ** (1 / law.exponent) / DAY


@lru_cache(maxsize=32)
def _own_chart(spec: CellAgeing) -> Chart:
    return Chart(np.array(spec.depth_pct) / 100, np.array(spec.c_rate), np.array(spec.cycles))


def named(damage: Any) -> Damage:  # SHIM
    """A damage from a vector."""
    return damage if isinstance(damage, Damage) else Damage.from_array(damage)


class Ageing:
    """One cell's laws under one set of settings."""

    plugins = plugin_digests = ()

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
        return [amount**exponent for amount, exponent in zip(named(damage).amounts(), self.exponents, strict=True)]

    def health(self, damage: Any) -> Any:
        """The share of capacity that is left."""
        return 1 - sum(self.losses(damage)[:2])

    def time_until(self, rates: Array, loss: float, start: Array | None = None, growth: float = math.inf) -> float:
        """Seconds at steady damage rates until capacity has lost ``loss``, or resistance has grown by ``growth``."""
        speeds, done = (
            named(rates).to_array().tolist(),
            [0.0] * 4 if start is None else named(start).to_array().tolist(),
        )

        def beyond(seconds: float) -> float:
            a, b, c, d = ((x + v * seconds) ** p for x, v, p in zip(done, speeds, self.exponents, strict=True))
            return max((a + b) / loss, (c + d) / growth) - 1

        return _first_root(beyond)

    def life(self, rates: Array, start: Array | None = None) -> float:
        """Seconds until end of life at steady damage rates."""
        settings = self.settings
        return self.time_until(
            rates, 1 - settings.end_of_life_pct / 100, start, settings.resistance_limit_pct / 100 - 1
        )

    def calendar_damage(self, history: History) -> Effect:
        """Calendar damage so far at each sample."""
        return Effect(*self.calendar(history))

    def calendar_rate(self, soc: Array, kelvin: Array) -> Effect:
        """Calendar damage a second."""
        return Effect(*self.storage_rate(soc, kelvin))

    def cycle_rate(self, depth: Any, mean_soc: Any, c_rate: Any, kelvin: Any, health: Any = 1.0) -> Effect:
        """Cycle damage for one equivalent full cycle."""
        return Effect(*self.per_throughput(depth, mean_soc, c_rate, kelvin, health))

    def cycle_damage(self, cycles: Cycles, health: Any = 1.0) -> Effect:
        """Each cycle's damage."""
        return Effect(*self.cycling(cycles, health))

    def total_damage(self, history: History, cycles: Cycles, health: float = 1.0) -> Damage:
        """The damage of a short history."""
        return named(self.damage(history, cycles, health))

    def fade(self, damage: Damage) -> Fade:
        """What damage amounts to."""
        calendar, cycle, *growth = self.losses(damage)
        return Fade(calendar, cycle, sum(growth))

    def life_per_damage(self, rates: Damage) -> Damage:
        """The share of a life that one more unit of each damage uses."""
        return named(self.life_gradient(rates.to_array()))

    def calendar_damage_at(self, loss: float) -> float:
        """The calendar damage that amounts to this loss."""
        return loss ** (1 / self.exponents[0])

    def cycle_damage_at(self, loss: float) -> float:
        """The cycle damage that amounts to this loss."""
        return loss ** (1 / self.exponents[1])

    def with_calendar_scale(self, factor: float) -> "Ageing":
        """The same laws at another pace."""
        other = copy.copy(self)
        spec = self.cell.ageing.model_copy(update={"calendar_scale": self.cell.ageing.calendar_scale * factor})
        other.cell = self.cell.model_copy(update={"ageing": spec})
        other.calendar_scale *= factor
        return other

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
