"""The battery-electric truck."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from codesign.battery.circuit import Electrics
from codesign.vehicle.controllers.policy import Policy, Strategy, WearCost
from codesign.vehicle.motion import Motion
from codesign.vehicle.options import EngineUse, Options, blank_options, fill_motor_alone
from codesign.vehicle.powertrains.base import Electrified, PolicyMaker, SocTargets
from codesign.vehicle.steps import Steps
from codesign.vehicle.stored_energy import stored_joules
from codesign.vehicle.traction import MotorRole, Traction

if TYPE_CHECKING:
    from codesign.vehicle.truck import Truck


class BatteryElectric(Electrified):
    """A motor and a pack. There is no split to choose, and a trip ends at whatever SOC is left."""

    has_engine = False
    needs_charger = True
    mass_allowance_kg = 2000.0

    def traction(self, truck: "Truck") -> Traction:
        """The motor, within its ratings. What the pack then fails to give is counted as unmet."""
        rating = truck.spec.motor
        return Traction(
            lead=truck.motor,
            reserved_power=0.0,
            motor=truck.motor,
            motor_role=MotorRole.DRIVES.value,
            continuous_share=rating.continuous_pct / 100,
            peak_s=rating.peak_s,
        )

    def trip_socs(self) -> SocTargets:
        """It leaves charged."""
        return SocTargets(self.control.start_soc_pct / 100, None)

    def day_socs(self, reachable_soc: Callable[[float], float] | None) -> SocTargets:
        """It leaves charged. A night that is too short for that ends the pack's life, or rules the design out."""
        return self.trip_socs()

    def max_discharge_w(self, truck: "Truck") -> float:
        """The control settings' cap, if any."""
        return self.control.discharge_cap_w

    def tabulate(self, truck: "Truck", steps: Steps, motion: Motion) -> Options:
        """The motor does every step alone."""
        options = blank_options(truck.vehicle, steps, motion, truck.auxiliary_w, has_engine=False)
        options.engine_use[~steps.parked] = EngineUse.STOPS
        fill_motor_alone(truck.vehicle, steps, motion, options)
        return options

    def controller(self, truck: "Truck", motion: Motion, options: Options) -> PolicyMaker:
        """It only keeps SOC above its floor, and recovery within its cap."""

        def policy(circuit: Electrics, socs: SocTargets, wear: WearCost) -> Policy:
            return Policy(
                strategy=Strategy.MOTOR_ALONE.value,
                soc_start=socs.start,
                soc_end=socs.start,
                soc_low=min(self.control.least_soc_pct / 100, socs.start),
                soc_high=1.0,
                max_discharge=self.max_discharge_w(truck),
                max_charge=self.control.charge_cap_w,
                worth_charging=self.control.charge_cap_w,
                joules_per_soc=stored_joules(circuit, 1.0),
                soc_floor=np.empty(0),
                landing_floor=np.empty(0),
            )

        return policy
