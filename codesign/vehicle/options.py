"""What a powertrain can do in each step of a route, tabulated once for a design's whole life."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import clamp, kernel
from codesign.vehicle.machine import Machine, at_speed, watts_at
from codesign.vehicle.motion import Motion, Vehicle, torque_for
from codesign.vehicle.shifting import TOP_SPEED_SHARE
from codesign.vehicle.steps import Steps

# The torque splits of one step, by rising motor torque.
SPLITS = 9
MOST_CHARGING = 0
FREE_BRAKING = 4  # the motor takes only the braking that costs no fuel, and is otherwise idle
MOST_ASSIST = SPLITS - 1
ARCS = SPLITS // 2  # between the splits, fuel follows a parabola through each three: arc n starts at split 2n
_UNEVEN = 0.1  # an arc is straight if its middle split lies within this share of one end

# The modes of one step: the engine runs or not, in the schedule's gear or in one other.
ENGINE_ON, ENGINE_ON_HIGHER_GEAR, ENGINE_OFF, ENGINE_OFF_LOWER_GEAR = range(4)
MODES = 4
UNAVAILABLE = -1  # in place of a mode's gear

_NEAR_FULL_POWER = 0.9  # a lower gear is offered that turns the motor fast enough for this share of its power
_STILL_FAST_ENOUGH = 0.8  # and it is kept down to this share of that speed
_FAR_TOO_MUCH = 2  # times the motor's power; no change of gear brings such a demand within its reach


class EngineUse(IntEnum):
    """What a step asks of the engine."""

    KEY_OFF = 0  # parked: nothing runs
    STOPS = 1  # unless the battery falls short
    MAY_STOP = 2  # the controller decides
    MUST_RUN = 3


class Options(NamedTuple):
    """What each step offers. Powers are in watts; bus power is the battery's, and positive when it discharges."""

    seconds: Array
    progress: Array  # the share of the distance that is done at the step's end
    engine_use: Array
    gear: Array  # by step and mode
    engine_off_bus: Array  # by step and mode; only for the modes with the engine off
    bus: Array  # with the engine running, by ``split_row`` and split
    fuel: Array  # likewise
    fuel_slope: Array  # by row and arc: fuel power for each watt of bus power, from the arc's start to its end
    fuel_curvature: Array  # likewise: fuel power for each watt squared
    auxiliary: float
    shift_s: float  # nothing is recovered for this long in a shift


@kernel
def engine_runs(mode: int) -> bool:
    """Whether the engine runs in this mode."""
    return mode < ENGINE_OFF


@kernel
def split_row(options: Options, step: int, mode: int) -> int:
    """The row of the tables of splits. Those for the higher gear follow all those for the schedule's."""
    return step + len(options.seconds) if mode == ENGINE_ON_HIGHER_GEAR else step


@kernel
def engine_load(engine: Machine, shaft_speed: float, shaft_torque: float) -> tuple[float, float]:
    """The speed and torque asked of a running engine. Below idle the clutch slips, or opens for braking."""
    if shaft_speed >= engine.min_speed:
        return shaft_speed, shaft_torque
    return engine.min_speed, max(shaft_torque, 0.0)


def blank_options(vehicle: Vehicle, steps: Steps, motion: Motion, auxiliary: float, has_engine: bool) -> Options:
    """Options in which no mode is available yet, and the engine must run unless the key is off."""
    count = len(motion.seconds)
    rows = 2 * count if has_engine else 0
    done = np.cumsum(steps.metres)
    return Options(
        seconds=motion.seconds,
        progress=done / done[-1],
        engine_use=np.where(steps.parked, EngineUse.KEY_OFF, EngineUse.MUST_RUN),
        gear=np.full((count, MODES), UNAVAILABLE),
        engine_off_bus=np.zeros((count, MODES)),
        bus=np.empty((rows, SPLITS)),
        fuel=np.empty((rows, SPLITS)),
        fuel_slope=np.empty((rows, ARCS)),
        fuel_curvature=np.empty((rows, ARCS)),
        auxiliary=auxiliary,
        shift_s=vehicle.driveline.shift_s,
    )


