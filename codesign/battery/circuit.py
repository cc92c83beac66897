"""The one battery step: an equivalent circuit with up to two RC pairs.

Values are in SI and for one cell, unless they say pack. Positive current discharges.

Within a step the current is constant, so the RC voltages have a closed form and the step's mean terminal voltage is
linear in the current. Power then becomes current through one quadratic, exactly, at any step length.
"""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import GAS_CONSTANT, Array
from codesign.jit import clamp, kernel, lerp

OCV_POINTS = 401  # evenly spaced SOCs, from empty to full

# The entries of ``State.values``.
SOC = 0  # share of the present capacity
RC1_VOLTS = 1  # across the first RC pair
RC2_VOLTS = 2  # across the second
KELVIN = 3  # the modules' mean temperature
DISCHARGE_LIMIT = 4  # A, continuous, after derating
CHARGE_LIMIT = 5  # A, continuous, after derating; positive
ENTROPIC_VOLTS = 6  # T · dU/dT, the reversible heat for each ampere of charging
OVERLOAD_S = 7  # the integral of (current / continuous limit)² − 1 over time, which a pulse uses up; never below 0
_STATE_VALUES = 8

# The circuit's elements, along the last axis of ``Electrics.table`` and ``State.circuit``: ohms, and seconds.
R0, R1, TAU1, R2, TAU2 = range(5)
_ELEMENTS = 5

# The rows of a derating table: the temperatures or SOCs, and the share of each current limit that holds there.
_AXIS, _DISCHARGE_SHARE, _CHARGE_SHARE = range(3)

_SHORT_STEP = 0.02  # in time constants; below this, a series is exact to 1e-10 and saves an exponential


class Electrics(NamedTuple):
    """A pack's circuit and limits, as plain data for kernels."""

    series: float
    parallel: float
    coulombs: float  # a cell's present capacity
    resistance_factor: float  # multiplies the table's resistances
    voltage_min: float
    voltage_max: float
    discharge_limit: float  # A, before derating
    charge_limit: float  # A, before derating; positive
    discharge_pulse: float  # the pulse current over the continuous one; 1 for no pulse
    charge_pulse: float
    pulse_seconds: float  # how long a rested cell holds a pulse
    current_cap: float  # A either way: a cell's share of the pack's own limit
    link_resistance: float  # Ω between the pack and the bus, shared out per cell
    activation_energy: float  # J/mol, for resistance beyond the temperature axis
    ocv: Array  # V, at OCV_POINTS SOCs
    entropic: Array  # dU/dT in V/K, at the same SOCs
    kelvin_axis: Array
    soc_axis: Array
    current_axis: Array
    table: Array  # by temperature, SOC, current and element
    derating_by_kelvin: Array
    derating_by_soc: Array

    def without_pulses(self) -> "Electrics":
        """The pack at its continuous limits, for plans that count on a power for as long as they like."""
        return self._replace(discharge_pulse=1.0, charge_pulse=1.0)


class State(NamedTuple):
    """What changes as a pack runs. Kernels update the arrays in place."""

    values: Array  # indexed by SOC, KELVIN and the other constants above
    circuit: Array  # by current and element, at the temperature and SOC of the last ``refresh``
    nodes: Array  # K: each module, and last the insulation

    @property
    def modules(self) -> Array:
        """Each module's temperature, in kelvin."""
        return self.nodes[:-1]

    def copy(self) -> "State":
        """A state that can be advanced without changing this one."""
        return State(self.values.copy(), self.circuit.copy(), self.nodes.copy())


class Thevenin(NamedTuple):
    """The cell over one step: its mean terminal voltage is ``emf - resistance * current``."""

    emf: float
    resistance: float
    ocv: float  # at the start of the step
    sag: float  # Ω: the part of ``resistance`` that is the OCV falling with the SOC, and makes no heat
    r0: float
    r1: float
    decay1: float  # the share of the first pair's voltage that outlasts the step
    r2: float
    decay2: float


class Bracket(NamedTuple):
    """The two entries of an axis that lie around a value, and the weight of the upper one."""

    low: int
    high: int
    weight: float


class RestedVoltage(NamedTuple):
    """The open-circuit voltage, and its slope in volts for a whole unit of SOC."""

    volts: float
    slope: float


