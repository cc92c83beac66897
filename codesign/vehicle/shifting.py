"""The shift schedule: the gear that a vehicle is in unless its controller finds a better one."""

from codesign.jit import kernel
from codesign.vehicle.driveline import Driveline, wheel_force
from codesign.vehicle.traction import Allowance, Traction, greatest_torque

# All of these thresholds are assumed.
DWELL_S = 6.0  # a gear is held this long, unless the shaft leaves its range of speed
TOP_SPEED_SHARE = 0.95  # of a machine's greatest speed; above it, a gear is left
_TORQUE_RESERVE = 1.15  # an upshift needs this many times the force that is wanted
_STARTING_GEARS_SHARE = 0.25  # of the gears: so many above first may be taken below the upshift speed, to move off
_NEAR_IDLE = 1.1  # times idling speed; below it, a gear is left even without load
_STRONGER = 1.04  # a lower gear counts as stronger if it pulls this many times as hard
_WORTH_A_DOWNSHIFT = 1.06  # and it is worth a shift if it pulls this many times as hard


@kernel
def greatest_force(driveline: Driveline, traction: Traction, speed: float, gear: int, allowance: Allowance) -> float:
    """The greatest force at the wheels."""
    torque = greatest_torque(traction, speed * driveline.ratios[gear], allowance)
    return wheel_force(driveline, gear, speed, min(torque, driveline.max_torque[gear]))


@kernel
def _unboosted_force(driveline: Driveline, traction: Traction, speed: float, gear: int) -> float:
    return greatest_force(driveline, traction, speed, gear, Allowance(1.0, 0.0))


@kernel
def _best_gear(driveline: Driveline, traction: Traction, speed: float, wanted_force: float) -> int:
    """The highest gear that turns fast enough with torque in reserve, or else the strongest."""
    top_gear = len(driveline.ratios) - 1
    highest_starting_gear = int(_STARTING_GEARS_SHARE * len(driveline.ratios))
    strongest_gear, strongest_force = top_gear, 0.0
    for gear in range(top_gear, -1, -1):
        shaft_speed = speed * driveline.ratios[gear]
        if shaft_speed > TOP_SPEED_SHARE * traction.lead.max_speed:
            break
        if shaft_speed >= driveline.shift_up_speed or gear <= highest_starting_gear:
            force = _unboosted_force(driveline, traction, speed, gear)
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
    slowest = driveline.shift_down_speed if wanted_force > 0 else _NEAR_IDLE * traction.lead.min_speed
    if shaft_speed < slowest or shaft_speed > TOP_SPEED_SHARE * traction.lead.max_speed:
        return _best_gear(driveline, traction, speed, wanted_force)
    if held_s < DWELL_S:
        return gear
    force_now = _unboosted_force(driveline, traction, speed, gear)
    if gear == len(driveline.ratios) - 1 and force_now >= wanted_force:
        return gear
    best = _best_gear(driveline, traction, speed, wanted_force)
    force_then = _unboosted_force(driveline, traction, speed, best)
    if best > gear:
        worth_shifting = force_then >= _TORQUE_RESERVE * wanted_force or force_then >= force_now
    else:
        worth_shifting = force_now < wanted_force and force_then > _WORTH_A_DOWNSHIFT * force_now
    return best if worth_shifting else gear
