"""The battery-electric truck."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from codesign.battery.circuit import Electrics
from codesign.vehicle.controllers.policy import Policy, Strategy, WearCost
from codesign.vehicle.driveline import Traction
from codesign.vehicle.motion import Motion
from codesign.vehicle.options import Options, blank_options, fill_motor_alone
from codesign.vehicle.powertrains.base import Electrified, PolicyMaker, SocTargets
from codesign.vehicle.steps import Steps

if TYPE_CHECKING:
    from codesign.vehicle.truck import Truck


class BatteryElectric(Electrified):
    """A motor and a pack. There is no split to choose, and a trip ends at whatever SOC is left."""

    has_engine = False
    needs_charger = True

    def traction(self, truck: "Truck") -> Traction:
        """All of the motor. What the pack then fails to give is counted as unmet."""
        return Traction(truck.motor, 0.0)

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
        options = blank_options(steps, motion, may_stop=True, with_splits=False)
        fill_motor_alone(truck.motor, motion, truck.auxiliary_w, options)
        return options

    def controller(self, truck: "Truck", options: Options) -> PolicyMaker:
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
            )

        return policy
