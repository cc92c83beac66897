"""The force that the road, the air and inertia ask of the wheels."""

import math
from typing import NamedTuple

from codesign.constants import GRAVITY, Array
from codesign.jit import kernel, lerp


class Body(NamedTuple):
    """A vehicle as the road sees it, in SI."""

    mass: float
    wheel_mass: float  # the wheels' inertia, as the mass that would resist as much
    rolling_coefficient: float
    drag_factors: Array  # drag over speed squared, by speed: half the air's density times the drag area in the wind
    drag_speed_step: float  # between those entries, which start at rest


@kernel
def drag_factor(body: Body, speed: float) -> float:
    """Drag over speed squared."""
    place = min(speed / body.drag_speed_step, len(body.drag_factors) - 1 - 1e-9)
    below = int(place)
    return lerp(body.drag_factors[below], body.drag_factors[below + 1], place - below)


@kernel
def resistance(body: Body, start_speed: float, end_speed: float, slope: float) -> float:
    """The mean force of the slope, the tyres and the air, while speed changes evenly from one value to another."""
    climbing_and_rolling = body.mass * GRAVITY * (slope + body.rolling_coefficient * math.sqrt(1 - slope * slope))
    drag = drag_factor(body, (start_speed + end_speed) / 2) * (start_speed**2 + end_speed**2) / 2
    return climbing_and_rolling + drag


@kernel
def road_force(
    body: Body, start_speed: float, end_speed: float, metres: float, slope: float, rotor_mass: float
) -> float:
    """The mean force at the wheels over a step. ``rotor_mass`` is the machines' inertia, as a mass in this gear."""
    acceleration = (end_speed * end_speed - start_speed * start_speed) / (2 * metres)
    return (body.mass + body.wheel_mass + rotor_mass) * acceleration + resistance(body, start_speed, end_speed, slope)
