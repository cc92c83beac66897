"""The speed that a vehicle really holds on a route, and the gear that it holds it in."""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.errors import Infeasible
from codesign.jit import kernel
from codesign.vehicle.driveline import DWELL_S, Driveline, Traction, greatest_force, next_gear
from codesign.vehicle.road_load import Body, road_force
from codesign.vehicle.steps import Steps

_LOOK_AHEAD_S = 8.0  # gears are chosen for the mean demand over this many seconds
_BISECTIONS = 24
_STALLS = -1.0  # in place of a speed
_ARRIVED = -1  # in place of the step at which the vehicle stalled


class Motion(NamedTuple):
    """What was driven: speeds at the steps' edges, and each step's seconds, gear, and load at the gearbox's input."""

    speed: Array
    seconds: Array
    gear: Array
    shaft_speed: Array
    shaft_torque: Array


class Vehicle(NamedTuple):
    """All that decides how fast a vehicle can go."""

    body: Body
    driveline: Driveline
    traction: Traction


@kernel
def _spare_force(vehicle: Vehicle, gear: int, start: float, end: float, metres: float, slope: float) -> float:
    """The force that is left in hand on a step from one speed to another."""
    needed = road_force(vehicle.body, start, end, metres, slope, vehicle.driveline.ratios[gear])
    return greatest_force(vehicle.driveline, vehicle.traction, (start + end) / 2, gear) - needed


@kernel
def _end_speed(vehicle: Vehicle, gear: int, start: float, target: float, metres: float, slope: float) -> float:
    """The target if this gear can reach it, or else the speed that it does reach, or ``_STALLS``."""
    if _spare_force(vehicle, gear, start, target, metres, slope) >= 0:
        return target
    if _spare_force(vehicle, gear, start, 0.0, metres, slope) <= 0:
        return _STALLS
    reachable, too_fast = 0.0, target
    for _ in range(_BISECTIONS):
        middle = (reachable + too_fast) / 2
        if _spare_force(vehicle, gear, start, middle, metres, slope) >= 0:
            reachable = middle
        else:
            too_fast = middle
    return reachable


@kernel
def _follow(vehicle: Vehicle, route: Steps, out: Motion) -> int:
    """Fill ``out``. Gives the step at which the vehicle stalls, or ``_ARRIVED``."""
    body, driveline = vehicle.body, vehicle.driveline
    gear = 0
    held_s = DWELL_S
    horizon = 0  # the first step beyond the look-ahead
    seconds_ahead = metres_ahead = rise_ahead = 0.0
    out.speed[0] = route.speed[0]
    for step in range(len(route.seconds)):
        while horizon < len(route.seconds) and (horizon <= step or seconds_ahead < _LOOK_AHEAD_S):
            seconds_ahead += route.seconds[horizon]
            metres_ahead += route.metres[horizon]
            rise_ahead += route.metres[horizon] * route.slope[horizon]
            horizon += 1
        start, target = out.speed[step], route.speed[step + 1]
        metres, slope = route.metres[step], route.slope[step]
        if metres <= 0:
            out.speed[step + 1] = out.shaft_speed[step] = out.shaft_torque[step] = 0.0
            out.seconds[step] = route.seconds[step]
        else:
            stretch = max(metres_ahead, metres)
            slope_ahead = min(max(rise_ahead / stretch, -0.9), 0.9)
            force_ahead = road_force(body, start, route.speed[horizon], stretch, slope_ahead, 0.0)
            likely_speed = max(start, min((start + target) / 2, start + 0.5))
            chosen = next_gear(driveline, vehicle.traction, likely_speed, force_ahead, gear, held_s)
            while True:
                end = _end_speed(vehicle, chosen, start, target, metres, slope)
                if chosen != gear:
                    gear, held_s = chosen, 0.0
                if end != _STALLS or gear == 0:
                    break
                chosen = gear - 1
            if end == _STALLS or start + end <= 0:
                return step
            ratio = driveline.ratios[gear]
            force = road_force(body, start, end, metres, slope, ratio)
            out.speed[step + 1] = end
            out.seconds[step] = 2 * metres / (start + end)
            out.shaft_speed[step] = (start + end) / 2 * ratio
            out.shaft_torque[step] = force / ratio * (1 / driveline.efficiency if force > 0 else driveline.efficiency)
        out.gear[step] = gear
        held_s += out.seconds[step]
        seconds_ahead -= route.seconds[step]
        metres_ahead -= metres
        rise_ahead -= metres * slope
    return _ARRIVED


def follow(vehicle: Vehicle, route: Steps) -> Motion:
    """Drive a route. Each step keeps its distance, so a vehicle that cannot hold the speed takes longer."""
    count = len(route.seconds)
    motion = Motion(np.empty(count + 1), np.empty(count), np.empty(count, np.int64), np.empty(count), np.empty(count))
    stalled_at = _follow(vehicle, route, motion)
    if stalled_at != _ARRIVED:
        km = route.metres[:stalled_at].sum() / 1e3
        raise Infeasible(
            f"the vehicle stalls on the {route.slope[stalled_at]:.0%} slope at {km:.1f} km", limit="stalling on a slope"
        )
    return motion


def speed_on_grade(vehicle: Vehicle, grade: float) -> float:
    """The highest steady speed up a grade (rise over run), in m/s."""
    body, driveline, (machine, reserved_power) = vehicle
    climbing_and_rolling = road_force(body, 0.0, 0.0, 1.0, grade / math.hypot(1, grade), 0.0)
    shaft_speed = np.linspace(max(machine.min_speed, 1.0), machine.max_speed, 400)
    _, max_torque = machine.envelope(shaft_speed)
    ratios = driveline.ratios[:, None]
    speed = shaft_speed / ratios
    force = (max_torque - reserved_power / shaft_speed) * ratios * driveline.efficiency
    return float(np.max(speed[force >= climbing_and_rolling + body.drag_factor * speed**2], initial=0))
