"""A model of one cell that follows the real one, and that can be run ahead to the end of discharge."""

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
from codesign.battery.radial import MEAN, SURFACE, RadialState, radial_model, radial_step, radial_temperatures
from codesign.constants import Array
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
        self._radial = radial_model(cell)
        self._thermal = RadialState(mean=float(kelvin), gradient=0.0)
        self._air_kelvin = float(air_kelvin)
        self._steppers: dict[float, Array] = {}

    @property
    def soc(self) -> float:
        """The SOC now, as a fraction."""
        return float(self._state.values[SOC])

    def advance(self, current_a: float, dt: float) -> None:
        """Pass a current for ``dt`` seconds."""
        self._state.values[KELVIN] = self._thermal.mean
        heat = step_current(self._electrics, self._state, float(current_a), float(dt)).heat
        self._thermal = radial_step(self._stepper(dt), *self._thermal, heat, self._air_kelvin)

    def correct_soc(self, soc: float) -> None:
        """Take a measured SOC, as a fraction, in place of the counted one."""
        self._state.values[SOC] = soc

    def correct_surface(self, kelvin: float) -> None:
        """Move the mean temperature so that the surface has the one that was measured."""
        outputs = self._radial.outputs
        modelled = radial_temperatures(outputs, *self._thermal, self._air_kelvin).surface
        mean = self._thermal.mean + (kelvin - modelled) / outputs[SURFACE, MEAN]
        self._thermal = RadialState(float(mean), self._thermal.gradient)

    def run_ahead(self, load: Array, in_watts: bool, dt: float) -> End:
        """How discharge would end under a load, in watts or amperes for each step. The observer does not change."""
        state = self._state.copy()
        refresh(self._electrics, state)
        mean, gradient = self._thermal
        stepper = self._stepper(dt)
        outputs = self._radial.outputs
        return _discharge(
            self._electrics, state, stepper, outputs, mean, gradient, self._air_kelvin, load, in_watts, dt
        )

    def _stepper(self, dt: float) -> Array:
        """The thermal step for about ``dt`` seconds. Rounding lets a logger's jittering steps share one."""
        rounded = float(f"{dt:.3g}")
        if rounded not in self._steppers:
            self._steppers[rounded] = self._radial.stepper(rounded)
        return self._steppers[rounded]


@kernel
def _discharge(
    electrics: Electrics,
    state: State,
    stepper: Array,
    outputs: Array,
    mean: float,
    gradient: float,
    air: float,
    load: Array,
    in_watts: bool,
    dt: float,
) -> End:
    """Run until the cell is empty or at its least voltage, or else until the load runs out."""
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
        mean, gradient = radial_step(stepper, mean, gradient, heat, air)
        steps += 1
        if volts <= electrics.voltage_min:
            break
    core, surface = radial_temperatures(outputs, mean, gradient, air)
    return End(steps * dt, core, surface)