@kernel
def _motor_alone_power(vehicle: Vehicle, steps: Steps, motion: Motion, step: int, gear: int) -> float:
    """What the motor draws to do a step alone in this gear; infinite if it cannot pull so hard.

    The brakes take any braking that is beyond it.
    """
    start, end = motion.speed[step], motion.speed[step + 1]
    motor = vehicle.traction.motor
    speed = (start + end) / 2 * vehicle.driveline.ratios[gear]
    motor_now = at_speed(motor, speed)
    most = motor_now.max_torque * motion.motor_share[step] * (1 + 1e-9)
    if motion.shaft_torque[step] * motion.shaft_speed[step] > _FAR_TOO_MUCH * most * speed > 0:
        return math.inf
    torque = torque_for(vehicle, gear, False, start, end, steps, step)
    if torque > min(most, vehicle.driveline.max_torque[gear]) + 1e-3:
        return math.inf
    torque = max(torque, motor_now.min_torque * motion.motor_share[step])
    drawn = speed * torque + watts_at(motor, motor_now, torque)
    if torque <= 0:  # at a crawl, braking with the motor would lose more than it recovers
        return min(drawn, watts_at(motor, motor_now, 0.0))
    return drawn


@kernel
def fill_motor_alone(vehicle: Vehicle, steps: Steps, motion: Motion, out: Options) -> None:
    """Offer the motor alone in the schedule's gear, wherever it can do the step."""
    for step in range(len(motion.seconds)):
        drawn = _motor_alone_power(vehicle, steps, motion, step, motion.gear[step])
        if drawn < math.inf:
            out.gear[step, ENGINE_OFF] = motion.gear[step]
            out.engine_off_bus[step, ENGINE_OFF] = 0.0 if steps.parked[step] else out.auxiliary + drawn


def full_power_speed(motor: Machine) -> float:
    """The least speed at which a motor gives nearly all its power."""
    power = motor.speeds * motor.max_torque
    return float(motor.speeds[np.argmax(power >= _NEAR_FULL_POWER * power.max())])


@kernel
def fill_lower_gear(vehicle: Vehicle, steps: Steps, motion: Motion, wanted_speed: float, out: Options) -> None:
    """Offer the motor alone in a lower gear, wherever the schedule's turns it slower than ``wanted_speed``."""
    ratios = vehicle.driveline.ratios
    top_speed = TOP_SPEED_SHARE * vehicle.traction.motor.max_speed
    gear = len(ratios) - 1
    for step in range(len(motion.seconds)):
        speed = (motion.speed[step] + motion.speed[step + 1]) / 2
        usual = motion.gear[step]
        if gear >= usual or not _STILL_FAST_ENOUGH * wanted_speed <= speed * ratios[gear] <= top_speed:
            gear = usual
            while gear > 0 and speed * ratios[gear] < wanted_speed and speed * ratios[gear - 1] <= top_speed:
                gear -= 1
        if gear < usual and speed > 0:
            drawn = _motor_alone_power(vehicle, steps, motion, step, gear)
            if drawn < math.inf:
                out.gear[step, ENGINE_OFF_LOWER_GEAR] = gear
                out.engine_off_bus[step, ENGINE_OFF_LOWER_GEAR] = out.auxiliary + drawn


@kernel
def _fill_row(
    vehicle: Vehicle, shaft_speed: float, shaft_torque: float, motor_share: float, row: int, out: Options
) -> None:
    """Tabulate one step's splits in one gear: motor torques in even steps on each side of free braking."""
    engine, motor = vehicle.traction.lead, vehicle.traction.motor
    speed, demand = engine_load(engine, shaft_speed, shaft_torque)
    engine_now, motor_now = at_speed(engine, speed), at_speed(motor, speed)
    least, most = motor_now.min_torque * motor_share, motor_now.max_torque * motor_share
    with_fuel_cut = demand - engine_now.min_torque  # the motor's torque if the engine gets no fuel
    at_full_load = demand - engine_now.max_torque  # and if it gives all that it can
    free = max(min(with_fuel_cut, 0.0), least, at_full_load)
    most_charging = min(max(at_full_load, least), free)
    most_assist = max(min(max(with_fuel_cut, 0.0), most), free)
    for split in range(SPLITS):
        reach = free - most_charging if split < FREE_BRAKING else most_assist - free
        motor_torque = free + (split - FREE_BRAKING) / FREE_BRAKING * reach
        out.bus[row, split] = out.auxiliary + speed * motor_torque + watts_at(motor, motor_now, motor_torque)
        out.fuel[row, split] = watts_at(engine, engine_now, demand - motor_torque)
    for split in range(SPLITS - 1):  # at a crawl, more generating torque can give less power; keep the row rising
        out.bus[row, split + 1] = max(out.bus[row, split + 1], out.bus[row, split])
    _fit_arcs(row, out)


