"""The air: its density, and the drag area that a cross wind gives."""

import numpy as np

from codesign.constants import KMH, ZERO_C, Array
from codesign.vehicle.spec import VehicleSpec

DRAG_SPEED_STEP = 2.5 * KMH
_SPEEDS = np.arange(65) * DRAG_SPEED_STEP  # to 160 km/h
_HELD_BELOW = 60 * KMH  # slower than this, the yaw would leave the polynomials' range
_WIND_DIRECTIONS = np.radians(np.arange(2.5, 180, 5))  # from ahead; the other side mirrors these
_DENSITY_GIVEN_AT_K = ZERO_C + 20

# VECTO's generic curves: the m² that yaw adds, as a polynomial in degrees, lowest power first.
_AREA_BY_YAW = {
    "tractor-semitrailer": (0, 0.034767, 0.039367, -0.001897),
    "rigid": (0, 0.013526, 0.017746, -0.000666),
    "rigid-trailer": (0, 0.017125, 0.072275, -0.004148),
}


def drag_areas(spec: VehicleSpec) -> Array:
    """The areas in m² that give the mean drag over all directions of the wind, when taken with the road speed.

    There is one for each ``DRAG_SPEED_STEP`` of speed, from rest.
    """
    speed = np.maximum(_SPEEDS, _HELD_BELOW)[:, None]
    from_ahead = speed + spec.cross_wind_m_per_s * np.cos(_WIND_DIRECTIONS)
    from_the_side = spec.cross_wind_m_per_s * np.sin(_WIND_DIRECTIONS)
    yaw_degrees = np.degrees(np.arctan2(from_the_side, from_ahead))
    area = spec.drag_area_m2 + np.polynomial.polynomial.polyval(yaw_degrees, _AREA_BY_YAW[spec.body])
    return np.mean(area * (from_ahead**2 + from_the_side**2) / speed**2, axis=1)


def air_density(spec: VehicleSpec, air_k: float) -> float:
    """The density in kg/m³ of an ideal gas at constant pressure."""
    return spec.air_density_kg_per_m3 * (_DENSITY_GIVEN_AT_K / air_k if spec.air_follows_climate else 1.0)
