"""The force that the road, the air and inertia ask of the wheels."""

import math
from typing import NamedTuple

from codesign.constants import GRAVITY
from codesign.jit import kernel


class Body(NamedTuple):
    """A vehicle as the road sees it, in SI."""

    mass: float
    wheel_mass: float  # the wheels' inertia, as the mass that would resist as much
    rotor_inertia: float  # of the machines at the gearbox's input
    drag_factor: float  # drag over speed squared: half the air's density times the drag area
    rolling_coefficient: float


@kernel
def road_force(body: Body, start_speed: float, end_speed: float, metres: float, slope: float, ratio: float) -> float:
    """The mean force at the wheels over a step. ``ratio`` is the gear's, in radians of its input for each metre."""
    inertial_mass = body.mass + body.wheel_mass + body.rotor_inertia * ratio * ratio
    accelerating = inertial_mass * (end_speed * end_speed - start_speed * start_speed) / (2 * metres)
    climbing_and_rolling = body.mass * GRAVITY * (slope + body.rolling_coefficient * math.sqrt(1 - slope * slope))
    drag = body.drag_factor * (start_speed**2 + end_speed**2) / 2
    return accelerating + climbing_and_rolling + drag
