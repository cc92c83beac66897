"""Heating the cab of a truck that has no engine's waste heat."""

from codesign.constants import ZERO_C
from codesign.vehicle.spec import VehicleSpec


def cab_heating_w(spec: VehicleSpec, air_k: float) -> float:
    """The electric power that keeps the cab warm."""
    return spec.cab_heating_w_per_k * max(ZERO_C + spec.cab_heating_below_c - air_k, 0.0)
