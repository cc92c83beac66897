"""What every kind of powertrain must say."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from codesign.battery.circuit import Electrics
from codesign.vehicle.controllers.policy import Policy, WearCost
from codesign.vehicle.controllers.spec import ControlSpec
from codesign.vehicle.motion import Motion
from codesign.vehicle.options import Options
from codesign.vehicle.steps import Steps
from codesign.vehicle.traction import Traction

if TYPE_CHECKING:
    from codesign.vehicle.truck import Truck


class SocTargets(NamedTuple):
    """The SOC at which driving starts, and at which it should end. With no ``end``, it ends where it ends."""

    start: float
    end: float | None


@dataclass(frozen=True)
class Powertrain(ABC):
    """A kind of powertrain, under one set of control settings."""

    control: ControlSpec

    has_engine: ClassVar[bool]
    has_pack: ClassVar[bool] = False
    mass_allowance_kg: ClassVar[float] = 0.0  # by which Directive 96/53/EC lets it pass the mass limit
    needs_charger: ClassVar[bool] = False  # whether it is plugged in at night even without a schedule

    @abstractmethod
    def traction(self, truck: "Truck") -> Traction:
        """What the truck can pull with."""


class Electrified(Powertrain):
    """A powertrain with a pack and a motor."""

    has_pack = True

    @abstractmethod
    def trip_socs(self) -> SocTargets:
        """The SOC plan of a trip on its own."""

    @abstractmethod
    def day_socs(self, reachable_soc: Callable[[float], float] | None) -> SocTargets:
        """The SOC plan of a working day.

        ``reachable_soc`` gives the SOC that a night's charging reaches from a given one. It is None without a charger.
        """

    @abstractmethod
    def max_discharge_w(self, truck: "Truck") -> float:
        """The most battery power that the controller may ask for."""

    @abstractmethod
    def tabulate(self, truck: "Truck", steps: Steps, motion: Motion) -> Options:
        """What the truck can do in each step of a route."""

    @abstractmethod
    def controller(self, truck: "Truck", motion: Motion, options: Options) -> "PolicyMaker":
        """The truck's controller on one route. What it works out here holds for the pack's whole life."""


PolicyMaker = Callable[[Electrics, SocTargets, WearCost], Policy]