class Relaxation(NamedTuple):
    """The share of an RC pair's voltage that is left at the end of a step, and its mean over the step."""

    end: float
    mean: float


class CurrentRange(NamedTuple):
    """The strongest charge, which is negative, and the strongest discharge, in amperes."""

    least: float
    most: float


class CellStep(NamedTuple):
    """A cell's terminal voltage, and its irreversible and reversible heat in watts."""

    volts: float
    heat: float


class PowerStep(NamedTuple):
    """A cell's current, mean voltage and heat in watts over a step, and the power that the whole pack gave the bus."""

    current: float
    volts: float
    heat: float
    bus_watts: float


def new_state(pack: Electrics, soc: float, kelvin: float | Array, modules: int = 1) -> State:
    """A rested state. ``kelvin`` is one temperature, or one for each module and the insulation."""
    state = State(
        values=np.zeros(_STATE_VALUES),
        circuit=np.zeros((len(pack.current_axis), _ELEMENTS)),
        nodes=np.full(modules + 1, kelvin, float),
    )
    state.values[SOC] = soc
    state.values[KELVIN] = state.modules.mean()
    return state


@kernel
def locate(axis: Array, value: float) -> Bracket:
    """Where a value lies on a short, rising axis. The edges hold."""
    high = 0
    while high < len(axis) and axis[high] < value:
        high += 1
    if high == 0 or high == len(axis):
        edge = max(high - 1, 0)
        return Bracket(edge, edge, 0.0)
    low = high - 1
    return Bracket(low, high, (value - axis[low]) / (axis[high] - axis[low]))


@kernel
def _derating(table: Array, row: int, value: float) -> float:
    low, high, weight = locate(table[_AXIS], value)
    return lerp(table[row, low], table[row, high], weight)


@kernel
def _refresh_circuit(pack: Electrics, state: State) -> None:
    """Interpolate the circuit's table. Beyond its temperatures, resistance follows Arrhenius's law from the edge."""
    table = pack.table
    kelvin = state.values[KELVIN]
    colder, warmer, warmer_weight = locate(pack.kelvin_axis, kelvin)
    emptier, fuller, fuller_weight = locate(pack.soc_axis, state.values[SOC])
    edge_kelvin = clamp(kelvin, pack.kelvin_axis[0], pack.kelvin_axis[-1])
    arrhenius = math.exp(pack.activation_energy / GAS_CONSTANT * (1 / kelvin - 1 / edge_kelvin))
    resistance_factor = pack.resistance_factor * arrhenius
    for row in range(len(pack.current_axis)):
        for element in range(_ELEMENTS):
            cold = lerp(table[colder, emptier, row, element], table[colder, fuller, row, element], fuller_weight)
            warm = lerp(table[warmer, emptier, row, element], table[warmer, fuller, row, element], fuller_weight)
            factor = 1.0 if element == TAU1 or element == TAU2 else resistance_factor  # noqa: SIM109
            state.circuit[row, element] = lerp(cold, warm, warmer_weight) * factor


@kernel
def _refresh_limits(pack: Electrics, state: State) -> None:
    """Derate the current limits by the SOC, and by whichever of the coldest and hottest modules allows less."""
    coldest = hottest = state.nodes[0]
    for module in range(1, len(state.nodes) - 1):
        coldest = min(coldest, state.nodes[module])
        hottest = max(hottest, state.nodes[module])
    for row, entry, rated_current in (
        (_DISCHARGE_SHARE, DISCHARGE_LIMIT, pack.discharge_limit),
        (_CHARGE_SHARE, CHARGE_LIMIT, pack.charge_limit),
    ):
        when_cold = _derating(pack.derating_by_kelvin, row, coldest)
        when_hot = _derating(pack.derating_by_kelvin, row, hottest)
        by_soc = _derating(pack.derating_by_soc, row, state.values[SOC])
        state.values[entry] = min(rated_current * min(when_cold, when_hot) * by_soc, pack.current_cap)


@kernel
def refresh(pack: Electrics, state: State) -> None:
    """Look up what depends on temperature and SOC. Both move slowly, so a trip does this every few steps."""
    _refresh_circuit(pack, state)
    _refresh_limits(pack, state)
    soc = clamp(state.values[SOC], 0.0, 1.0)
    nearest_point = int(soc * (OCV_POINTS - 1) + 0.5)
    state.values[ENTROPIC_VOLTS] = state.values[KELVIN] * pack.entropic[nearest_point]


