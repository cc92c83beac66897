"""A bare cell on the bench: its voltage and temperature under a test's current."""

import numpy as np
import pandas as pd

from codesign.battery.cell import Cell
from codesign.battery.circuit import KELVIN, SOC, Electrics, State, new_state, step_current
from codesign.battery.pack import cell_electrics
from codesign.battery.radial import radial_model, radial_step, radial_temperatures
from codesign.constants import HOUR, ZERO_C, Array
from codesign.diagnostics.fit.lab_test import LabTest
from codesign.jit import kernel

_SHORTEST_STEP_S = 1e-6  # for samples that share a time
_MOST_THERMAL_STEPS = 200_000  # of a second each, or longer in a test that has more seconds


def replay(cell: Cell, test: LabTest) -> pd.DataFrame:
    """A test beside the model: its voltage at the logged temperature, and its temperature from its own heat."""
    log = test.log
    soc = test.soc(cell.capacity_ah * HOUR)
    volts, heat = _voltage_and_heat(cell, test, soc)
    trace = {"time_s": log.time - log.time[0], "current_a": test.current, "soc_pct": 100 * soc}
    if "voltage" in log.series:
        trace["voltage_v"] = log.series["voltage"]
        trace["model_v"] = volts
    if "temperature" in log.series:
        heater = log.series.get("heat", 0.0)
        trace["temperature_c"] = test.kelvin - ZERO_C
        trace["model_c"] = _surface_kelvin(cell, test, heat + heater) - ZERO_C
    return pd.DataFrame(trace)


def _voltage_and_heat(cell: Cell, test: LabTest, soc: Array) -> tuple[Array, Array]:
    """Terminal volts, and watts of heat, at each sample. A sample's current has flowed since the one before."""
    electrics = cell_electrics(cell)
    state = new_state(electrics, soc[0], test.kelvin[0])
    steps = np.maximum(test.log.steps, _SHORTEST_STEP_S)
    current = np.array(test.current, float)  # writable copies, so that one compiled signature serves every test
    kelvin = np.array(test.kelvin, float)
    volts = np.empty(len(steps))
    heat = np.empty(len(steps))
    _follow_current(electrics, state, steps, current, soc, kelvin, volts, heat)
    return volts, heat


@kernel
def _follow_current(
    electrics: Electrics,
    state: State,
    steps: Array,
    current: Array,
    soc: Array,
    kelvin: Array,
    volts: Array,
    heat: Array,
) -> None:
    """Fill ``volts`` and ``heat``. Each step is started so that it ends at its sample's ``soc``."""
    for sample in range(len(steps)):
        dt = steps[sample]
        state.values[SOC] = soc[sample] + current[sample] * dt / electrics.coulombs
        state.values[KELVIN] = kelvin[sample]
        volts[sample], heat[sample] = step_current(electrics, state, current[sample], dt)


def _surface_kelvin(cell: Cell, test: LabTest, heat: Array) -> Array:
    """The surface temperature at each sample, for a cell that starts at its logged temperature throughout."""
    time = test.log.time
    even_steps = int(np.clip(np.ptp(time), 2, _MOST_THERMAL_STEPS))
    even_time = np.linspace(time[0], time[-1], even_steps + 1)
    dt = even_time[1] - even_time[0]
    joules_so_far = np.interp(even_time, time, np.cumsum(heat * test.log.steps))
    even_heat = np.diff(joules_so_far, append=joules_so_far[-1]) / dt
    even_air = np.interp(even_time, time, test.air_kelvin)
    model = radial_model(cell)
    surface = np.empty(len(even_time))
    _follow_heat(model.stepper(dt), model.outputs, float(test.kelvin[0]), even_heat, even_air, surface)
    return np.interp(time, even_time, surface)


@kernel
def _follow_heat(stepper: Array, outputs: Array, start_kelvin: float, heat: Array, air: Array, surface: Array) -> None:
    """Fill ``surface``. Each sample's heat and air temperature hold until the next."""
    mean = start_kelvin
    gradient = 0.0
    surface[0] = start_kelvin
    for sample in range(1, len(heat)):
        mean, gradient = radial_step(stepper, mean, gradient, heat[sample - 1], air[sample - 1])
        surface[sample] = radial_temperatures(outputs, mean, gradient, air[sample]).surface
