"""What a route file says, whatever its format."""

from dataclasses import dataclass

import numpy as np

from codesign.constants import Array
from codesign.files import limits
from codesign.vehicle.routes.driving import TargetSpeeds
from codesign.vehicle.routes.route import SpeedTrace

FASTEST = 100.0  # m/s; more than this is a wrong unit or a broken file


@dataclass(frozen=True, eq=False)
class RouteDescription:
    """How the vehicle moves, and the road's ``altitude`` at each ``distance`` along it, in metres.

    ``motion`` is either targets, which leave it to a driver how to meet them, or a trace to be followed as recorded.
    """

    motion: TargetSpeeds | SpeedTrace
    distance: Array
    altitude: Array
    notes: list[str]


def check_length(name: str, distance: Array) -> None:
    """Refuse a road that is too long to be laid out in steps of a few metres."""
    length_km = np.ptp(distance) / 1e3
    limits.refuse_above(length_km, limits.ROUTE_KM, f"{name}, kilometres", "Check the units, or split it.")
