"""The gearbox and the axle: what a vehicle can pull in each gear, and when it shifts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from pydantic import PositiveFloat, field_validator

from codesign.constants import RPM, Array
from codesign.files.schema import Section, key
from codesign.jit import kernel
from codesign.vehicle.machine import Machine, at_speed

DWELL_S = 6.0  # a gear is held this long, unless the shaft leaves its range of speed
_TWELVE_SPEED = (14.93, 11.64, 9.02, 7.04, 5.64, 4.4, 3.39, 2.65, 2.05, 1.6, 1.28, 1.0)
_TORQUE_RESERVE = 1.15  # an upshift needs this many times the force that is wanted
_TOP_SPEED_SHARE = 0.95  # of the machine's greatest speed; above it, a gear is left
_NEAR_IDLE = 1.1  # times idling speed; below it, a gear is left even without load
_STRONGER = 1.04  # a lower gear counts as stronger if it pulls this many times as hard
_WORTH_A_DOWNSHIFT = 1.06  # and it is worth a shift if it pulls this many times as hard


class Driveline(NamedTuple):
    """Gearbox and axle. ``ratios`` are radians of the gearbox's input shaft for each metre, first gear first."""

    ratios: Array
    efficiency: float
    shift_down_speed: float
    shift_up_speed: float


class Traction(NamedTuple):
    """The machine that a vehicle's performance rests on, and the watts of it that the wheels cannot have."""

    machine: Machine
    reserved_power: float


class Gearbox(Section):
    """Gearbox and axle. Defaults are assumed."""

    ratios: tuple[PositiveFloat, ...] = key(
        _TWELVE_SPEED, "Gear ratios, first gear first.", min_length=1, max_length=30
    )
    final_drive: float = key(2.64, "Axle ratio.", gt=0)
    efficiency: float = key(0.96, "Of gearbox and axle together.", gt=0.3, le=1)
    shift_down_rpm: float = key(900.0, "Under load, a gear is left below this speed.", gt=0)
    shift_up_rpm: float = key(1000.0, "A gear is taken only above this speed.", gt=0)

    @field_validator("ratios")
    @classmethod
    def _falling(cls, ratios: tuple[float, ...]) -> tuple[float, ...]:
        if any(following >= ratio for ratio, following in pairwise(ratios)):
            raise ValueError("each ratio must be below the one before")
        return ratios

    def driveline(self, wheel_radius_m: float) -> Driveline:
        """These gears on wheels of this radius."""
        ratios = np.array(self.ratios) * self.final_drive / wheel_radius_m
        return Driveline(ratios, self.efficiency, self.shift_down_rpm * RPM, self.shift_up_rpm * RPM)


@kernel
def greatest_force(driveline: Driveline, traction: Traction, speed: float, gear: int) -> float:
    """The greatest force at the wheels. Below idling speed the clutch slips."""
    machine, ratio = traction.machine, driveline.ratios[gear]
    shaft_speed = max(speed * ratio, machine.min_speed, 1e-6)
    if shaft_speed > machine.max_speed:
        return 0.0
    torque = at_speed(machine, shaft_speed).max_torque - traction.reserved_power / shaft_speed
    return max(torque, 0.0) * ratio * driveline.efficiency


@kernel
def _best_gear(driveline: Driveline, traction: Traction, speed: float, wanted_force: float) -> int:
    """The highest gear that turns fast enough with torque in reserve, or else the strongest."""
    top_gear = len(driveline.ratios) - 1
    highest_starting_gear = len(driveline.ratios) // 4
    strongest_gear, strongest_force = top_gear, 0.0
    for gear in range(top_gear, -1, -1):
        shaft_speed = speed * driveline.ratios[gear]
        if shaft_speed > _TOP_SPEED_SHARE * traction.machine.max_speed:
            break
        if shaft_speed >= driveline.shift_up_speed or gear <= highest_starting_gear:
            force = greatest_force(driveline, traction, speed, gear)
            if force >= _TORQUE_RESERVE * wanted_force:
                return gear
            if force > _STRONGER * strongest_force:
                strongest_gear, strongest_force = gear, force
    return strongest_gear


@kernel
def next_gear(
    driveline: Driveline, traction: Traction, speed: float, wanted_force: float, gear: int, held_s: float
) -> int:
    """The gear to drive on in, given the present one and how long it has been held."""
    shaft_speed = speed * driveline.ratios[gear]
    slowest = driveline.shift_down_speed if wanted_force > 0 else _NEAR_IDLE * traction.machine.min_speed
    if shaft_speed < slowest or shaft_speed > _TOP_SPEED_SHARE * traction.machine.max_speed:
        return _best_gear(driveline, traction, speed, wanted_force)
    if held_s < DWELL_S:
        return gear
    force_now = greatest_force(driveline, traction, speed, gear)
    if gear == len(driveline.ratios) - 1 and force_now >= wanted_force:
        return gear
    best = _best_gear(driveline, traction, speed, wanted_force)
    force_then = greatest_force(driveline, traction, speed, best)
    if best > gear:
        worth_shifting = force_then >= _TORQUE_RESERVE * wanted_force or force_then >= force_now
    else:
        worth_shifting = force_now < wanted_force and force_then > _WORTH_A_DOWNSHIFT * force_now
    return best if worth_shifting else gear
