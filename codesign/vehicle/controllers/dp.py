"""Dynamic programming (DP) over SOC and mode: the least fuel that a controller with full foresight can burn.

It has the freedoms and the costs of ECMS: the split, stopping the engine, and the gear. The result is the cost to go
from each step, SOC and mode, by which the trip is then driven through the same plant.
"""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.circuit import KELVIN, SOC, Electrics, State, current_for, open_circuit, refresh
from codesign.constants import Array
from codesign.files import limits
from codesign.jit import clamp, kernel, lerp
from codesign.vehicle.controllers.ecms import Terms, best_in_mode, cheapest_split, pack_outlook
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy
from codesign.vehicle.options import (
    ENGINE_OFF,
    ENGINE_ON,
    MODES,
    MOST_CHARGING,
    UNAVAILABLE,
    EngineUse,
    Options,
    engine_runs,
    fuel_at,
    split_row,
)
from codesign.vehicle.trace import Trace

_MISS_PENALTY = 1.5  # ending off the target costs this many times the usual price of charge, on top of it
_UNMET_PENALTY = 10.0  # joules of fuel for each joule that a boost needs and the pack lacks


class _Levels(NamedTuple):
    """The whole pack at each SOC of the grid, which lie ``coulombs`` apart."""

    coulombs: float
    volts: Array
    ohms: Array
    least_power: Array
    most_power: Array


@kernel
def _fill_levels(circuit: Electrics, state: State, policy: Policy, cell_ohms: float, out: _Levels) -> None:
    count = len(out.volts)
    for level in range(count):
        state.values[SOC] = lerp(policy.soc_low, policy.soc_high, level / (count - 1))
        refresh(circuit, state)
        pack = pack_outlook(circuit, state, policy)
        out.volts[level] = open_circuit(circuit, state.values[SOC]).volts * circuit.series
        out.ohms[level] = (cell_ohms + circuit.link_resistance) * circuit.series / circuit.parallel
        out.least_power[level] = pack.least_power
        out.most_power[level] = pack.most_power


@kernel
def _cost_of(power: float, fuel: float, dt: float, level: int, levels: _Levels, policy: Policy, later: Array) -> float:
    """Joules of fuel and wear in one step, and from the SOC that it leads to until the end of the trip."""
    current = current_for(levels.volts[level], levels.ohms[level], power)
    place = clamp(level - current * dt / levels.coulombs, 0.0, len(later) - 1 - 1e-9)
    below = int(place)
    wear = policy.wear.per_joule * abs(power) + policy.wear.per_watt_squared * power * power
    return (fuel + wear) * dt + lerp(later[below], later[below + 1], place - below)


@kernel
def _cost_in_mode(
    options: Options, step: int, mode: int, level: int, levels: _Levels, policy: Policy, later: Array
) -> float:
    """The cost to go from one step and SOC level in one mode, given that from each level a step ``later``."""
    dt = options.seconds[step]
    top = len(later) - 1
    volts, ohms = levels.volts[level], levels.ohms[level]
    discharge = min(level * levels.coulombs / dt, volts / (2 * ohms))  # the currents that stay on the grid
    charge = (top - level) * levels.coulombs / dt
    least = max(levels.least_power[level], -charge * (volts + ohms * charge))
    most = min(levels.most_power[level], discharge * (volts - ohms * discharge))
    above_floor = lerp(policy.soc_low, policy.soc_high, level / top) - policy.soc_floor[step + 1]
    most_above_floor = min(most, above_floor * policy.joules_per_soc / dt)
    if not engine_runs(mode):
        power = max(options.engine_off_bus[step, mode], least)
        if power > most_above_floor and options.engine_use[step] != EngineUse.KEY_OFF:
            return math.inf
        return _cost_of(power, 0.0, dt, level, levels, policy, later)
    row = split_row(options, step, mode)
    needed = options.bus[row, MOST_CHARGING]
    most_above_floor = clamp(most_above_floor, max(least, needed), most)
    lowest = math.inf
    for gap in (max(level - 1, 0), min(level, top - 1)):  # charge has one price on the way down, another on the way up
        price = (later[gap] - later[gap + 1]) / (levels.coulombs * (levels.volts[gap] + levels.volts[gap + 1]) / 2)
        terms = Terms(price, ohms / volts**2, policy.wear, least, most_above_floor, 0.0)
        power = clamp(cheapest_split(options, row, terms).power, least, most_above_floor)
        fuel = fuel_at(options, row, power) + _UNMET_PENALTY * max(needed - power, 0.0)
        lowest = min(lowest, _cost_of(power, fuel, dt, level, levels, policy, later))
    return lowest


@kernel
def _change_cost(options: Options, step: int, mode: int, engine_was_on: bool, last_gear: int, policy: Policy) -> float:
    """What it costs to enter a mode: a start and a shift, where it needs them."""
    cost = policy.start_fuel if engine_runs(mode) and not engine_was_on else 0.0
    return cost + policy.shift_cost * (options.gear[step, mode] != last_gear)


