"""Equivalent consumption minimisation (ECMS): each step burns the least fuel, counting charge as fuel at a price."""

import math
from typing import NamedTuple

from codesign.battery.circuit import (
    SOC,
    Electrics,
    State,
    open_circuit,
    rated_currents,
    resistance_over,
)
from codesign.constants import HOUR
from codesign.jit import clamp, kernel
from codesign.vehicle.controllers.policy import Policy, WearCost
from codesign.vehicle.options import (
    ARCS,
    ENGINE_ON_HIGHER_GEAR,
    MOST_CHARGING,
    UNAVAILABLE,
    EngineUse,
    Options,
    engine_runs,
    fuel_on_arc,
    split_row,
)

_FLAT = 1e-12  # in place of a curvature that is not positive, so that the better end of the arc is taken
_LEAST_PRICE_OF_LOSS = 0.01  # the battery's loss costs something even where charge is free
_PULSE_OUTLOOK_S = 10.0  # a pulse counts as far as it can be held until the next outlook
_OUTLOOK_S = 60.0  # the pack's resistance is its mean over this long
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
    cell_ohms = resistance_over(circuit, state, circuit.coulombs / HOUR, _OUTLOOK_S)
    ohms = cell_ohms + circuit.link_resistance
    lowest_volts = max(circuit.voltage_min, volts / 2)
    rated = rated_currents(circuit, state, _PULSE_OUTLOOK_S)
    discharge = max(min(rated.most, (volts - lowest_volts) / cell_ohms), 0.0)
    charge = max(min(-rated.least, (circuit.voltage_max - volts) / cell_ohms), 0.0)
    return PackOutlook(
        ohms / (volts**2 * cells),
        max(-charge * (volts + ohms * charge) * cells, -policy.worth_charging),
        min(discharge * (volts - ohms * discharge) * cells, policy.max_discharge),
    )


@kernel
def _cost_per_watt_squared(terms: Terms) -> float:
    """The cost of each watt squared of battery power."""
    return max(terms.price, _LEAST_PRICE_OF_LOSS) * terms.loss_factor + terms.wear.per_watt_squared


@kernel
def cheapest_split(options: Options, row: int, terms: Terms) -> Choice:
    """The battery power that costs least in fuel, charge and wear, with the engine running.

    On each arc of the splits the cost is a parabola, with a kink at zero for wear, so its minimum has a closed form.
    """
    quadratic = _cost_per_watt_squared(terms)
    wear = terms.wear.per_joule
    best_power, lowest_cost = 0.0, math.inf
    for arc in range(ARCS):
        left = options.bus[row, 2 * arc] + terms.thermal_power
        right = options.bus[row, 2 * arc + 2] + terms.thermal_power
        middle = (left + right) / 2
        gain = -options.fuel_slope[row, arc] - terms.price - 2 * quadratic * middle  # of a watt more, at the middle
        watts_per_gain = 0.5 / max(quadratic + options.fuel_curvature[row, arc], _FLAT)
        if_discharging = max(middle + (gain - wear) * watts_per_gain, 0.0)
        if_charging = min(middle + (gain + wear) * watts_per_gain, 0.0)
        power = clamp(clamp(if_discharging + if_charging, terms.least_power, terms.most_power), left, right)
        fuel = fuel_on_arc(options, row, arc, power - terms.thermal_power)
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
        least_needed = options.bus[row, MOST_CHARGING] + terms.thermal_power
        needs_too_much = mode == ENGINE_ON_HIGHER_GEAR and least_needed > terms.most_power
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
    quadratic = _cost_per_watt_squared(terms)
    return Choice(power, power * (terms.price + quadratic * power) + terms.wear.per_joule * abs(power))
