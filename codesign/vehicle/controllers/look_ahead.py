"""The price of charge that the road ahead calls for.

The best price is constant, except where SOC meets an edge of its band. So for each of a ladder of prices, follow SOC
backwards from where the trip must end, as ECMS at that price would move it, and hold it within the band. That gives a
*price curve*: the SOC at which this price is the right one, at each place. A trip reads its price between the curves.
"""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import clamp, kernel, lerp
from codesign.vehicle.controllers.ecms import PackOutlook, Terms, best_in_mode
from codesign.vehicle.controllers.policy import Policy
from codesign.vehicle.options import ENGINE_ON, MODES, EngineUse, Options

# The ladder is closest around the marginal efficiency of diesel engines, where the split is most sensitive.
PRICES = np.concatenate([[0.2, 0.9, 1.35], np.geomspace(1.6, 3.2, 14), [3.8, 5.0, 8.0]])
BLOCK = 4  # steps that are reckoned as one, by the second of them


@kernel
def _fill_drains(options: Options, pack: PackOutlook, policy: Policy, out: Array) -> None:
    count = len(options.seconds)
    for block in range(len(out)):
        first = block * BLOCK
        step = min(first + 1, count - 1)
        seconds = 0.0
        for own in range(first, min(first + BLOCK, count)):
            seconds += 0.0 if options.engine_use[own] == EngineUse.KEY_OFF else options.seconds[own]
        for rung in range(len(PRICES)):
            loss_factor = pack.loss_factor * policy.loss_weight
            terms = Terms(PRICES[rung], loss_factor, policy.wear, pack.least_power, pack.most_power, 0.0)
            power, lowest_cost = 0.0, math.inf
            for mode in range(ENGINE_ON, MODES):
                choice = best_in_mode(options, step, mode, terms)
                if choice.cost < lowest_cost:
                    power, lowest_cost = choice
            out[block, rung] = (power + pack.loss_factor * power**2) * seconds


def drains_by_price(options: Options, pack: PackOutlook, policy: Policy) -> Array:
    """The joules that ECMS takes from the cells in each block of steps, at each price of the ladder."""
    drains = np.empty((-(-len(options.seconds) // BLOCK), len(PRICES)))
    _fill_drains(options, pack, policy, drains)
    return drains


@kernel
def _fill_curves(drains: Array, policy: Policy, out: Array) -> None:
    for rung in range(len(PRICES)):
        out[-1, rung] = policy.soc_end
    for block in range(len(drains) - 1, -1, -1):
        floor = policy.soc_floor[block * BLOCK]
        for rung in range(len(PRICES)):
            soc = out[block + 1, rung] + drains[block, rung] / policy.joules_per_soc
            out[block, rung] = clamp(soc, floor, policy.soc_high)


def price_curves(drains: Array, policy: Policy) -> Array:
    """The SOC at which each price is the right one, at each edge of the blocks. It falls as the price rises."""
    curves = np.empty((len(drains) + 1, len(PRICES)))
    _fill_curves(drains, policy, curves)
    return curves


class Reading(NamedTuple):
    """A price, and the rung of the ladder below it, from which the next reading starts."""

    price: float
    rung: int


@kernel
def _curve(curves: Array, step: int, rung: int) -> float:
    block = step // BLOCK
    return lerp(curves[block, rung], curves[block + 1, rung], step % BLOCK / BLOCK)


@kernel
def read_price(curves: Array, step: int, soc: float, rung: int) -> Reading:
    """The price of charge at this step and SOC."""
    while rung > 0 and _curve(curves, step, rung) < soc:
        rung -= 1
    while rung < len(PRICES) - 2 and _curve(curves, step, rung + 1) > soc:
        rung += 1
    above, below = _curve(curves, step, rung), _curve(curves, step, rung + 1)
    weight = clamp((above - soc) / max(above - below, 1e-9), 0.0, 1.0)
    return Reading(lerp(PRICES[rung], PRICES[rung + 1], weight), rung)
