"""The one battery step: an equivalent circuit with up to two RC pairs. Values are per cell unless they say pack.

Within a step the current is constant, so the RC voltages have a closed form and the step's mean terminal voltage is
linear in the current. Power then becomes current through one quadratic, exactly, at any step length.
"""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import GAS_CONSTANT, Array
from codesign.jit import kernel

OCV_POINTS = 401
SOC, V1, V2, KELVIN, LIMIT_OUT, LIMIT_IN, REVERSIBLE = range(7)


class Electrics(NamedTuple):
    """A pack's circuit and limits. ``link_resistance`` lies between the pack and the bus, shared out per cell."""

    series: float
    parallel: float
    charge: float
    growth: float
    voltage_min: float
    voltage_max: float
    current_out: float
    current_in: float
    current_cap: float
    link_resistance: float
    activation: float
    ocv: Array
    entropic: Array
    kelvin_axis: Array
    soc_axis: Array
    current_axis: Array
    table: Array
    by_kelvin: Array
    by_soc: Array


class State(NamedTuple):
    """What changes: ``x`` by the indices above, the circuit at present by current, and the thermal nodes."""

    x: Array
    circuit: Array
    nodes: Array


class Thevenin(NamedTuple):
    """The cell over one step: its mean terminal voltage is ``emf - resistance * current``."""

    emf: float
    resistance: float
    ocv: float
    sag: float
    r0: float
    r1: float
    decay1: float
    r2: float
    decay2: float


def new_state(pack: Electrics, soc: float, kelvin: float | Array, modules: int = 1) -> State:
    """A rested state."""
    state = State(np.zeros(7), np.zeros(pack.table.shape[2:]), np.full(modules + 1, kelvin, float))
    state.x[SOC], state.x[KELVIN] = soc, state.nodes[:-1].mean()
    return state


@kernel
def locate(axis: Array, value: float) -> tuple[int, int, float]:
    """The two entries of a short axis that lie around a value, and the weight of the second. Edges hold."""
    upper = 0
    while upper < len(axis) and axis[upper] < value:
        upper += 1
    if upper == 0 or upper == len(axis):
        return max(upper - 1, 0), max(upper - 1, 0), 0.0
    return upper - 1, upper, (value - axis[upper - 1]) / (axis[upper] - axis[upper - 1])


@kernel
def _derating(table: Array, row: int, value: float) -> float:
    low, high, along = locate(table[0], value)
    return table[row, low] + along * (table[row, high] - table[row, low])


@kernel
def refresh(pack: Electrics, state: State) -> None:
    """Look up what depends on temperature and SOC. Both move slowly, so a trip does this every few steps."""
    x, table = state.x, pack.table
    kelvin, soc = x[KELVIN], x[SOC]
    t0, t1, warm = locate(pack.kelvin_axis, kelvin)
    s0, s1, full = locate(pack.soc_axis, soc)
    edge = min(max(kelvin, pack.kelvin_axis[0]), pack.kelvin_axis[-1])
    factor = pack.growth * math.exp(pack.activation / GAS_CONSTANT * (1 / kelvin - 1 / edge))
    for i in range(table.shape[2]):
        for j in range(5):
            cool = table[t0, s0, i, j] + full * (table[t0, s1, i, j] - table[t0, s0, i, j])
            hot = table[t1, s0, i, j] + full * (table[t1, s1, i, j] - table[t1, s0, i, j])
            state.circuit[i, j] = (cool + warm * (hot - cool)) * (1.0 if j == 2 or j == 4 else factor)
    coldest = hottest = state.nodes[0]
    for module in range(1, len(state.nodes) - 1):
        coldest, hottest = min(coldest, state.nodes[module]), max(hottest, state.nodes[module])
    for row, limit, current in ((1, LIMIT_OUT, pack.current_out), (2, LIMIT_IN, pack.current_in)):
        share = min(_derating(pack.by_kelvin, row, coldest), _derating(pack.by_kelvin, row, hottest))
        x[limit] = min(current * share * _derating(pack.by_soc, row, soc), pack.current_cap)
    x[REVERSIBLE] = kelvin * pack.entropic[int(min(max(soc, 0.0), 1.0) * (OCV_POINTS - 1) + 0.5)]


@kernel
def open_circuit(pack: Electrics, soc: float) -> tuple[float, float]:
    """The rested voltage, and its slope against SOC."""
    place = min(max(soc, 0.0), 1 - 1e-12) * (OCV_POINTS - 1)
    below = int(place)
    rise = pack.ocv[below + 1] - pack.ocv[below]
    return pack.ocv[below] + (place - below) * rise, rise * (OCV_POINTS - 1)