@kernel
def _backward(options: Options, policy: Policy, levels: _Levels, later: Array, in_mode: Array) -> None:
    """Fill the policy's cost to go, from the last step to the first.

    Both arrays are by mode and level. ``later`` starts as the cost of each final SOC, and ``in_mode`` is for scratch.
    """
    count = later.shape[1]
    for step in range(len(options.seconds) - 1, -1, -1):
        for mode in range(MODES):
            for level in range(count):
                policy.cost_to_go[step + 1, mode, level] = later[mode, level]
                in_mode[mode, level] = math.inf
                if options.gear[step, mode] != UNAVAILABLE:
                    in_mode[mode, level] = _cost_in_mode(options, step, mode, level, levels, policy, later[mode])
        for level in range(count):
            if options.engine_use[step] < EngineUse.MAY_STOP and in_mode[ENGINE_OFF, level] < math.inf:
                in_mode[ENGINE_ON, level] = math.inf
        offset = min(in_mode[ENGINE_ON, 0], in_mode[ENGINE_OFF, 0])  # only differences matter, and keep their precision
        for last in range(MODES):
            last_gear = options.gear[max(step - 1, 0), last]
            for level in range(count):
                later[last, level] = math.inf
            for mode in range(MODES):
                change = _change_cost(options, step, mode, engine_runs(last), last_gear, policy) - offset
                for level in range(count):
                    later[last, level] = min(later[last, level], in_mode[mode, level] + change)


@kernel
def dp_price(policy: Policy, step: int, mode: int, soc: float) -> float:
    """The equivalence factor that DP found: how the cost to go after this step falls with SOC."""
    later = policy.cost_to_go[step + 1, mode]
    gaps = len(later) - 1
    band = policy.soc_high - policy.soc_low
    place = clamp((soc - policy.soc_low) / band * gaps - 0.5, 0.0, gaps - 1 - 1e-9)
    gap = int(place)
    fall = lerp(later[gap] - later[gap + 1], later[gap + 1] - later[gap + 2], place - gap)
    return fall / (policy.joules_per_soc * band / gaps)


@kernel
def dp_mode(options: Options, step: int, engine_on: bool, gear: int, soc: float, terms: Terms, policy: Policy) -> int:
    """The mode with the least cost to go, after a step in this gear. The price in ``terms`` is not used."""
    gaps = policy.cost_to_go.shape[2] - 1
    share = (soc - policy.soc_low) / (policy.soc_high - policy.soc_low)
    dt = options.seconds[step]
    best_mode, lowest = ENGINE_ON, math.inf
    for mode in range(MODES):
        if options.gear[step, mode] == UNAVAILABLE:
            continue
        price = dp_price(policy, step, mode, soc)
        priced = Terms(price, terms.loss_factor, terms.wear, terms.least_power, terms.most_power, terms.thermal_power)
        place = clamp(share * gaps, 0.0, gaps - 1e-9)
        below = int(place)
        later = policy.cost_to_go[step + 1, mode]
        cost = best_in_mode(options, step, mode, priced).cost * dt
        cost += lerp(later[below], later[below + 1], place - below)
        cost += _change_cost(options, step, mode, engine_on, gear, policy)
        if cost < lowest:
            best_mode, lowest = mode, cost
    return best_mode


def with_cost_to_go(
    options: Options, policy: Policy, circuit: Electrics, state: State, pilot: Trace, grid: int
) -> Policy:
    """The policy with DP's cost to go, over ``grid`` levels of SOC.

    Temperature and the RC pairs are no states. They enter through the full trace of a ``pilot`` trip, as its mean
    temperature and the one resistance that gives its losses. ``state`` is overwritten.
    """
    steps = len(options.seconds)
    limits.refuse_above(steps * grid, limits.DP_STATES, "control.dp_grid times the route's steps", "Use fewer levels.")
    loss_per_ohm = pilot.cell_current**2 * options.seconds + 1e-12
    voltage_drop = np.interp(pilot.soc[1:], np.linspace(0, 1, len(circuit.ocv)), circuit.ocv) - pilot.cell_volts
    cell_ohms = max(float((pilot.cell_current * voltage_drop) @ options.seconds / loss_per_ohm.sum()), 1e-6)
    state.nodes[:] = state.values[KELVIN] = np.average(pilot.kelvin[1:], weights=loss_per_ohm)

    pack_coulombs = circuit.coulombs * circuit.parallel
    levels = _Levels(pack_coulombs * (policy.soc_high - policy.soc_low) / (grid - 1), *np.empty((4, grid)))
    _fill_levels(circuit.without_pulses(), state, policy, cell_ohms, levels)
    surplus_j = (np.linspace(policy.soc_low, policy.soc_high, grid) - policy.soc_end) * policy.joules_per_soc
    final_cost = np.tile(EQUIVALENCE * (_MISS_PENALTY * np.abs(surplus_j) - surplus_j), (MODES, 1))
    policy = policy._replace(cost_to_go=np.empty((steps + 1, MODES, grid), np.float32))
    _backward(options, policy, levels, final_cost, np.empty((MODES, grid)))
    return policy