@kernel
def open_circuit(pack: Electrics, soc: float) -> RestedVoltage:
    """The open-circuit voltage at this SOC."""
    place = clamp(soc, 0.0, 1 - 1e-12) * (OCV_POINTS - 1)
    below = int(place)
    rise = pack.ocv[below + 1] - pack.ocv[below]
    return RestedVoltage(pack.ocv[below] + (place - below) * rise, rise * (OCV_POINTS - 1))


@kernel
def _relaxation(resistance: float, tau: float, dt: float) -> Relaxation:
    if resistance == 0:  # the cell has no such pair
        return Relaxation(0.0, 0.0)
    ratio = dt / tau
    if ratio < _SHORT_STEP:
        mean = 1 - ratio * (1 / 2 - ratio * (1 / 6 - ratio * (1 / 24 - ratio / 120)))
        return Relaxation(1 - ratio * mean, mean)
    end = math.exp(-ratio)
    return Relaxation(end, (1 - end) / ratio)


@kernel
def thevenin(pack: Electrics, state: State, current: float, dt: float) -> Thevenin:
    """The cell over the next ``dt`` seconds, with the circuit's values for about this current."""
    low, high, weight = locate(pack.current_axis, current)
    circuit = state.circuit
    r0 = lerp(circuit[low, R0], circuit[high, R0], weight)
    r1 = lerp(circuit[low, R1], circuit[high, R1], weight)
    r2 = lerp(circuit[low, R2], circuit[high, R2], weight)
    tau1 = lerp(circuit[low, TAU1], circuit[high, TAU1], weight)
    tau2 = lerp(circuit[low, TAU2], circuit[high, TAU2], weight)
    pair1 = _relaxation(r1, tau1, dt)
    pair2 = _relaxation(r2, tau2, dt)
    ocv = open_circuit(pack, state.values[SOC])
    sag = 0.5 * ocv.slope * dt / pack.coulombs
    emf = ocv.volts - state.values[RC1_VOLTS] * pair1.mean - state.values[RC2_VOLTS] * pair2.mean
    resistance = r0 + r1 * (1 - pair1.mean) + r2 * (1 - pair2.mean) + sag
    return Thevenin(emf, resistance, ocv.volts, sag, r0, r1, pair1.end, r2, pair2.end)


@kernel
def resistance_over(pack: Electrics, state: State, current: float, seconds: float) -> float:
    """The mean resistance that makes heat during a pulse of this length, in ohms."""
    cell = thevenin(pack, state, current, seconds)
    return cell.resistance - cell.sag


@kernel
def _overload_budget(pack: Electrics, pulse_ratio: float) -> float:
    """The overload that one whole pulse adds, in seconds."""
    return (pulse_ratio * pulse_ratio - 1) * pack.pulse_seconds


@kernel
def _limit_with_pulse(pack: Electrics, state: State, continuous: float, pulse_ratio: float, seconds: float) -> float:
    """The current, in A, that would use up the rest of the overload budget in so many seconds; at most the pulse."""
    if pulse_ratio == 1:
        return continuous
    budget_left_s = max(_overload_budget(pack, pulse_ratio) - state.values[OVERLOAD_S], 0.0)
    return min(continuous * min(pulse_ratio, math.sqrt(1 + budget_left_s / seconds)), pack.current_cap)


@kernel
def rated_currents(pack: Electrics, state: State, seconds: float) -> CurrentRange:
    """The strongest currents that the derated ratings allow for the next so many seconds.

    A pulse rating is a budget of I²t above the continuous current, which both directions draw on and any lower current
    refills. So a rested cell holds its pulse for the rated time, and no duty's RMS current stays above the continuous.
    """
    return CurrentRange(
        -_limit_with_pulse(pack, state, state.values[CHARGE_LIMIT], pack.charge_pulse, seconds),
        _limit_with_pulse(pack, state, state.values[DISCHARGE_LIMIT], pack.discharge_pulse, seconds),
    )


