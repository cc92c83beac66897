"""Road load, the shift schedule, and the speed that a vehicle really holds."""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import GRAVITY, Array
from codesign.errors import Infeasible
from codesign.jit import kernel
from codesign.vehicle.machine import Machine, row_at

_LOOK_S = 8.0  # gears are chosen for the mean demand over this many seconds ahead
_DWELL_S = 6.0  # and a gear is held this long, unless the shaft leaves its speed range
_RESERVE = 1.15  # an upshift needs this much torque in hand


class Body(NamedTuple):
    """What the road sees. ``ratios`` are shaft radians per metre; ``reserve`` is power kept for the auxiliaries."""

    mass: float
    wheel_mass: float
    rotor_inertia: float
    drag: float
    rolling: float
    efficiency: float
    ratios: Array
    shift_down: float
    shift_up: float
    reserve: float


class Steps(NamedTuple):
    """A route as steps: target speeds at their edges, and each one's seconds, metres and sine of slope."""

    speed: Array
    seconds: Array
    metres: Array
    slope: Array
    parked: Array


class Motion(NamedTuple):
    """What was driven: speeds at the edges, and each step's seconds, gear, shaft speed and shaft torque."""

    speed: Array
    seconds: Array
    gear: Array
    shaft: Array
    torque: Array


@kernel
def road_force(body: Body, start: float, end: float, metres: float, slope: float, ratio: float) -> float:
    """The mean force at the wheels over a step."""
    inertia = body.mass + body.wheel_mass + body.rotor_inertia * ratio * ratio
    climb_and_roll = body.mass * GRAVITY * (slope + body.rolling * math.sqrt(1 - slope * slope))
    return inertia * (end * end - start * start) / (2 * metres) + climb_and_roll + body.drag * (start**2 + end**2) / 2


@kernel
def pull(body: Body, machine: Machine, speed: float, gear: int) -> float:
    """The greatest force at the wheels. Below idling speed the clutch slips."""
    shaft = max(speed * body.ratios[gear], machine.slowest, 1e-6)
    if shaft > machine.fastest:
        return 0.0
    return max(row_at(machine, shaft).high - body.reserve / shaft, 0.0) * body.ratios[gear] * body.efficiency


@kernel
def _best_gear(body: Body, machine: Machine, speed: float, force: float) -> int:
    """The highest gear that turns fast enough with torque in hand, or else the strongest."""
    best, most = len(body.ratios) - 1, 0.0
    for gear in range(len(body.ratios) - 1, -1, -1):
        shaft = speed * body.ratios[gear]
        if shaft > 0.95 * machine.fastest:
            break
        if shaft >= body.shift_up or gear <= len(body.ratios) // 4:
            able = pull(body, machine, speed, gear)
            if able >= _RESERVE * force:
                return gear
            if able > 1.04 * most:
                best, most = gear, able
    return best


@kernel
def _shift(body: Body, machine: Machine, speed: float, force: float, gear: int, held: float) -> int:
    shaft = speed * body.ratios[gear]
    too_slow = shaft < (body.shift_down if force > 0 else 1.1 * machine.slowest)
    forced = too_slow or shaft > 0.95 * machine.fastest
    if not forced and held < _DWELL_S:
        return gear
    able = pull(body, machine, speed, gear)
    if not forced and gear == len(body.ratios) - 1 and able >= force:
        return gear
    best = _best_gear(body, machine, speed, force)
    if forced:
        return best
    other = pull(body, machine, speed, best)
    if best > gear:
        return best if other >= _RESERVE * force or other >= able else gear
    return best if able < force and other > 1.06 * able else gear


@kernel
def _follow(body: Body, machine: Machine, route: Steps, out: Motion) -> int:
    count, gear, held = len(route.seconds), 0, _DWELL_S
    out.speed[0] = route.speed[0]
    far = 0
    ahead_s = ahead_m = ahead_rise = 0.0
    for i in range(count):
        while far < count and (far <= i or ahead_s < _LOOK_S):
            ahead_s += route.seconds[far]
            ahead_m += route.metres[far]
            ahead_rise += route.metres[far] * route.slope[far]
            far += 1
        start, end, metres, slope = out.speed[i], route.speed[i + 1], route.metres[i], route.slope[i]
        if metres <= 0:
            out.speed[i + 1], out.seconds[i], out.shaft[i], out.torque[i] = 0.0, route.seconds[i], 0.0, 0.0
        else:
            room = max(ahead_m, metres)
            wanted = road_force(body, start, route.speed[far], room, min(max(ahead_rise / room, -0.9), 0.9), 0.0)
            fresh = _shift(body, machine, max(start, min((start + end) / 2, start + 0.5)), wanted, gear, held)
            held, gear = (held if fresh == gear else 0.0), fresh
            while True:
                ratio = body.ratios[gear]
                if road_force(body, start, end, metres, slope, ratio) <= pull(body, machine, (start + end) / 2, gear):
                    break
                if road_force(body, start, 0.0, metres, slope, ratio) < pull(body, machine, start / 2, gear):
                    slow = 0.0
                    for _ in range(24):
                        middle = (slow + end) / 2
                        needed = road_force(body, start, middle, metres, slope, ratio)
                        if needed <= pull(body, machine, (start + middle) / 2, gear):
                            slow = middle
                        else:
                            end = middle
                    end = slow
                    break
                if gear == 0:
                    return i
                gear, held = gear - 1, 0.0
            if start + end <= 0:
                return i
            force = road_force(body, start, end, metres, slope, ratio)
            out.speed[i + 1], out.seconds[i] = end, 2 * metres / (start + end)
            out.shaft[i] = (start + end) / 2 * ratio
            out.torque[i] = force / ratio * (1 / body.efficiency if force > 0 else body.efficiency)
        out.gear[i] = gear
        held += out.seconds[i]
        ahead_s -= route.seconds[i]
        ahead_m -= metres
        ahead_rise -= metres * slope
    return -1


def follow(body: Body, machine: Machine, route: Steps) -> Motion:
    """Drive a route. Each step keeps its distance, so a vehicle that cannot hold the speed takes longer."""
    count = len(route.seconds)
    motion = Motion(np.empty(count + 1), np.empty(count), np.empty(count, np.int64), np.empty(count), np.empty(count))
    stalled = _follow(body, machine, route, motion)
    if stalled >= 0:
        place, slope = route.metres[:stalled].sum() / 1e3, route.slope[stalled]
        raise Infeasible(f"the vehicle stalls on the {slope:.0%} slope at {place:.1f} km")
    return motion


def speed_on_grade(body: Body, machine: Machine, grade: float) -> float:
    """The highest steady speed up a grade."""
    best, slope = 0.0, grade / math.hypot(1, grade)
    climb_and_roll = road_force(body, 0.0, 0.0, 1.0, slope, 0.0)
    shaft = np.linspace(max(machine.slowest, 1.0), machine.fastest, 400)
    for ratio in body.ratios:
        able = (machine.envelope(shaft)[1] - body.reserve / shaft) * ratio * body.efficiency
        best = max(
            best, float(np.max((shaft / ratio)[able >= climb_and_roll + body.drag * (shaft / ratio) ** 2], initial=0))
        )
    return best
