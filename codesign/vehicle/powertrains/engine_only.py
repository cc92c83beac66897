"""The plain diesel truck, which hybrids are judged against."""

from typing import TYPE_CHECKING

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel
from codesign.vehicle.machine import Machine, at_speed, watts_at
from codesign.vehicle.motion import Motion
from codesign.vehicle.options import engine_load
from codesign.vehicle.powertrains.base import Powertrain
from codesign.vehicle.steps import Steps
from codesign.vehicle.traction import MotorRole, Traction

if TYPE_CHECKING:
    from codesign.vehicle.truck import Truck


class EngineOnly(Powertrain):
    """An engine, which also drives the auxiliaries by a belt."""

    has_engine = True

    def traction(self, truck: "Truck") -> Traction:
        """The engine, less the auxiliaries."""
        return Traction(truck.engine, truck.auxiliary_w, truck.motor, MotorRole.ABSENT.value)


@kernel
def _fill_fuel(engine: Machine, motion: Motion, auxiliary: float, fuel: Array) -> None:
    for step in range(len(fuel)):
        speed, torque = engine_load(engine, motion.shaft_speed[step], motion.shaft_torque[step])
        if motion.eco_rolling[step]:
            speed, torque = engine.min_speed, 0.0
        fuel[step] = watts_at(engine, at_speed(engine, speed), torque + auxiliary / speed)


def engine_only_fuel(truck: "Truck", steps: Steps, motion: Motion) -> Array:
    """Fuel power in each step, when the engine does all the work."""
    fuel = np.empty(len(motion.seconds))
    _fill_fuel(truck.engine, motion, truck.auxiliary_w, fuel)
    return np.where(steps.parked, 0.0, fuel)
