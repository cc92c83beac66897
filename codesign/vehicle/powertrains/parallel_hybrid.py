"""The parallel hybrid: an engine and a motor on the gearbox's input shaft."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from codesign.battery.circuit import Electrics
from codesign.constants import Array
from codesign.vehicle.controllers.ecms import room_ahead
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy, Strategy, WearCost
from codesign.vehicle.driveline import Traction
from codesign.vehicle.motion import Motion
from codesign.vehicle.motor import TYPICAL_EFFICIENCY
from codesign.vehicle.options import Options, blank_options, fill_motor_alone, fill_splits
from codesign.vehicle.powertrains.base import Electrified, PolicyMaker, SocTargets
from codesign.vehicle.steps import Steps, spells_of
from codesign.vehicle.stored_energy import stored_joules

if TYPE_CHECKING:
    from codesign.vehicle.truck import Truck

_BUILT_IN = {"ecms": Strategy.ECMS, "rule": Strategy.RULE, "dp": Strategy.DP}
_SPINNING_LOSS = 0.015  # of the motor's rated power: what the engine keeps in hand to turn it
_BUS_OVER_MOTOR = 1.2  # battery power is never asked beyond this many times the motor's rating


class ParallelHybrid(Electrified):
    """The auxiliaries are electric. The engine stops where no pull is needed for ``control.engine_off_s`` or more."""

    has_engine = True

    def traction(self, truck: "Truck") -> Traction:
        """The engine, less what it must generate if the pack is empty."""
        assert truck.pack
        electric_load = truck.auxiliary_w + truck.pack.network.heater + truck.pack.network.fan
        return Traction(truck.engine, electric_load / TYPICAL_EFFICIENCY + _SPINNING_LOSS * 1e3 * truck.motor.rated_kw)

    def trip_socs(self) -> SocTargets:
        """It sustains its charge."""
        target = self.control.soc_target_pct / 100
        return SocTargets(target, target)

    def day_socs(self, reachable_soc: Callable[[float], float] | None) -> SocTargets:
        """A plug-in leaves as full as the night allows, and comes back at its target."""
        if reachable_soc is None:
            return self.trip_socs()
        target = self.control.soc_target_pct / 100
        charged = min(self.control.start_soc_pct / 100, reachable_soc(target))
        return SocTargets(max(charged, target), target)

    def max_discharge_w(self, truck: "Truck") -> float:
        """The control settings' cap, or what the motor can use."""
        return min(self.control.discharge_cap_w, _BUS_OVER_MOTOR * 1e3 * truck.motor.rated_kw)

    def _max_charge_w(self, truck: "Truck") -> float:
        return min(self.control.charge_cap_w, _BUS_OVER_MOTOR * 1e3 * truck.motor.rated_kw)

    def tabulate(self, truck: "Truck", steps: Steps, motion: Motion) -> Options:
        """Every split of every step, and the motor alone where the engine may stop."""
        no_pull = motion.shaft_torque <= 0
        may_stop = no_pull & (spells_of(no_pull, motion.seconds).length >= self.control.engine_off_s)
        options = blank_options(steps, motion, may_stop, with_splits=True)
        fill_motor_alone(truck.motor, motion, truck.auxiliary_w, options)
        fill_splits(truck.engine, truck.motor, motion, truck.auxiliary_w, options)
        return options

    def _room_joules(self, truck: "Truck", options: Options) -> Array:
        """The room to keep for the braking ahead, going by what the new pack can give and take."""
        if not self.control.look_ahead:
            return np.zeros(len(options.seconds))
        new = truck.electrics()
        watts_per_cell_ampere = new.series * new.parallel * float(new.ocv.mean())
        discharge = min(new.discharge_limit, new.current_cap) * watts_per_cell_ampere
        charge = min(new.charge_limit, new.current_cap) * watts_per_cell_ampere
        return room_ahead(options, min(self.max_discharge_w(truck), discharge), min(self._max_charge_w(truck), charge))

    def controller(self, truck: "Truck", options: Options) -> PolicyMaker:
        """The strategy that the control settings name."""
        control = self.control
        room_joules = self._room_joules(truck, options)
        max_discharge, max_charge = self.max_discharge_w(truck), self._max_charge_w(truck)

        def policy(circuit: Electrics, socs: SocTargets, wear: WearCost) -> Policy:
            assert socs.end is not None
            soc_low, soc_high = control.soc_band(socs.start)
            # Each joule recovered passes the battery twice. Beyond this power, that wears more than it saves.
            worth_recovering = max(EQUIVALENCE - 2 * wear.per_joule, 0) / (2 * wear.per_watt_squared + 1e-6)
            return Policy(
                strategy=_BUILT_IN.get(control.strategy, Strategy.PLUGIN).value,
                soc_start=socs.start,
                soc_end=socs.end,
                soc_low=soc_low,
                soc_high=soc_high,
                max_discharge=max_discharge,
                max_charge=min(max_charge, worth_recovering),
                soc_gain=control.soc_gain,
                loss_weight=control.loss_weight,
                wear=wear,
                start_fuel=truck.spec.engine.start_kj * 1e3,
                soc_room=room_joules / stored_joules(circuit, 1.0),
            )

        return policy
