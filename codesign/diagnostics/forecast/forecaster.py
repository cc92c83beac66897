"""Time and temperature at the end of discharge, after Faraji-Niri and others (2020)."""

import math
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from codesign.battery.cell import Cell, load_cell
from codesign.battery.circuit import (
    KELVIN,
    SOC,
    Electrics,
    State,
    current_for,
    new_state,
    refresh,
    source,
    step_current,
)
from codesign.battery.pack import cell_electrics
from codesign.battery.radial import apply, radial_model
from codesign.constants import ZERO_C, Array
from codesign.diagnostics.forecast.load import load_futures
from codesign.errors import InputError
from codesign.jit import kernel

WINDOW_S, UPDATE_S = 300, 100
_MOST_STEPS = 30_000
_HEATING_K_PER_S = 1 / 60
_FIRST_SPREAD = 0.25  # how far the mean load ahead may be from the last window's, until the log shows it


@dataclass(frozen=True)
class Forecast:
    """A forecast made at ``time_s``.

    Intervals run from the 5th to the 95th percentile; baselines hold the mean load.
    """

    time_s: float
    soc_pct: float
    end_time_s: float
    end_time_interval_s: tuple[float, float]
    end_temperature_c: float
    end_temperature_interval_c: tuple[float, float]
    end_core_temperature_c: float
    baseline_end_time_s: float
    baseline_end_temperature_c: float
    precondition: str
    precondition_start_s: float


@kernel
def _discharge(
    pack: Electrics,
    state: State,
    stepper: Array,
    outputs: Array,
    thermal: Array,
    load: Array,
    by_power: bool,
    dt: float,
) -> tuple[float, float, float]:
    """Seconds until the cell is empty or at its least voltage, and then its core and surface temperatures."""
    mean, gradient, air, steps = thermal[0], thermal[1], thermal[2], 0
    while steps < len(load) and state.x[SOC] > 0:
        state.x[KELVIN], current = mean, load[steps]
        if by_power:
            cell = source(pack, state, current / pack.voltage_max, dt)
            current = current_for(cell.emf, cell.resistance, current)
        volts, heat = step_current(pack, state, current, dt)
        mean, gradient = apply(stepper, mean, gradient, heat, air)
        steps += 1
        if volts <= pack.voltage_min:
            break
    core, surface = apply(outputs, mean, gradient, 0.0, air)
    return steps * dt, core, surface


