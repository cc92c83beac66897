"""The speed that a vehicle really holds on a route, and the gear that its schedule holds it in."""

import math
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.errors import Infeasible
from codesign.jit import clamp, kernel
from codesign.vehicle.driveline import Driveline, input_torque, wheel_force
from codesign.vehicle.driver import (
    NO_SLOWDOWN,
    Driver,
    fastest_after,
    slowdown_in_sight,
    slowdown_to_coast_for,
    surplus_ratio,
)
from codesign.vehicle.road_load import Body, resistance, road_force
from codesign.vehicle.shifting import DWELL_S, greatest_force, next_gear
from codesign.vehicle.steps import Steps
from codesign.vehicle.traction import (
    Allowance,
    MotorRole,
    Traction,
    allowed_motor_share,
    coasting_torque,
    granted_motor_share,
    heat_after,
    least_drain,
)

_LOOK_AHEAD_S = 8.0  # gears are chosen for the mean demand over this many seconds
_BISECTIONS = 24
_WALKING_PACE = 2.0  # m/s; slower than this, a shift does not interrupt traction
_SLOWING = 1.2  # a step takes at most about this many times as long as it would at its starting speed
_STEEPEST_ECO_ROLL = 0.1  # m/s², VECTO's
_STALLS = -1.0  # in place of a speed
_ARRIVED = -1  # in place of the step at which the vehicle stalled


class Vehicle(NamedTuple):
    """All that decides how fast a vehicle can go. Inertias are in kg·m², at the gearbox's input."""

    body: Body
    driveline: Driveline
    traction: Traction
    engine_inertia: float
    motor_inertia: float


class Motion(NamedTuple):
    """What was driven. Speeds are at the steps' edges, and the rest is by step, in the schedule's gear."""

    speed: Array
    seconds: Array
    gear: Array
    shaft_speed: Array  # at the gearbox's input
    shaft_torque: Array
    eco_rolling: Array  # declutched, so that an engine without a motor idles
    motor_share: Array  # of its full-load torque, which the motor may use
    least_drain_j: Array  # that a hybrid must take from its cells; if negative, what it can surely put in
    borrowed_j: Array  # that boosting has taken from them by the step's end, and that cannot have been put back yet


def blank_motion(count: int) -> Motion:
    """A motion of so many steps, at rest."""
    return Motion(
        speed=np.zeros(count + 1),
        seconds=np.zeros(count),
        gear=np.zeros(count, np.int64),
        shaft_speed=np.zeros(count),
        shaft_torque=np.zeros(count),
        eco_rolling=np.zeros(count, bool),
        motor_share=np.ones(count),
        least_drain_j=np.zeros(count),
        borrowed_j=np.zeros(count),
    )


class _Stretch(NamedTuple):
    """One step of road, and the speed at which it is entered."""

    start: float
    metres: float
    slope: float


@kernel
def torque_for(
    vehicle: Vehicle, gear: int, engine_turns: bool, start: float, end: float, steps: Steps, step: int
) -> float:
    """The torque at the gearbox's input that takes the vehicle through a step, from one speed to another."""
    if steps.metres[step] <= 0:
        return 0.0
    inertia = vehicle.motor_inertia + (vehicle.engine_inertia if engine_turns else 0.0)
    rotor_mass = inertia * vehicle.driveline.ratios[gear] ** 2
    force = road_force(vehicle.body, start, end, steps.metres[step], steps.slope[step], rotor_mass)
    return input_torque(vehicle.driveline, gear, (start + end) / 2, force)


@kernel
def _rotor_mass(vehicle: Vehicle, gear: int) -> float:
    return (vehicle.engine_inertia + vehicle.motor_inertia) * vehicle.driveline.ratios[gear] ** 2


@kernel
def _spare_force(
    vehicle: Vehicle, gear: int, allowance: Allowance, connected: float, road: _Stretch, end: float
) -> float:
    """The force left in hand on a step to this speed. Torque passes for the ``connected`` share of the step."""
    speed = (road.start + end) / 2
    force = greatest_force(vehicle.driveline, vehicle.traction, speed, gear, allowance)
    if connected < 1:
        force = connected * force + (1 - connected) * wheel_force(vehicle.driveline, gear, speed, 0.0)
    return force - road_force(vehicle.body, road.start, end, road.metres, road.slope, _rotor_mass(vehicle, gear))


@kernel
def _end_speed(
    vehicle: Vehicle, gear: int, allowance: Allowance, connected: float, road: _Stretch, wanted: float
) -> float:
    """The wanted speed if this gear can reach it, or else the speed that it does reach, or ``_STALLS``."""
    if _spare_force(vehicle, gear, allowance, connected, road, wanted) >= 0:
        return wanted
    if _spare_force(vehicle, gear, allowance, connected, road, 0.0) <= 0:
        return _STALLS
    reachable, too_fast = 0.0, wanted
    for _ in range(_BISECTIONS):
        middle = (reachable + too_fast) / 2
        if _spare_force(vehicle, gear, allowance, connected, road, middle) >= 0:
            reachable = middle
        else:
            too_fast = middle
    return reachable


