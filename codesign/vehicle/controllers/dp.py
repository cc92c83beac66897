"""Dynamic programming (DP) over SOC: the least fuel that a controller with full foresight can burn.

The result is a price of charge for each step and SOC, with which the trip then runs like ECMS.
"""

from typing import NamedTuple

import numpy as np

from codesign.battery.circuit import (
    CHARGE_LIMIT,
    DISCHARGE_LIMIT,
    KELVIN,
    SOC,
    Electrics,
    State,
    current_for,
    open_circuit,
    refresh,
)
from codesign.constants import Array
from codesign.files import limits
from codesign.jit import clamp, kernel, lerp
from codesign.vehicle.controllers.ecms import cheapest_power, pulse_resistance
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy
from codesign.vehicle.options import EngineUse, Options, fuel_at
from codesign.vehicle.trace import Trace

_MISS_PENALTY = 1.5  # ending off the target costs this many times the usual price of charge, on top of it


class _Levels(NamedTuple):
    """The whole pack at each SOC of the grid, which lie ``coulombs`` apart."""

    coulombs: float
    volts: Array
    ohms: Array
    least_power: Array
    most_power: Array


@kernel
def _fill_levels(circuit: Electrics, state: State, policy: Policy, cell_ohms: float, out: _Levels) -> None:
    cells = circuit.series * circuit.parallel
    ohms = cell_ohms + circuit.link_resistance
    count = len(out.volts)
    for level in range(count):
        state.values[SOC] = policy.soc_low + (policy.soc_high - policy.soc_low) * level / (count - 1)
        refresh(circuit, state)
        volts = open_circuit(circuit, state.values[SOC]).volts
        pulse_ohms = pulse_resistance(circuit, state)
        lowest_volts = max(circuit.voltage_min, volts / 2)
        discharge = max(min(state.values[DISCHARGE_LIMIT], (volts - lowest_volts) / pulse_ohms), 0.0)
        charge = max(min(state.values[CHARGE_LIMIT], (circuit.voltage_max - volts) / pulse_ohms), 0.0)
        out.volts[level] = volts * circuit.series
        out.ohms[level] = ohms * circuit.series / circuit.parallel
        out.least_power[level] = max(-charge * (volts + ohms * charge) * cells, -policy.max_charge)
        out.most_power[level] = min(discharge * (volts - ohms * discharge) * cells, policy.max_discharge)


@kernel
def _cost_of(power: float, fuel: float, dt: float, level: int, levels: _Levels, policy: Policy, later: Array) -> float:
    """Joules of fuel and wear in one step, and from the SOC that it leads to until the end of the trip."""
    current = current_for(levels.volts[level], levels.ohms[level], power)
    place = clamp(level - current * dt / levels.coulombs, 0.0, len(later) - 1 - 1e-9)
    below = int(place)
    wear = policy.wear.per_joule * abs(power) + policy.wear.per_watt_squared * power * power
    return (fuel + wear) * dt + lerp(later[below], later[below + 1], place - below)


@kernel
def _least_cost(options: Options, step: int, level: int, levels: _Levels, policy: Policy, later: Array) -> float:
    """The cost to go from one step and SOC level, given the cost to go from each level a step ``later``."""
    dt = options.seconds[step]
    top = len(later) - 1
    volts, ohms = levels.volts[level], levels.ohms[level]
    discharge = min(level * levels.coulombs / dt, volts / (2 * ohms))  # the currents that stay on the grid
    charge = (top - level) * levels.coulombs / dt
    least = max(levels.least_power[level], -charge * (volts + ohms * charge))
    most = min(levels.most_power[level], discharge * (volts - ohms * discharge))
    if options.engine_use[step] != EngineUse.MUST_RUN and options.engine_off_bus[step] <= most:
        return _cost_of(max(options.engine_off_bus[step], least), 0.0, dt, level, levels, policy, later)
    lowest = np.inf
    for gap in (max(level - 1, 0), min(level, top - 1)):  # charge has one price on the way down, another on the way up
        price = policy.charge_prices[step, gap]
        power = clamp(cheapest_power(options, step, 0.0, price, ohms / volts**2, policy.wear, least, most), least, most)
        lowest = min(lowest, _cost_of(power, fuel_at(options, step, power), dt, level, levels, policy, later))
    return lowest


@kernel
def _backward(options: Options, policy: Policy, levels: _Levels, later: Array, now: Array) -> None:
    """Fill the policy's prices from the last step to the first. ``later`` starts as the cost of each final SOC."""
    for step in range(len(options.seconds) - 1, -1, -1):
        for gap in range(len(later) - 1):
            joules = levels.coulombs * (levels.volts[gap] + levels.volts[gap + 1]) / 2
            policy.charge_prices[step, gap] = (later[gap] - later[gap + 1]) / joules
        for level in range(len(later)):
            now[level] = _least_cost(options, step, level, levels, policy, later)
        for level in range(len(later)):
            later[level] = now[level] - now[0]  # only differences matter, and they keep their precision


@kernel
def dp_price(policy: Policy, step: int, soc: float) -> float:
    """The equivalence factor that DP found for this step and SOC."""
    gaps = policy.charge_prices.shape[1]
    share = (soc - policy.soc_low) / (policy.soc_high - policy.soc_low)
    place = clamp(share * gaps - 0.5, 0.0, gaps - 1 - 1e-9)
    gap = int(place)
    return lerp(policy.charge_prices[step, gap], policy.charge_prices[step, gap + 1], place - gap)


def charge_prices(options: Options, policy: Policy, circuit: Electrics, state: State, pilot: Trace, grid: int) -> Array:
    """The worth of a joule in the battery, in joules of fuel, for each step and each gap between ``grid`` SOC levels.

    SOC is the only state. Temperature and the RC pairs enter through the full trace of a ``pilot`` trip, as its mean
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
    _fill_levels(circuit, state, policy, cell_ohms, levels)
    final_soc = np.linspace(policy.soc_low, policy.soc_high, grid)
    surplus_joules = (final_soc - policy.soc_end) * pack_coulombs * levels.volts.mean()
    final_cost = EQUIVALENCE * (_MISS_PENALTY * np.abs(surplus_joules) - surplus_joules)
    prices = np.empty((steps, grid - 1), np.float32)
    _backward(options, policy._replace(charge_prices=prices), levels, final_cost, np.empty(grid))
    return prices
