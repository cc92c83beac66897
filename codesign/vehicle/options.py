"""What a powertrain can do in each step of a route, tabulated once for a design's whole life."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel
from codesign.vehicle.machine import Machine, row_at, watts_at
from codesign.vehicle.motion import Motion, Steps
from codesign.vehicle.routes.route import Route

SPLITS, FREE = 9, 4  # torque splits a step; the middle one takes only the braking that is free
_PARKED_STEPS = 60


class Options(NamedTuple):
    """For each step, bus power and fuel power at rising motor torques, and the slope of fuel between them.

    ``engine_off`` is the bus power with the engine stopped, and infinite where it must run. ``progress`` is the share
    of the distance done.
    """

    seconds: Array
    bus: Array
    fuel: Array
    slope: Array
    engine_off: Array
    progress: Array


def runs_of(flags: Array, seconds: Array) -> tuple[Array, Array]:
    """For each step, the time since its run of equal flags began, and that run's whole length."""
    run = np.append(0, np.cumsum(flags[1:] != flags[:-1]))
    length = np.bincount(run, seconds)
    return np.cumsum(seconds) - (np.cumsum(length) - length)[run], length[run]


@lru_cache(maxsize=32)
def steps_of(route: Route, step: float, key_off_after: float) -> Steps:
    """Even steps, except that the time parked with the key off passes in long ones."""
    even = route.resampled(step)
    standing = np.diff(even.distance) <= 0
    parked = standing & (runs_of(standing, np.diff(even.time))[0] > key_off_after)
    inside = np.concatenate([[False], parked[1:] & parked[:-1], [False]])
    edges = np.flatnonzero(~inside | (np.arange(len(inside)) % _PARKED_STEPS == 0))
    metres = np.diff(even.distance[edges])
    slope = np.clip(np.diff(even.altitude[edges]) / np.maximum(metres, 1e-9), -0.6, 0.6)
    return Steps(even.speed[edges], np.diff(even.time[edges]), metres, slope, parked[edges[:-1]])


@kernel
def engine_side(engine: Machine, shaft: float, torque: float) -> tuple[float, float]:
    """The speed and torque asked of a running engine. Below idle the clutch slips, or opens for braking."""
    return (shaft, torque) if shaft >= engine.slowest else (engine.slowest, max(torque, 0.0))


@kernel
def _engine_only(engine: Machine, motion: Motion, auxiliary: float, fuel: Array) -> None:
    for i in range(len(fuel)):
        speed, torque = engine_side(engine, motion.shaft[i], motion.torque[i])
        fuel[i] = watts_at(engine, row_at(engine, speed), torque + auxiliary / speed)


def engine_only_fuel(engine: Machine, motion: Motion, route: Steps, auxiliary: float) -> Array:
    """Fuel power in each step for a truck without a motor."""
    fuel = np.empty(len(motion.seconds))
    _engine_only(engine, motion, auxiliary, fuel)
    return np.where(route.parked, 0.0, fuel)


@kernel
def _tabulate(engine: Machine, motor: Machine, motion: Motion, auxiliary: float, electric: bool, out: Options) -> None:
    for i in range(len(motion.seconds)):
        if out.engine_off[i] > 0 and out.engine_off[i] < np.inf:
            shaft = motion.shaft[i]
            at = row_at(motor, shaft)
            torque = max(motion.torque[i], at.low)
            drawn = shaft * torque + watts_at(motor, at, torque)
            out.engine_off[i] = auxiliary + (drawn if torque > 0 else min(drawn, watts_at(motor, at, 0.0)))
        if electric:
            continue
        speed, demand = engine_side(engine, motion.shaft[i], motion.torque[i])
        fired, at = row_at(engine, speed), row_at(motor, speed)
        free = max(min(demand - fired.low, 0.0), at.low)
        least, most = min(max(demand - fired.high, at.low), free), min(max(demand - fired.low, 0.0), at.high)
        for k in range(SPLITS):
            torque = free + (k - FREE) / FREE * (free - least if k < FREE else most - free)
            out.bus[i, k] = auxiliary + speed * torque + watts_at(motor, at, torque)
            out.fuel[i, k] = watts_at(engine, fired, demand - torque)
        for k in range(SPLITS - 1):
            out.bus[i, k + 1] = max(out.bus[i, k + 1], out.bus[i, k])
            out.slope[i, k] = (out.fuel[i, k + 1] - out.fuel[i, k]) / max(out.bus[i, k + 1] - out.bus[i, k], 1e-3)


def tabulate(
    engine: Machine, motor: Machine, motion: Motion, route: Steps, auxiliary: float, electric: bool, off_for: float
) -> Options:
    """The options. A hybrid's engine stops where no pull is needed for ``off_for`` seconds or more."""
    idle = motion.torque <= 0
    stopped = electric | (idle & (runs_of(idle, motion.seconds)[1] >= off_for))
    rows = 0 if electric else len(idle)
    done = np.cumsum(route.metres)
    options = Options(
        motion.seconds,
        np.empty((rows, SPLITS)),
        np.empty((rows, SPLITS)),
        np.empty((rows, SPLITS - 1)),
        np.where(route.parked, 0.0, np.where(stopped, 1.0, np.inf)),
        done / done[-1],
    )
    _tabulate(engine, motor, motion, auxiliary, electric, options)
    return options


@kernel
def fuel_at(options: Options, i: int, bus: float) -> float:
    """Fuel power in step ``i`` when the battery gives ``bus``.

    It lies on a parabola through three splits. A straight line would overstate the motor's loss at idling speed.
    """
    k = 0
    while k < SPLITS - 2 and bus > options.bus[i, k + 1]:
        k += 1
    left, right, pair = options.bus[i, k], options.bus[i, k + 1], k - k % 2
    within = min(max(bus, left), right)
    span = max(options.bus[i, pair + 2] - options.bus[i, pair], 1e-3)
    bend = (options.slope[i, pair + 1] - options.slope[i, pair]) / span
    return max(options.fuel[i, k] + (within - left) * (options.slope[i, k] + bend * (within - right)), 0.0)
