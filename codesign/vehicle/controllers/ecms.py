"""Equivalent consumption minimisation (ECMS): each step burns the least fuel, counting charge as fuel at a price."""

import math

import numpy as np

from codesign.battery.circuit import Electrics, State, resistance_over
from codesign.constants import HOUR, Array
from codesign.jit import clamp, kernel
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy, WearCost, soc_deficit
from codesign.vehicle.options import FREE_BRAKING, MOST_ASSIST, SPLITS, EngineUse, Options

_ROOM_GAIN = 4.0  # how firmly the look-ahead lowers the price of charge, for each SOC band of missing room
_LOWEST_PRICE_SHARE = 0.3  # and the share of the price at which it stops
_MODEST_ASSIST = 0.3  # the share of the greatest power that the look-ahead expects to spend between descents
_BEYOND_LIMIT = 1e3  # the cost of each watt beyond the battery's limits, in watts of fuel


@kernel
def pulse_resistance(circuit: Electrics, state: State) -> float:
    """A cell's mean resistance over a minute at 1C, which is how the controllers reckon its loss."""
    return resistance_over(circuit, state, circuit.coulombs / HOUR, 60.0)


@kernel
def cheapest_power(
    options: Options,
    step: int,
    thermal_power: float,
    price: float,
    loss_factor: float,
    wear: WearCost,
    least: float,
    most: float,
) -> float:
    """The battery power from ``least`` to ``most`` that costs least in fuel, wear, and charge at ``price``.

    The battery loses ``loss_factor · power²``, and fuel is taken as linear between the tabulated splits. So the cost
    is a parabola between each two splits, and its minimum has a closed form.
    """
    quadratic = max(price, 0.01) * loss_factor + wear.per_watt_squared
    watts_per_gain = 0.5 / quadratic
    best_power, lowest_cost = 0.0, math.inf
    for split in range(SPLITS - 1):
        left = options.bus[step, split] + thermal_power
        right = options.bus[step, split + 1] + thermal_power
        fuel_slope = options.fuel_slope[step, split]
        gain = -fuel_slope - price  # of the first watt of discharge
        gain_after_wear = max(gain - wear.per_joule, 0.0) + min(gain + wear.per_joule, 0.0)
        power = clamp(clamp(gain_after_wear * watts_per_gain, least, most), left, right)
        fuel = options.fuel[step, split] + fuel_slope * (power - left)
        excess = max(power - most, 0.0) + max(least - power, 0.0)
        cost = fuel + power * (price + quadratic * power)
        cost += wear.per_joule * abs(power) + _BEYOND_LIMIT * excess
        if cost < lowest_cost:
            best_power, lowest_cost = power, cost
    return best_power


@kernel
def ecms_price(policy: Policy, step: int, progress: float, soc: float) -> float:
    """The equivalence factor. It rises as SOC falls below the plan, and falls where the braking ahead needs room."""
    price = policy.setting * (1 + policy.soc_gain * soc_deficit(policy, progress, soc))
    band = policy.soc_high - policy.soc_low
    missing_room = max(soc - policy.soc_high + min(policy.soc_room[step], band), 0.0) / band
    if missing_room > 0:
        return min(price, 1.1 * EQUIVALENCE) * max(1 - _ROOM_GAIN * missing_room, _LOWEST_PRICE_SHARE)
    return price


def room_ahead(options: Options, max_discharge: float, max_charge: float) -> Array:
    """Joules to keep free at each step for the braking ahead, if a modest assist spends charge in between."""
    must_run = options.engine_use == EngineUse.MUST_RUN
    pulling = must_run & (options.fuel[:, FREE_BRAKING] > 1)
    assist = np.minimum(options.bus[:, MOST_ASSIST], _MODEST_ASSIST * max_discharge)
    recovery = np.maximum(np.where(must_run, options.bus[:, FREE_BRAKING], options.engine_off_bus), -max_charge)
    stored = -np.cumsum(np.where(pulling, assist, recovery) * options.seconds)
    highest_ahead = np.maximum.accumulate(stored[::-1])[::-1]
    return highest_ahead - stored