@kernel
def _pair(resistance: float, tau: float, dt: float) -> tuple[float, float]:
    """The share of an RC voltage that is left after a step, and its mean over the step."""
    if resistance == 0:
        return 0.0, 0.0
    x = dt / tau
    if x < 0.02:  # the series is exact to 1e-10 here, and saves the exponential
        mean = 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
        return 1 - x * mean, mean
    decay = math.exp(-x)
    return decay, (1 - decay) / x


@kernel
def source(pack: Electrics, state: State, current: float, dt: float) -> Thevenin:
    """The cell over the next step, with the circuit's values for about this current."""
    low, high, along = locate(pack.current_axis, current)
    now = state.circuit
    r0 = now[low, 0] + along * (now[high, 0] - now[low, 0])
    r1 = now[low, 1] + along * (now[high, 1] - now[low, 1])
    r2 = now[low, 3] + along * (now[high, 3] - now[low, 3])
    decay1, mean1 = _pair(r1, now[low, 2] + along * (now[high, 2] - now[low, 2]), dt)
    decay2, mean2 = _pair(r2, now[low, 4] + along * (now[high, 4] - now[low, 4]), dt)
    ocv, slope = open_circuit(pack, state.x[SOC])
    sag = 0.5 * slope * dt / pack.charge
    emf = ocv - state.x[V1] * mean1 - state.x[V2] * mean2
    return Thevenin(emf, r0 + r1 * (1 - mean1) + r2 * (1 - mean2) + sag, ocv, sag, r0, r1, decay1, r2, decay2)


@kernel
def advance(pack: Electrics, state: State, cell: Thevenin, current: float, dt: float) -> tuple[float, float]:
    """Pass a current. Gives the step's mean terminal voltage, and its irreversible and reversible heat in watts."""
    x = state.x
    x[SOC] -= current * dt / pack.charge
    x[V1] = x[V1] * cell.decay1 + current * cell.r1 * (1 - cell.decay1)
    x[V2] = x[V2] * cell.decay2 + current * cell.r2 * (1 - cell.decay2)
    volts = cell.emf - cell.resistance * current
    return volts, current * (cell.ocv - cell.sag * current - volts - x[REVERSIBLE])


@kernel
def current_range(
    pack: Electrics, state: State, cell: Thevenin, dt: float, soc_low: float, soc_high: float
) -> tuple[float, float]:
    """The strongest charge (negative) and discharge that keep current, voltage and SOC within their limits."""
    x, per_soc, conductance = state.x, pack.charge / dt, 1 / cell.resistance
    floor = max(pack.voltage_min, cell.emf / 2)  # below half the emf, more current gives less power
    out = min(x[LIMIT_OUT], (cell.emf - floor) * conductance, (x[SOC] - soc_low) * per_soc)
    into = min(x[LIMIT_IN], (pack.voltage_max - cell.emf) * conductance, (soc_high - x[SOC]) * per_soc)
    return -max(into, 0.0), max(out, 0.0)


@kernel
def current_for(emf: float, resistance: float, power: float) -> float:
    """The current at which a source gives this power, or the most that it can."""
    return min(2 * power / (emf + math.sqrt(max(emf * emf - 4 * resistance * power, 0.0))), emf / (2 * resistance))


@kernel
def bus_power(pack: Electrics, cell: Thevenin, current: float) -> float:
    """The pack's power at the bus."""
    return current * (cell.emf - (cell.resistance + pack.link_resistance) * current) * pack.series * pack.parallel


@kernel
def step_power(
    pack: Electrics, state: State, watts: float, dt: float, soc_low: float, soc_high: float
) -> tuple[float, float, float, float]:
    """Ask the pack for power at the bus. Gives a cell's current, voltage and heat, and the pack's power as limited."""
    share = watts / (pack.series * pack.parallel)
    cell = source(pack, state, share / open_circuit(pack, state.x[SOC])[0], dt)
    least, most = current_range(pack, state, cell, dt, soc_low, soc_high)
    current = min(max(current_for(cell.emf, cell.resistance + pack.link_resistance, share), least), most)
    volts, heat = advance(pack, state, cell, current, dt)
    return current, volts, heat, bus_power(pack, cell, current)


@kernel
def step_current(pack: Electrics, state: State, current: float, dt: float) -> tuple[float, float]:
    """Impose a current. Gives the terminal voltage at the end of the step, and the heat."""
    refresh(pack, state)
    cell = source(pack, state, current, dt)
    heat = advance(pack, state, cell, current, dt)[1]
    return open_circuit(pack, state.x[SOC])[0] - state.x[V1] - state.x[V2] - current * cell.r0, heat
