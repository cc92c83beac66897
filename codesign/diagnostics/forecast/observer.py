"""A model of one cell that follows the real one, and that can be run ahead to the end of discharge."""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.cell import Cell
from codesign.battery.circuit import (
    KELVIN,
    R0,
    SOC,
    Electrics,
    State,
    current_for,
    new_state,
    refresh,
    step_current,
    thevenin,
)
from codesign.battery.pack import cell_electrics
from codesign.battery.radial import radial_step, radial_temperatures
from codesign.constants import Array
from codesign.diagnostics.forecast.thermal_filter import ThermalFilter, ThermalModel
from codesign.diagnostics.usage import soc_at_rest
from codesign.jit import kernel


class End(NamedTuple):
    """The end of a discharge: the seconds until it, and the cell's temperatures then."""

    seconds: float
    core_kelvin: float
    surface_kelvin: float


def soc_under_load(cell: Cell, voltage_v: float, current_a: float) -> float:
    """SOC as a fraction, by a terminal voltage that is corrected for the ohmic drop."""
    typical_ohms = np.median(cell.circuit.table()[..., R0])
    return soc_at_rest(cell, voltage_v + current_a * typical_ohms)


class Observer:
    """A cell's circuit and its radial thermal model. The cell starts rested, at one temperature throughout."""

    def __init__(self, cell: Cell, soc: float, kelvin: float, air_kelvin: float) -> None:
        self._electrics = cell_electrics(cell)
        self._state = new_state(self._electrics, soc, kelvin)
        self.thermal = ThermalFilter(cell, kelvin, air_kelvin)
        self._squared_error_v2_s = 0.0
        self._seconds_with_voltage = 0.0

    @property
    def soc(self) -> float:
        """The SOC now, as a fraction."""
        return float(self._state.values[SOC])

    @property
    def voltage_error_v(self) -> float:
        """The circuit's RMSE against the voltages that were measured so far; zero if none was."""
        return math.sqrt(self._squared_error_v2_s / self._seconds_with_voltage) if self._seconds_with_voltage else 0.0

    def advance(self, current_a: float, dt: float, measured_v: float | None) -> None:
        """Pass a current for ``dt`` seconds, and compare the voltage then with any that was measured."""
        self._state.values[KELVIN] = self.thermal.mean_kelvin
        volts, heat = step_current(self._electrics, self._state, float(current_a), float(dt))
        self.thermal.advance(heat, current_a, dt)
        if measured_v is not None:
            self._squared_error_v2_s += (volts - measured_v) ** 2 * dt
            self._seconds_with_voltage += dt

    def correct_soc(self, soc: float) -> None:
        """Take a measured SOC, as a fraction, in place of the counted one."""
        self._state.values[SOC] = soc

    def run_ahead(self, load: Array, in_watts: bool, dt: float, thermal: ThermalModel, error_v: float = 0.0) -> End:
        """How discharge would end under a load, in watts or amperes for each step. The observer does not change.

        The real cell's voltage is taken to lie ``error_v`` below the circuit's, which ends it sooner and adds heat.
        """
        state = self._state.copy()
        refresh(self._electrics, state)
        return _discharge(self._electrics, state, thermal, load, in_watts, dt, error_v)


@kernel
def _discharge(
    electrics: Electrics, state: State, thermal: ThermalModel, load: Array, in_watts: bool, dt: float, error_v: float
) -> End:
    """Run until the cell is empty or at its least voltage, or else until the load runs out."""
    mean, gradient = thermal.state
    steps = 0
    while steps < len(load) and state.values[SOC] > 0:
        state.values[KELVIN] = mean
        if in_watts:
            rough_current = load[steps] / electrics.voltage_max
            source = thevenin(electrics, state, rough_current, dt)
            current = current_for(source.emf, source.resistance, load[steps])
        else:
            current = load[steps]
        volts, heat = step_current(electrics, state, current, dt)
        heat += (thermal.heat_error_v + error_v) * current
        mean, gradient = radial_step(thermal.stepper, mean, gradient, heat, thermal.air_kelvin)
        steps += 1
        if volts - error_v <= electrics.voltage_min:
            break
    core, surface = radial_temperatures(thermal.outputs, mean, gradient, thermal.air_kelvin)
    return End(steps * dt, core, surface)
