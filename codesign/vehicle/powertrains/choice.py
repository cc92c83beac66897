"""The powertrain that a problem asks for."""

from typing import TYPE_CHECKING

from codesign.vehicle.controllers.spec import ControlSpec
from codesign.vehicle.powertrains.base import Powertrain
from codesign.vehicle.powertrains.battery_electric import BatteryElectric
from codesign.vehicle.powertrains.engine_only import EngineOnly
from codesign.vehicle.powertrains.parallel_hybrid import ParallelHybrid

if TYPE_CHECKING:
    from codesign.vehicle.spec import VehicleSpec

POWERTRAINS: dict[str, type[Powertrain]] = {"hybrid": ParallelHybrid, "electric": BatteryElectric}


def powertrain_of(vehicle: "VehicleSpec", control: ControlSpec) -> Powertrain:
    """The kind that ``vehicle.powertrain`` names. The strategy ``engine-only`` leaves a hybrid only its engine."""
    kind = POWERTRAINS[vehicle.powertrain]
    if kind.has_engine and control.strategy == "engine-only":
        return EngineOnly(control)
    return kind(control)