@kernel
def _fit_arcs(row: int, out: Options) -> None:
    """Fit the parabolas of fuel power against bus power through a row's splits."""
    for arc in range(ARCS):
        first = 2 * arc
        span = max(out.bus[row, first + 2] - out.bus[row, first], 1e-3)
        to_middle = out.bus[row, first + 1] - out.bus[row, first]
        slope = (out.fuel[row, first + 2] - out.fuel[row, first]) / span
        sag = out.fuel[row, first] + slope * to_middle - out.fuel[row, first + 1]
        out.fuel_slope[row, arc] = slope
        out.fuel_curvature[row, arc] = 0.0
        if span > 1 and _UNEVEN * span < to_middle < (1 - _UNEVEN) * span:
            out.fuel_curvature[row, arc] = sag / (to_middle * (span - to_middle))


@kernel
def fill_splits(vehicle: Vehicle, motion: Motion, out: Options) -> None:
    """Offer every split with the engine running, in the schedule's gear."""
    for step in range(len(motion.seconds)):
        out.gear[step, ENGINE_ON] = motion.gear[step]
        _fill_row(vehicle, motion.shaft_speed[step], motion.shaft_torque[step], motion.motor_share[step], step, out)


@kernel
def fill_higher_gear(vehicle: Vehicle, steps: Steps, motion: Motion, out: Options) -> None:
    """Offer the next gear up, where it turns fast enough and the motor can make up for its missing torque."""
    driveline, traction = vehicle.driveline, vehicle.traction
    for step in range(len(motion.seconds)):
        gear = motion.gear[step] + 1
        if gear == len(driveline.ratios) or motion.shaft_torque[step] <= 0:
            continue
        start, end = motion.speed[step], motion.speed[step + 1]
        speed = (start + end) / 2 * driveline.ratios[gear]
        if speed < max(driveline.shift_up_speed, traction.lead.min_speed):
            continue
        torque = torque_for(vehicle, gear, True, start, end, steps, step)
        share = motion.motor_share[step]
        together = at_speed(traction.lead, speed).max_torque + share * at_speed(traction.motor, speed).max_torque
        if torque <= min(together, driveline.max_torque[gear]):
            out.gear[step, ENGINE_ON_HIGHER_GEAR] = gear
            _fill_row(vehicle, speed, torque, share, split_row(out, step, ENGINE_ON_HIGHER_GEAR), out)


@kernel
def fuel_on_arc(options: Options, row: int, arc: int, bus: float) -> float:
    """Fuel power on one arc of a row of splits. Straight lines would overstate the motor's loss at low load."""
    left, right = options.bus[row, 2 * arc], options.bus[row, 2 * arc + 2]
    slope_from_left = options.fuel_slope[row, arc] + options.fuel_curvature[row, arc] * (bus - right)
    return max(options.fuel[row, 2 * arc] + (bus - left) * slope_from_left, 0.0)


@kernel
def fuel_at(options: Options, row: int, bus: float) -> float:
    """Fuel power in one row of splits, when the battery gives ``bus``. Beyond the splits, the nearest holds."""
    arc = 0
    while arc < ARCS - 1 and bus > options.bus[row, 2 * arc + 2]:
        arc += 1
    return fuel_on_arc(options, row, arc, clamp(bus, options.bus[row, 2 * arc], options.bus[row, 2 * arc + 2]))