class Forecaster:
    """Feed it one cell's samples in order. It sees nothing but what it has been fed.

    ``soc_pct`` is the SOC at the first sample, and ``ambient_c`` the air's temperature; when unset, they come from the
    first voltage and temperature. ``target_c`` is the temperature wanted for a fast charge.
    """

    def __init__(
        self,
        cell: "Cell | str | Path",
        soc_pct: float | None = None,
        ambient_c: float | None = None,
        target_c: float = 30.0,
        seed: int = 0,
    ) -> None:
        self._cell = cell if isinstance(cell, Cell) else load_cell(cell)
        self._pack, self._radial = cell_electrics(self._cell), radial_model(self._cell)
        self._start_soc, self._ambient_c, self._target_c, self._seed = soc_pct, ambient_c, target_c, seed
        self._state: State | None = None
        self._thermal = np.zeros(3)
        self._steppers: dict[float, Array] = {}
        self._recent: deque[tuple[float, float, float]] = deque()  # time, and the charge and energy drawn so far
        self._means: list[float] = []
        self._by_power, self._due = True, math.inf

    def _stepper(self, dt: float) -> Array:
        dt = float(f"{dt:.3g}")
        if dt not in self._steppers:
            self._steppers[dt] = self._radial.stepper(dt)
        return self._steppers[dt]

    def _begin(self, time_s: float, current_a: float, voltage_v: float | None, temperature_c: float | None) -> State:
        air = next(value for value in (self._ambient_c, temperature_c, 25.0) if value is not None)
        kelvin = ZERO_C + (air if temperature_c is None else temperature_c)
        self._thermal[:] = kelvin, 0, ZERO_C + air
        soc = 100.0 if self._start_soc is None else self._start_soc
        if self._start_soc is None and voltage_v is not None:
            rested = voltage_v + current_a * np.median(self._pack.table[..., 0])
            soc = float(np.interp(rested, self._cell.ocv.voltage_v, self._cell.ocv.soc_pct))
        self._recent.append((time_s, 0.0, 0.0))
        self._due = time_s + WINDOW_S
        return new_state(self._pack, soc / 100, kelvin)

    def update(
        self,
        time_s: float,
        current_a: float,
        voltage_v: float | None = None,
        temperature_c: float | None = None,
        soc_pct: float | None = None,
    ) -> Forecast | None:
        """Take one sample; positive current discharges. Gives a new forecast every 100 s after the first 300."""
        if not all(math.isfinite(value or 0) for value in (time_s, current_a, voltage_v, temperature_c, soc_pct)):
            raise InputError(
                f"The sample at {time_s} s holds a value that is not a number.\nLeave it out, or pass None."
            )
        self._state = state = self._state or self._begin(time_s, current_a, voltage_v, temperature_c)
        before, coulombs, joules = self._recent[-1]
        if time_s < before:
            raise InputError(f"The sample at {time_s} s comes after one at {before} s.\nFeed samples in order.")
        self._by_power &= voltage_v is not None
        if (dt := time_s - before) > 0:
            state.x[KELVIN] = self._thermal[0]
            heat = step_current(self._pack, state, float(current_a), float(dt))[1]
            self._thermal[:2] = self._stepper(dt) @ (*self._thermal[:2], heat, self._thermal[2])
            self._recent.append((time_s, coulombs + current_a * dt, joules + current_a * (voltage_v or 0) * dt))
        if temperature_c is not None:
            surface = self._radial.outputs[1]
            self._thermal[0] += (
                ZERO_C + temperature_c - surface @ (*self._thermal[:2], 0, self._thermal[2])
            ) / surface[0]
        if soc_pct is not None:
            state.x[SOC] = soc_pct / 100
        while len(self._recent) > 2 and self._recent[1][0] <= time_s - WINDOW_S:
            self._recent.popleft()
        if time_s < self._due:
            return None
        self._due = time_s + UPDATE_S
        return self.forecast()

    def _window(self) -> Array:
        """The load in each of the last 300 seconds."""
        time, *drawn = np.array(self._recent).T
        seconds = np.arange(-min(WINDOW_S, int(time[-1] - time[0])), 1) + time[-1]
        return np.diff(np.interp(seconds, time, drawn[self._by_power]))

    def _run(self, load: Array, dt: float) -> tuple[float, float, float]:
        assert self._state
        state = State(*(part.copy() for part in self._state))
        refresh(self._pack, state)
        return _discharge(
            self._pack, state, self._stepper(dt), self._radial.outputs, self._thermal, load, self._by_power, dt
        )

    def forecast(self) -> Forecast | None:
        """The forecast as of the last sample, or None while the cell is not being discharged.

        The interval also draws the mean load, with the spread that the windows' means have shown so far.
        """
        window = self._window() if self._state else np.empty(0)
        per_ampere = self._cell.nominal_voltage_v if self._by_power else 1.0
        if len(window) < 10 or window.mean() < 1e-3 * self._cell.capacity_ah * per_ampere:
            return None
        assert self._state
        now, mean, soc = self._recent[-1][0], float(window.mean()), float(self._state.x[SOC])
        self._means.append(mean)
        longest = 4 * max(soc, 0.01) * self._pack.charge * per_ampere / mean
        dt = float(math.ceil(longest / _MOST_STEPS))
        random = np.random.default_rng([self._seed, int(abs(now))])
        futures = load_futures(window, int(longest / dt) + 2, random)
        ends = np.array([self._run(load, dt) for load in futures])
        past = np.log(np.array(self._means) / mean)
        spread = math.sqrt((past @ past + 3 * _FIRST_SPREAD**2) / (len(past) + 2))
        shifts = mean * np.expm1(spread * random.standard_normal(len(futures)))
        shifted = np.array([self._run(load + shift, dt) for load, shift in zip(futures, shifts, strict=True)])
        low, high = np.percentile(shifted, [5, 95], axis=0)
        middle, baseline = ends.mean(axis=0), self._run(np.full(futures.shape[1], mean), dt)
        (low_s, _, low_k), (high_s, _, high_k) = np.minimum(low, middle).tolist(), np.maximum(high, middle).tolist()
        seconds, core, surface = middle.tolist()
        missing = self._target_c + ZERO_C - surface
        return Forecast(
            time_s=now,
            soc_pct=100 * soc,
            end_time_s=now + seconds,
            end_time_interval_s=(now + low_s, now + high_s),
            end_temperature_c=surface - ZERO_C,
            end_temperature_interval_c=(low_k - ZERO_C, high_k - ZERO_C),
            end_core_temperature_c=core - ZERO_C,
            baseline_end_time_s=now + baseline[0],
            baseline_end_temperature_c=baseline[2] - ZERO_C,
            precondition="none" if abs(missing) < 1 else "heat" if missing > 0 else "cool",
            precondition_start_s=now + max(seconds - abs(missing) / _HEATING_K_PER_S, 0.0),
        )
