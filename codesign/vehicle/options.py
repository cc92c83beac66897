"""What a powertrain can do in each step of a route, tabulated once for a design's whole life."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel
from codesign.vehicle.machine import Machine, at_speed, watts_at
from codesign.vehicle.motion import Motion
from codesign.vehicle.steps import Steps

# The torque splits of one step, by rising motor torque.
SPLITS = 9
MOST_CHARGING = 0
FREE_BRAKING = 4  # the motor takes only the braking that costs no fuel, and is otherwise idle
MOST_ASSIST = SPLITS - 1


class EngineUse(IntEnum):
    """What a step asks of the engine."""

    KEY_OFF = 0  # parked: nothing runs
    MAY_STOP = 1  # the motor and the battery can do this step alone
    MUST_RUN = 2


class Options(NamedTuple):
    """A row for each step. Powers are in watts; bus power is the battery's, and positive when it discharges."""

    seconds: Array
    progress: Array  # the share of the distance that is done at the step's end
    engine_use: Array
    engine_off_bus: Array  # bus power with the engine stopped
    bus: Array  # with the engine running, at each split
    fuel: Array  # fuel power at each split
    fuel_slope: Array  # fuel power for each watt of bus power, from each split to the next


@kernel
def engine_load(engine: Machine, shaft_speed: float, shaft_torque: float) -> tuple[float, float]:
    """The speed and torque asked of a running engine. Below idle the clutch slips, or opens for braking."""
    if shaft_speed >= engine.min_speed:
        return shaft_speed, shaft_torque
    return engine.min_speed, max(shaft_torque, 0.0)


@kernel
def fill_motor_alone(motor: Machine, motion: Motion, auxiliary: float, out: Options) -> None:
    """Work out the bus power of each step in which the engine may stop."""
    for step in range(len(motion.seconds)):
        if out.engine_use[step] == EngineUse.MAY_STOP:
            speed = motion.shaft_speed[step]
            motor_now = at_speed(motor, speed)
            torque = max(motion.shaft_torque[step], motor_now.min_torque)
            drawn = speed * torque + watts_at(motor, motor_now, torque)
            if torque <= 0:  # at a crawl, braking with the motor would lose more than it recovers
                drawn = min(drawn, watts_at(motor, motor_now, 0.0))
            out.engine_off_bus[step] = auxiliary + drawn
            if out.engine_off_bus[step] == 0:
                out.engine_use[step] = EngineUse.KEY_OFF


@kernel
def fill_splits(engine: Machine, motor: Machine, motion: Motion, auxiliary: float, out: Options) -> None:
    """Work out bus and fuel power at each split of each step."""
    for step in range(len(motion.seconds)):
        speed, demand = engine_load(engine, motion.shaft_speed[step], motion.shaft_torque[step])
        engine_now, motor_now = at_speed(engine, speed), at_speed(motor, speed)
        with_fuel_cut = demand - engine_now.min_torque  # the motor's torque if the engine gets no fuel
        at_full_load = demand - engine_now.max_torque  # and if it gives all that it can
        free = max(min(with_fuel_cut, 0.0), motor_now.min_torque)
        most_charging = min(max(at_full_load, motor_now.min_torque), free)
        most_assist = min(max(with_fuel_cut, 0.0), motor_now.max_torque)
        for split in range(SPLITS):
            reach = free - most_charging if split < FREE_BRAKING else most_assist - free
            motor_torque = free + (split - FREE_BRAKING) / FREE_BRAKING * reach
            out.bus[step, split] = auxiliary + speed * motor_torque + watts_at(motor, motor_now, motor_torque)
            out.fuel[step, split] = watts_at(engine, engine_now, demand - motor_torque)
        for split in range(SPLITS - 1):
            out.bus[step, split + 1] = max(out.bus[step, split + 1], out.bus[step, split])
            more_bus = max(out.bus[step, split + 1] - out.bus[step, split], 1e-3)
            out.fuel_slope[step, split] = (out.fuel[step, split + 1] - out.fuel[step, split]) / more_bus


def blank_options(steps: Steps, motion: Motion, may_stop: Array | bool, with_splits: bool) -> Options:
    """Options whose powers are still to be filled in."""
    engine_use = np.where(steps.parked, EngineUse.KEY_OFF, np.where(may_stop, EngineUse.MAY_STOP, EngineUse.MUST_RUN))
    rows = len(motion.seconds) if with_splits else 0
    done = np.cumsum(steps.metres)
    return Options(
        seconds=motion.seconds,
        progress=done / done[-1],
        engine_use=engine_use,
        engine_off_bus=np.zeros(len(motion.seconds)),
        bus=np.empty((rows, SPLITS)),
        fuel=np.empty((rows, SPLITS)),
        fuel_slope=np.empty((rows, SPLITS - 1)),
    )


@kernel
def fuel_at(options: Options, step: int, bus: float) -> float:
    """Fuel power in a step in which the battery gives ``bus``.

    It lies on a parabola through three splits. A straight line would overstate the motor's loss at idling speed.
    """
    split = 0
    while split < SPLITS - 2 and bus > options.bus[step, split + 1]:
        split += 1
    left, right = options.bus[step, split], options.bus[step, split + 1]
    within = min(max(bus, left), right)
    first = split - split % 2  # of the parabola's three splits
    span = max(options.bus[step, first + 2] - options.bus[step, first], 1e-3)
    curvature = (options.fuel_slope[step, first + 1] - options.fuel_slope[step, first]) / span
    slope = options.fuel_slope[step, split] + curvature * (within - right)
    return max(options.fuel[step, split] + (within - left) * slope, 0.0)
