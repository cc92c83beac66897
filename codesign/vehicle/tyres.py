"""Rolling resistance, by the load on the tyres and the air's temperature."""

from codesign.constants import GRAVITY, ZERO_C
from codesign.vehicle.spec import Axle, VehicleSpec

TYPICAL_COEFFICIENT = 0.0052  # assumed
_TESTED_AT_K = ZERO_C + 25


def rolling_coefficient(spec: VehicleSpec, mass_kg: float, air_k: float) -> float:
    """Rolling resistance over weight, of the whole vehicle at this mass."""
    exponent = spec.rolling_load_exponent
    if spec.rolling_coefficient is None and spec.axles:
        as_tested = sum(_axle_part(axle, mass_kg, exponent) for axle in spec.axles)
    else:
        given = TYPICAL_COEFFICIENT if spec.rolling_coefficient is None else spec.rolling_coefficient
        as_tested = given * (mass_kg / spec.mass_kg) ** exponent
    return as_tested * max(1 + spec.rolling_pct_per_k / 100 * (_TESTED_AT_K - air_k), 0.0)


def _axle_part(axle: Axle, mass_kg: float, exponent: float) -> float:
    """One axle's rolling resistance over the whole vehicle's weight."""
    share = axle.weight_share_pct / 100
    tyre_load_n = share * mass_kg * GRAVITY / axle.tyres
    return share * axle.rolling_coefficient * (tyre_load_n / axle.test_load_n) ** exponent
