"""The problem's section for the driver."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, model_validator

from codesign.files.schema import Section, key, rising

Acceleration = Annotated[float, Field(ge=0.05, le=1)]


class DriverSpec(Section):
    """How a route of target speeds is driven. A recorded trace is followed as it is. Defaults are VECTO's."""

    enabled: bool = key(
        True,
        "False: never coast or run over, and change speed at 1 m/s². "
        "Shifts still interrupt the torque, unless `vehicle.gearbox.shift_s` is 0.",
    )
    speed_kmh: tuple[NonNegativeFloat, ...] = key((25, 50, 60), "The speeds of the next two keys.", min_length=1)
    acceleration_m_per_s2: tuple[Acceleration, ...] = key((1, 0.643, 0.5), "The hardest acceleration at each.")
    braking_m_per_s2: tuple[Acceleration, ...] = key((1, 1, 0.5), "The hardest braking at each.")
    coasting: bool = key(True, "Coast ahead of a lower target.")
    coast_deceleration_m_per_s2: float | None = key(
        None, "Coast from where braking this hard would be needed, as in VECTO 2. Unset: by energy.", gt=0
    )
    overspeed_kmh: float = key(5.0, "How far the truck may run over its target downhill.", ge=0, le=20)
    above_kmh: float = key(50.0, "Coasting, overspeed and predictive cruise begin only above this speed.", ge=10)
    predictive_cruise: bool = key(False, "Ease off before a descent, which then restores the speed.")
    underspeed_kmh: float = key(8.0, "How far predictive cruise may fall below the target.", ge=0, le=30)
    eco_roll: bool | None = key(None, "Roll declutched down gentle slopes. Unset: with predictive cruise.")

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        rising(self.speed_kmh, "speed_kmh")
        if not len(self.speed_kmh) == len(self.acceleration_m_per_s2) == len(self.braking_m_per_s2):
            raise ValueError("speed_kmh, acceleration_m_per_s2 and braking_m_per_s2 must be equally long")
        return self
