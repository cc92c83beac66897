"""The problem's section for the vehicle."""

from typing import Literal, Self

from pydantic import field_validator, model_validator

from codesign.files.schema import Section, key
from codesign.vehicle.driver_spec import DriverSpec
from codesign.vehicle.engine import EngineSpec
from codesign.vehicle.gearbox import Gearbox
from codesign.vehicle.motor import MotorSpec
from codesign.vehicle.powertrains.choice import POWERTRAINS

_SHARES_MAY_MISS_PCT = 0.5  # by rounding


class Axle(Section):
    """An axle and its tyres, as their label or test report gives them."""

    weight_share_pct: float = key(..., "Its share of the vehicle's weight.", gt=0, le=100)
    tyres: int = key(2, "2, or 4 for twin tyres.", ge=1, le=16)
    rolling_coefficient: float = key(..., "Of one tyre, at its test load and 25 °C.", ge=0, le=0.1)
    test_load_n: float = key(..., "The load on one tyre in that test.", ge=500, le=1e6)


class VehicleSpec(Section):
    """The vehicle. Defaults are assumed, for a 40 t tractor and trailer, unless a source is named."""

    powertrain: str = key("hybrid", "`hybrid` for a parallel hybrid, or `electric` for battery-electric.")
    mass_kg: float = key(40000.0, "Loaded mass, without the pack and the motor.", ge=100, le=1e6)
    empty_mass_kg: float = key(
        15250.0, "The part of that which is not payload: tractor and trailer, from Teichert and others.", ge=0, le=1e6
    )
    engine_credit_kg: float = key(0.0, "Taken off a truck without an engine: the engine, tank and exhaust.", ge=0)
    engine_credit_price: float = key(0.0, "Their price, likewise taken off economics.vehicle_price.", ge=0)
    mass_limit_kg: float = key(40000.0, "The legal limit. Added mass beyond it displaces payload.", ge=100, le=1e6)
    mass_allowance_kg: float | None = key(
        None, "What a truck with a pack may weigh above that limit. Unset: its powertrain's own allowance.", ge=0
    )
    drag_area_m2: float = key(5.6, "Drag coefficient times frontal area, without wind.", gt=0, le=100)
    cross_wind_m_per_s: float = key(3.0, "Wind from every direction alike, as in VECTO. 0: none.", ge=0, le=5)
    body: Literal["tractor-semitrailer", "rigid", "rigid-trailer"] = key(
        "tractor-semitrailer", "The shape, which sets how drag grows in a cross wind."
    )
    air_density_kg_per_m3: float = key(1.2, "Air density at 20 °C.", gt=0, le=2)
    air_follows_climate: bool = key(True, "False: the air has that density at every temperature.")
    rolling_coefficient: float | None = key(
        None, "Rolling resistance over weight, at `mass_kg` and 25 °C. Unset: from `axles`, or 0.0052.", ge=0, le=0.1
    )
    axles: tuple[Axle, ...] = key((), "Every axle, the trailer's too. Used if `rolling_coefficient` is unset.")
    rolling_load_exponent: float = key(
        -0.1, "The coefficient goes with the load to this power, as in VECTO. 0: it is constant.", ge=-0.5, le=0.5
    )
    rolling_pct_per_k: float = key(
        0.6, "Its rise for each kelvin that the air is below 25 °C, from UN Regulation 117. 0: none.", ge=0, le=2
    )
    wheel_radius_m: float = key(0.506, "Rolling radius.", ge=0.1, le=3)
    wheel_inertia_kg_m2: float = key(180.0, "Of all wheels together.", ge=0)
    auxiliary_kw: float = key(2.1, "Auxiliaries. A hybrid's are electric.", ge=0, le=200)
    cab_heating_w_per_k: float = key(
        120.0, "What a truck without an engine draws to heat its cab, for each kelvin of cold. 0: none.", ge=0, le=2000
    )
    cab_heating_below_c: float = key(15.0, "The air temperature from which that cold is counted.", ge=-50, le=30)
    key_off_after_s: float = key(300.0, "After standing this long, engine and auxiliaries are off.", ge=0)
    driver: DriverSpec = key(DriverSpec(), "The driver.")
    engine: EngineSpec = key(EngineSpec(), "The engine.")
    motor: MotorSpec = key(MotorSpec(), "The motor.")
    gearbox: Gearbox = key(Gearbox(), "Gearbox, axle and retarder.")

    @field_validator("powertrain")
    @classmethod
    def _known(cls, name: str) -> str:
        if name.lower() not in POWERTRAINS:
            raise ValueError(f"it should be {' or '.join(map(repr, POWERTRAINS))}")
        return name.lower()

    @field_validator("axles")
    @classmethod
    def _carry_the_whole_weight(cls, axles: tuple[Axle, ...]) -> tuple[Axle, ...]:
        total_pct = sum(axle.weight_share_pct for axle in axles)
        if axles and abs(total_pct - 100) > _SHARES_MAY_MISS_PCT:
            raise ValueError(f"weight_share_pct adds up to {total_pct:g}, not 100. List the trailer's axles too")
        return axles

    @model_validator(mode="after")
    def _credit_leaves_a_truck(self) -> Self:
        if self.engine_credit_kg >= self.mass_kg:
            raise ValueError(f"engine_credit_kg is {self.engine_credit_kg:g}, and must be less than mass_kg")
        return self

    @property
    def has_engine(self) -> bool:
        """Whether this kind of powertrain has an engine."""
        return POWERTRAINS[self.powertrain].has_engine
