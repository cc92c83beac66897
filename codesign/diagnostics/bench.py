"""A bare cell on the bench: its voltage and temperature under a logged current."""

import numpy as np

from codesign.battery.cell import Cell
from codesign.battery.circuit import KELVIN, SOC, Electrics, State, new_state, step_current
from codesign.battery.pack import cell_electrics
from codesign.battery.radial import apply, radial_model
from codesign.constants import Array
from codesign.jit import kernel


@kernel
def _voltage(pack: Electrics, state: State, time: Array, current: Array, soc: Array, kelvin: Array, out: Array) -> None:
    for i in range(len(time)):
        dt = max(time[i] - time[max(i - 1, 0)], 1e-6)
        state.x[SOC], state.x[KELVIN] = soc[i] + current[i] * dt / pack.charge, kelvin[i]
        out[0, i], out[1, i] = step_current(pack, state, current[i], dt)


def voltage_and_heat(cell: Cell, time: Array, current: Array, soc: Array, kelvin: Array) -> Array:
    """Terminal voltage and heat at each sample. A sample's current has flowed since the one before."""
    pack, out = cell_electrics(cell), np.empty((2, len(time)))
    time, current, soc, kelvin = (np.array(series, float) for series in (time, current, soc, kelvin))
    _voltage(pack, new_state(pack, soc[0], kelvin[0]), time, current, soc, kelvin, out)
    return out


@kernel
def _surface(stepper: Array, outputs: Array, start: float, heat: Array, air: Array, out: Array) -> None:
    mean, gradient = start, 0.0
    for i in range(len(heat)):
        out[i] = apply(outputs, mean, gradient, 0.0, air[i])[1] if i else start
        mean, gradient = apply(stepper, mean, gradient, heat[i], air[i])


def surface_temperature(cell: Cell, time: Array, heat: Array, air: Array, start: float) -> Array:
    """The surface temperature at each sample, for a cell that starts at one even temperature."""
    even = np.linspace(time[0], time[-1], int(np.clip(np.ptp(time), 2, 200_000)) + 1)
    joules = np.interp(even, time, np.cumsum(heat * np.diff(time, prepend=time[0])))
    model, out, dt = radial_model(cell), np.empty(len(even)), even[1] - even[0]
    _surface(
        model.stepper(dt),
        model.outputs,
        float(start),
        np.diff(joules, append=joules[-1]) / dt,
        np.interp(even, time, air),
        out,
    )
    return np.interp(time, even, out)