@kernel
def _rolled_speed(vehicle: Vehicle, gear: int, road: _Stretch, declutched: bool) -> float:
    """The speed at the end of a step with the pedal released."""
    mass = vehicle.body.mass + vehicle.body.wheel_mass + _rotor_mass(vehicle, gear)
    end = road.start
    for _ in range(3):
        speed = (road.start + end) / 2
        torque = 0.0 if declutched else coasting_torque(vehicle.traction, speed * vehicle.driveline.ratios[gear])
        force = wheel_force(vehicle.driveline, gear, speed, torque) - resistance(
            vehicle.body, road.start, end, road.slope
        )
        end = math.sqrt(max(road.start**2 + 2 * force / mass * road.metres, 0.0))
    return end


@kernel
def _engine_drag(vehicle: Vehicle, gear: int, speed: float) -> float:
    """The force with which the engine and the driveline hold back a coasting vehicle."""
    torque = coasting_torque(vehicle.traction, speed * vehicle.driveline.ratios[gear])
    return -wheel_force(vehicle.driveline, gear, speed, torque)


@kernel
def _wanted_speed(
    vehicle: Vehicle, driver: Driver, step: int, gear: int, road: _Stretch, slowdown: int
) -> tuple[float, bool]:
    """The speed that the driver wants at the end of a step, and whether they eco-roll to it."""
    ceiling = driver.ceiling[step + 1]
    pulled = min(
        driver.aim[step + 1], fastest_after(driver.limit_speeds, driver.max_acceleration, road.start, road.metres)
    )
    if slowdown != NO_SLOWDOWN:
        engine_drag = _engine_drag(vehicle, gear, road.start)
        too_fast = road.start > driver.ceiling[slowdown]
        if too_fast and surplus_ratio(driver, vehicle.body, step, road.start, slowdown, engine_drag) >= 1:
            return clamp(_rolled_speed(vehicle, gear, road, False), driver.ceiling[slowdown], ceiling), False
        return min(pulled, max(road.start, driver.ceiling[slowdown])), False  # coasting on would stop short
    if ceiling <= pulled or (road.start <= pulled and road.slope >= 0):
        return pulled, False
    if driver.eco_roll and road.start > driver.above_speed:
        rolled = _rolled_speed(vehicle, gear, road, True)
        acceleration = (rolled**2 - road.start**2) / (2 * road.metres)
        if pulled - 1e-3 <= rolled <= ceiling and acceleration <= _STEEPEST_ECO_ROLL:
            return rolled, True
    return clamp(_rolled_speed(vehicle, gear, road, False), pulled, ceiling), False


@kernel
def _force_ahead(body: Body, driver: Driver, step: int, horizon: int, road: _Stretch) -> float:
    """The mean force that the driver will want from here to the horizon."""
    metres = max(driver.distance[horizon] - driver.distance[step], road.metres)
    slope = clamp((driver.height[horizon] - driver.height[step]) / metres, -0.9, 0.9)
    wanted = min(driver.aim[horizon], fastest_after(driver.limit_speeds, driver.max_acceleration, road.start, metres))
    return road_force(body, road.start, wanted, metres, slope, 0.0)


