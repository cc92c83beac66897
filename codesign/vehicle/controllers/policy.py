"""A controller as plain data, which is how the trip's kernel sees it."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel

EQUIVALENCE = 2.1  # joules of fuel for one of battery energy: a marginal engine efficiency of 48 %
NEVER = -1  # in place of a step's number


class Strategy(IntEnum):
    """What decides the battery's power."""

    ECMS = 0
    RULE = 1
    DP = 2
    PLUGIN = 3
    MOTOR_ALONE = 4  # nothing to decide: the battery gives what the road asks


class WearCost(NamedTuple):
    """The battery's wear as fuel power: ``per_joule · |power| + per_watt_squared · power²``."""

    per_joule: float = 0.0
    per_watt_squared: float = 0.0


class Policy(NamedTuple):
    """One trip's controller. SOCs are fractions, and powers are the battery's, in watts at the bus."""

    strategy: int
    soc_start: float
    soc_end: float
    soc_low: float
    soc_high: float
    max_discharge: float
    max_charge: float
    setting: float = EQUIVALENCE  # tuned until the trip ends at soc_end; for ECMS, the equivalence factor
    soc_gain: float = 0.0
    loss_weight: float = 1.0
    wear: WearCost = WearCost()
    start_fuel: float = 0.0  # joules for one start of the engine
    floor_from: int = NEVER  # from this step on, SOC may not fall below soc_end
    ceiling_from: int = NEVER  # from this step on, it may not rise above it
    soc_room: Array = np.empty(0)  # for ECMS: the SOC to keep free at each step, for the braking ahead
    charge_prices: Array = np.empty((0, 2), np.float32)  # for DP: the equivalence factor, by step and SOC


@kernel
def planned_soc(policy: Policy, progress: float) -> float:
    """The SOC to aim at when this share of the distance is done. A plug-in hybrid spends its charge evenly."""
    return policy.soc_start + (policy.soc_end - policy.soc_start) * progress


@kernel
def soc_deficit(policy: Policy, progress: float, soc: float) -> float:
    """How far SOC is below the plan, in half-widths of the allowed band."""
    return 2 * (planned_soc(policy, progress) - soc) / (policy.soc_high - policy.soc_low)
