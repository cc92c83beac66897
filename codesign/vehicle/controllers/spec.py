"""The controllers' settings, and how each chooses the battery's power for one step."""

import math
from typing import Literal, NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.files.schema import Section, key
from codesign.jit import kernel
from codesign.vehicle.options import FREE, SPLITS, Options

ECMS, RULE, DP, ELECTRIC = range(4)
EQUIVALENCE = 2.1  # joules of fuel for one of battery energy: a marginal engine efficiency of 48 %
STRATEGIES = ("engine-only", "rule", "ecms", "dp")
_ROOM_GAIN = 4.0  # how firmly the look-ahead presses SOC down, per window of missing room


class ControlSpec(Section):
    """How the hybrid splits its torque."""

    strategy: Literal["ecms", "rule", "dp", "engine-only"] = key("ecms", "The controller.")
    soc_target_pct: float = key(55.0, "SOC at the start and end of a charge-sustaining trip.", ge=5, le=95)
    soc_window_pct: float = key(40.0, "Width of the allowed band around the target.", ge=1, le=100)
    soc_gain: float = key(0.02, "Change in the equivalence factor at the band's edge, as a share.", ge=0, le=5)
    power_cap_kw: float | None = key(None, "Most battery power, both ways.", gt=0)
    regen_cap_kw: float | None = key(None, "Most charging power, where it differs.", gt=0)
    wear_weight: float = key(0.0, "Share of the cycle wear's true price that the split pays heed to.", ge=0, le=100)
    loss_weight: float = key(1.0, "Share of the battery's loss that ECMS pays heed to.", ge=0.01, le=100)
    look_ahead: bool = key(True, "ECMS makes room before a descent.")
    engine_off_s: float = key(30.0, "The engine stops where no pull is needed for this long.", ge=0)
    start_soc_pct: float = key(90.0, "SOC at which an electric vehicle, or a plug-in hybrid, leaves.", gt=0, le=100)
    least_soc_pct: float = key(5.0, "SOC below which the pack is never drawn.", ge=0, le=50)
    dp_grid: int = key(201, "SOC levels for dynamic programming.", ge=11, le=20001)

    def band(self, start: float) -> tuple[float, float]:
        """The least and greatest SOC of a hybrid that leaves at ``start``."""
        low = max(self.soc_target_pct - self.soc_window_pct / 2, min(self.least_soc_pct, self.soc_target_pct - 0.5))
        return min(low / 100, start), max(min(self.soc_target_pct + self.soc_window_pct / 2, 98) / 100, start)


class Policy(NamedTuple):
    """A controller as the trip kernel sees it.

    ``setting`` is the one number solved for, so that the trip ends at ``soc_end``. SOC may not fall below that end
    from step ``floor_from`` on, nor rise above it from ``ceiling_from`` on. ``room`` is the SOC to keep free at each
    step, and ``prices`` is the DP's policy.
    """

    mode: int
    setting: float
    gain: float
    loss_weight: float
    soc_start: float
    soc_end: float
    soc_low: float
    soc_high: float
    most_out: float
    most_in: float
    wear_linear: float
    wear_square: float
    start_fuel: float
    floor_from: int
    ceiling_from: int
    room: Array
    prices: Array


@kernel
def cheapest(
    options: Options, i: int, extra: float, price: float, loss: float, policy: Policy, least: float, most: float
) -> float:
    """The battery power within [least, most] that costs least in fuel, charge at ``price``, and wear.

    Fuel is linear between the tabulated splits and battery loss is ``loss · power²``, so each piece has a closed form.
    """
    square = max(price, 0.01) * loss + policy.wear_square
    reach = 0.5 / square
    best, lowest = 0.0, math.inf
    for k in range(SPLITS - 1):
        left, slope = options.bus[i, k] + extra, options.slope[i, k]
        gain = -slope - price
        power = (max(gain - policy.wear_linear, 0.0) + min(gain + policy.wear_linear, 0.0)) * reach
        power = min(max(min(max(power, least), most), left), options.bus[i, k + 1] + extra)
        cost = options.fuel[i, k] + slope * (power - left) + power * (price + square * power)
        cost += policy.wear_linear * abs(power) + 1e3 * (max(power - most, 0.0) + max(least - power, 0.0))
        if cost < lowest:
            best, lowest = power, cost
    return best


@kernel
def choose(options: Options, i: int, extra: float, soc: float, loss: float, policy: Policy) -> float:
    """The battery power that the controller asks for while the engine runs."""
    width = policy.soc_high - policy.soc_low
    planned = policy.soc_start + (policy.soc_end - policy.soc_start) * options.progress[i]
    error = 2 * (planned - soc) / width
    if policy.mode == RULE:  # take all free braking; otherwise assist in proportion to the spare charge
        free = options.bus[i, FREE] + extra
        wanted = (
            free if options.fuel[i, FREE] < 1 else -policy.most_out * (0.25 * error + policy.setting / EQUIVALENCE - 1)
        )
        wanted = min(max(wanted, -policy.most_in), policy.most_out)
        return min(max(wanted, options.bus[i, 0] + extra), options.bus[i, SPLITS - 1] + extra)
    if policy.mode == DP:
        cells = policy.prices.shape[1]
        place = min(max((soc - policy.soc_low) / width * cells - 0.5, 0.0), cells - 1 - 1e-9)
        j = int(place)
        price = policy.prices[i, j] + (place - j) * (policy.prices[i, j + 1] - policy.prices[i, j])
    else:
        crowding = max(soc - policy.soc_high + min(policy.room[i], width), 0.0) / width
        price = policy.setting * (1 + policy.gain * error)
        loss *= policy.loss_weight
        if crowding > 0:
            price = min(price, EQUIVALENCE * 1.1) * max(1 - _ROOM_GAIN * crowding, 0.3)
    return cheapest(options, i, extra, price, loss, policy, -policy.most_in, policy.most_out)


def room_ahead(options: Options, most_out: float, most_in: float) -> Array:
    """Joules to keep free at each step for the braking ahead, if a modest assist spends charge in between."""
    free = np.where(np.isfinite(options.engine_off), options.engine_off, options.bus[:, FREE])
    fired = np.isinf(options.engine_off) & (options.fuel[:, FREE] > 1)
    flow = np.where(fired, np.minimum(options.bus[:, SPLITS - 1], 0.3 * most_out), np.maximum(free, -most_in))
    stored = -np.cumsum(flow * options.seconds)
    return np.maximum.accumulate(stored[::-1])[::-1] - stored