@kernel
def _count_overload(pack: Electrics, state: State, current: float, dt: float) -> None:
    continuous = state.values[DISCHARGE_LIMIT if current > 0 else CHARGE_LIMIT]
    load = current / continuous if continuous > 0 else 0.0
    whole_budget = _overload_budget(pack, max(pack.discharge_pulse, pack.charge_pulse))
    state.values[OVERLOAD_S] = clamp(state.values[OVERLOAD_S] + (load * load - 1) * dt, 0.0, whole_budget)


@kernel
def advance(pack: Electrics, state: State, cell: Thevenin, current: float, dt: float) -> CellStep:
    """Pass a current for ``dt`` seconds. The voltage is the mean over the step."""
    values = state.values
    if pack.discharge_pulse > 1 or pack.charge_pulse > 1:
        _count_overload(pack, state, current, dt)
    values[SOC] -= current * dt / pack.coulombs
    values[RC1_VOLTS] = values[RC1_VOLTS] * cell.decay1 + current * cell.r1 * (1 - cell.decay1)
    values[RC2_VOLTS] = values[RC2_VOLTS] * cell.decay2 + current * cell.r2 * (1 - cell.decay2)
    volts = cell.emf - cell.resistance * current
    mean_ocv = cell.ocv - cell.sag * current
    return CellStep(volts, current * (mean_ocv - volts - values[ENTROPIC_VOLTS]))


@kernel
def current_range(
    pack: Electrics, state: State, cell: Thevenin, dt: float, soc_low: float, soc_high: float
) -> CurrentRange:
    """The currents that keep within the derated limits, the voltage window and the SOC window."""
    values = state.values
    rated = rated_currents(pack, state, dt)
    amperes_per_soc = pack.coulombs / dt
    amperes_per_volt = 1 / cell.resistance
    least_volts = max(pack.voltage_min, cell.emf / 2)  # below half the emf, more current gives less power
    discharge = min(
        rated.most,
        (cell.emf - least_volts) * amperes_per_volt,
        (values[SOC] - soc_low) * amperes_per_soc,
    )
    charge = min(
        -rated.least,
        (pack.voltage_max - cell.emf) * amperes_per_volt,
        (soc_high - values[SOC]) * amperes_per_soc,
    )
    return CurrentRange(-max(charge, 0.0), max(discharge, 0.0))


@kernel
def current_for(emf: float, resistance: float, power: float) -> float:
    """The current at which a source gives this power, or else the most that it can."""
    discriminant = max(emf * emf - 4 * resistance * power, 0.0)
    at_peak_power = emf / (2 * resistance)
    return min(2 * power / (emf + math.sqrt(discriminant)), at_peak_power)


@kernel
def bus_power(pack: Electrics, cell: Thevenin, current: float) -> float:
    """The pack's power at the bus, when each cell carries this current."""
    bus_volts = cell.emf - (cell.resistance + pack.link_resistance) * current
    return current * bus_volts * pack.series * pack.parallel


@kernel
def step_power(pack: Electrics, state: State, watts: float, dt: float, soc_low: float, soc_high: float) -> PowerStep:
    """Ask the pack for power at the bus. It gives exactly that, unless a current, voltage or SOC limit binds."""
    cell_watts = watts / (pack.series * pack.parallel)
    rough_current = cell_watts / open_circuit(pack, state.values[SOC]).volts
    cell = thevenin(pack, state, rough_current, dt)
    allowed = current_range(pack, state, cell, dt, soc_low, soc_high)
    wanted = current_for(cell.emf, cell.resistance + pack.link_resistance, cell_watts)
    current = clamp(wanted, allowed.least, allowed.most)
    step = advance(pack, state, cell, current, dt)
    return PowerStep(current, step.volts, step.heat, bus_power(pack, cell, current))


@kernel
def step_current(pack: Electrics, state: State, current: float, dt: float) -> CellStep:
    """Impose a current, whatever the limits. The voltage is that at the end of the step, as a logger sees it."""
    refresh(pack, state)
    cell = thevenin(pack, state, current, dt)
    heat = advance(pack, state, cell, current, dt).heat
    ocv = open_circuit(pack, state.values[SOC]).volts
    return CellStep(ocv - state.values[RC1_VOLTS] - state.values[RC2_VOLTS] - current * cell.r0, heat)