@kernel
def _follow(vehicle: Vehicle, driver: Driver, route: Steps, last_boost: int, last_boost_j: float, out: Motion) -> int:
    """Fill ``out``. Gives the step at which the vehicle stalls, or ``_ARRIVED``.

    From the step ``last_boost`` on, boosting may take no more than ``last_boost_j`` from the cells.
    """
    body, driveline, traction = vehicle.body, vehicle.driveline, vehicle.traction
    is_hybrid = traction.motor_role == MotorRole.BOOSTS or traction.motor_role == MotorRole.SAVES_FUEL
    gear = 0
    held_s = DWELL_S
    interrupted_s = 0.0  # what is left of a shift
    motor_heat_s = borrowed_j = 0.0
    horizon = 0  # the first step beyond the look-ahead
    seconds_ahead = 0.0
    upcoming = 0  # the index of the next slowdown
    slowdown = NO_SLOWDOWN  # the one that is being coasted for
    out.speed[0] = driver.aim[0]
    for step in range(len(route.seconds)):
        while horizon < len(route.seconds) and (horizon <= step or seconds_ahead < _LOOK_AHEAD_S):
            seconds_ahead += route.seconds[horizon]
            horizon += 1
        seconds_ahead -= route.seconds[step]
        while upcoming < len(driver.slowdowns) and driver.slowdowns[upcoming] <= step:
            upcoming += 1
        if slowdown <= step:
            slowdown = NO_SLOWDOWN

        road = _Stretch(out.speed[step], route.metres[step], route.slope[step])
        seconds = route.seconds[step]
        allowed_share = 1.0
        if road.metres > 0:
            if slowdown == NO_SLOWDOWN and slowdown_in_sight(driver, step, road.start, upcoming):
                engine_drag = _engine_drag(vehicle, gear, road.start)
                slowdown = slowdown_to_coast_for(driver, body, step, road.start, upcoming, engine_drag)
            force_ahead = _force_ahead(body, driver, step, horizon, road) if slowdown == NO_SLOWDOWN else 0.0
            likely_speed = clamp((road.start + driver.aim[step + 1]) / 2, road.start, road.start + 0.5)
            chosen = next_gear(driveline, traction, likely_speed, force_ahead, gear, held_s)
            if chosen != gear:
                gear, held_s = chosen, 0.0
                under_way = step > 0 and road.start > _WALKING_PACE
                interrupted_s = driveline.shift_s if driver.shifts_interrupt and under_way else 0.0

            longest_s = _SLOWING * road.metres / max(road.start, min(_WALKING_PACE, driver.aim[step + 1]) / 2, 1e-3)
            allowed_share = allowed_motor_share(traction, motor_heat_s, longest_s)
            left_j = (traction.budget.energy_j if step < last_boost else last_boost_j) - borrowed_j
            battery_w = min(traction.budget.discharge_w, left_j * traction.budget.discharge_efficiency / longest_s)
            allowance = Allowance(allowed_share, battery_w)

            wanted, out.eco_rolling[step] = _wanted_speed(vehicle, driver, step, gear, road, slowdown)
            connected = max(1 - interrupted_s * road.start / road.metres, 0.0)
            while True:
                end = _end_speed(vehicle, gear, allowance, connected, road, wanted)
                if end != _STALLS or (gear == 0 and connected == 1):
                    break
                if connected == 1:
                    gear, held_s = gear - 1, 0.0
                connected = 1.0
            if end == _STALLS or road.start + end <= 0:
                return step
            seconds = 2 * road.metres / (road.start + end)
            out.speed[step + 1] = end
            out.shaft_speed[step] = (road.start + end) / 2 * driveline.ratios[gear]
            out.shaft_torque[step] = torque_for(vehicle, gear, True, road.start, end, route, step)

        out.seconds[step], out.gear[step] = seconds, gear
        held_s += seconds
        interrupted_s = max(interrupted_s - seconds, 0.0)
        shaft_speed, torque = out.shaft_speed[step], out.shaft_torque[step]
        out.motor_share[step] = granted_motor_share(traction, shaft_speed, torque, motor_heat_s, allowed_share)
        motor_heat_s = heat_after(traction, motor_heat_s, out.motor_share[step], seconds)
        if is_hybrid and not route.parked[step]:
            out.least_drain_j[step] = least_drain(traction, shaft_speed, torque) * seconds
            borrowed_j = max(borrowed_j + out.least_drain_j[step], 0.0)
        out.borrowed_j[step] = borrowed_j
    return _ARRIVED


def _driven(vehicle: Vehicle, driver: Driver, route: Steps, last_boost: int, last_boost_j: float) -> Motion:
    motion = blank_motion(len(route.seconds))
    stalled_at = _follow(vehicle, driver, route, last_boost, last_boost_j, motion)
    if stalled_at != _ARRIVED:
        km = route.metres[:stalled_at].sum() / 1e3
        raise Infeasible(
            f"the vehicle stalls on the {route.slope[stalled_at]:.0%} slope at {km:.1f} km", limit="stalling on a slope"
        )
    return motion


def follow(vehicle: Vehicle, driver: Driver, route: Steps) -> Motion:
    """Drive a route. Each step keeps its distance, so a vehicle that cannot hold the speed takes longer.

    A hybrid boosts only with charge that it can put back before the route ends.
    """
    motion = _driven(vehicle, driver, route, len(route.seconds), 0.0)
    borrowed_j = np.append(0, motion.borrowed_j)
    owed_j = borrowed_j[-1]
    negligible_j = 0.01 * vehicle.traction.budget.energy_j
    if owed_j <= negligible_j or vehicle.traction.motor_role != MotorRole.BOOSTS:
        return motion
    last_boost = int(np.flatnonzero(borrowed_j <= negligible_j)[-1])
    return _driven(vehicle, driver, route, last_boost, float(borrowed_j[last_boost:].max() - owed_j))


@kernel
def speed_on_grade(vehicle: Vehicle, grade: float, metres: float) -> float:
    """The highest steady speed in m/s up a grade (rise over run), with a boost that lasts for so many metres."""
    traction, driveline, budget = vehicle.traction, vehicle.driveline, vehicle.traction.budget
    slope = grade / math.hypot(1, grade)
    slowest_shaft = max(traction.lead.min_speed, 1.0)
    best = 0.0
    for gear in range(len(driveline.ratios)):
        for point in range(400):
            speed = (slowest_shaft + (traction.lead.max_speed - slowest_shaft) * point / 399) / driveline.ratios[gear]
            if speed > best:
                seconds = metres / speed
                battery_w = min(budget.discharge_w, budget.energy_j * budget.discharge_efficiency / seconds)
                allowance = Allowance(allowed_motor_share(traction, 0.0, seconds), battery_w)
                if greatest_force(driveline, traction, speed, gear, allowance) >= resistance(
                    vehicle.body, speed, speed, slope
                ):
                    best = speed
    return best
