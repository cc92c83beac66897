"""Equivalent consumption minimisation (ECMS): each step burns the least fuel, counting charge as fuel at a price."""

import math
from typing import NamedTuple

from codesign.battery.circuit import (
    CHARGE_LIMIT,
    DISCHARGE_LIMIT,
    SOC,
    Electrics,
    State,
    open_circuit,
    resistance_over,
)
from codesign.constants import HOUR
from codesign.jit import clamp, kernel
from codesign.vehicle.controllers.policy import Policy, WearCost
from codesign.vehicle.options import MOST_CHARGING, SPLITS, UNAVAILABLE, EngineUse, Options, engine_runs, split_row

_BEYOND_LIMIT = 1e3  # the cost of each watt beyond the battery's limits, in watts of fuel


class PackOutlook(NamedTuple):
    """The pack as the controllers reckon with it: it loses ``loss_factor · power²``, within a range of power."""

    loss_factor: float
    least_power: float
    most_power: float


class Terms(NamedTuple):
    """What one step's choice is made under."""

    price: float  # of charge, in joules of fuel for each joule: the equivalence factor
    loss_factor: float
    wear: WearCost
    least_power: float
    most_power: float
    thermal_power: float  # that the pack's heater and fan draw


class Choice(NamedTuple):
    """A battery power, and its cost in watts of fuel."""

    power: float
    cost: float


@kernel
def pack_outlook(circuit: Electrics, state: State, policy: Policy) -> PackOutlook:
    """The refreshed pack, by its mean resistance over a minute at 1C, and within the controller's caps."""
    cells = circuit.series * circuit.parallel
    volts = open_circuit(circuit, state.values[SOC]).volts
    cell_ohms = resistance_over(circuit, state, circuit.coulombs / HOUR, 60.0)
    ohms = cell_ohms + circuit.link_resistance
    lowest_volts = max(circuit.voltage_min, volts / 2)
    discharge = max(min(state.values[DISCHARGE_LIMIT], (volts - lowest_volts) / cell_ohms), 0.0)
    charge = max(min(state.values[CHARGE_LIMIT], (circuit.voltage_max - volts) / cell_ohms), 0.0)
    return PackOutlook(
        ohms / (volts**2 * cells),
        max(-charge * (volts + ohms * charge) * cells, -policy.worth_charging),
        min(discharge * (volts - ohms * discharge) * cells, policy.max_discharge),
    )


@kernel
def _quadratic(terms: Terms) -> float:
    """The cost of each watt squared of battery power."""
    return max(terms.price, 0.01) * terms.loss_factor + terms.wear.per_watt_squared


@kernel
def cheapest_split(options: Options, row: int, terms: Terms) -> Choice:
    """The battery power that costs least in fuel, charge and wear, with the engine running.

    Fuel is taken as linear between the tabulated splits. So the cost is a parabola between each two splits, and its
    minimum has a closed form.
    """
    quadratic = _quadratic(terms)
    watts_per_gain = 0.5 / quadratic
    wear = terms.wear.per_joule
    best_power, lowest_cost = 0.0, math.inf
    for split in range(SPLITS - 1):
        left = options.bus[row, split] + terms.thermal_power
        right = options.bus[row, split + 1] + terms.thermal_power
        fuel_slope = options.fuel_slope[row, split]
        gain = -fuel_slope - terms.price  # of the first watt of discharge
        gain_after_wear = max(gain - wear, 0.0) + min(gain + wear, 0.0)
        power = clamp(clamp(gain_after_wear * watts_per_gain, terms.least_power, terms.most_power), left, right)
        fuel = options.fuel[row, split] + fuel_slope * (power - left)
        cost = fuel + power * (terms.price + quadratic * power) + wear * abs(power)
        cost += _BEYOND_LIMIT * (max(power - terms.most_power, 0.0) + max(terms.least_power - power, 0.0))
        if cost < lowest_cost:
            best_power, lowest_cost = power, cost
    return Choice(best_power, lowest_cost)


@kernel
def best_in_mode(options: Options, step: int, mode: int, terms: Terms) -> Choice:
    """The cheapest way to do a step in one mode. The cost is infinite if the mode cannot do it."""
    if options.gear[step, mode] == UNAVAILABLE:
        return Choice(0.0, math.inf)
    if engine_runs(mode):
        row = split_row(options, step, mode)
        needs_too_much = row != step and options.bus[row, MOST_CHARGING] + terms.thermal_power > terms.most_power
        if needs_too_much or options.engine_use[step] < EngineUse.MAY_STOP:
            return Choice(0.0, math.inf)
        choice = cheapest_split(options, row, terms)
        if choice.power >= terms.least_power:
            return choice
        power = terms.least_power  # braking harder than the pack can take: the brakes do the rest
    else:
        power = max(options.engine_off_bus[step, mode] + terms.thermal_power, terms.least_power)
        if power > terms.most_power:
            return Choice(0.0, math.inf)
    return Choice(power, power * (terms.price + _quadratic(terms) * power) + terms.wear.per_joule * abs(power))
