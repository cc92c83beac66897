"""The ``[pack.ageing]`` section."""

from pathlib import Path
from typing import Literal

from pydantic import field_validator

from codesign.battery.ageing.laws import CYCLE_LAWS
from codesign.files.schema import Section, key


class AgeingSettings(Section):
    """How a pack's life is worked out."""

    method: Literal["rainflow", "thesis"] = key(
        "rainflow", "`thesis` counts one equivalent cycle a trip, in 1,500-trip steps, without calendar ageing."
    )
    end_of_life_pct: float = key(80.0, "Capacity at which life ends.", ge=30, le=99)
    resistance_limit_pct: float = key(200.0, "Resistance at which life ends, where the law covers it.", gt=100)
    extrapolate: bool = key(False, "Follow the law below its tested depths, instead of holding wear per throughput.")
    calendar_scale: float = key(1.0, "Multiplies the pace of calendar ageing.", ge=0, le=1e3)
    cycle_scale: float = key(1.0, "Multiplies the pace of cycle ageing.", ge=0, le=1e3)
    cycle_law: str | None = key(None, "Another cycle law than the cell's own, such as leaf-printed-2023.")
    cycle_life_file: Path | None = key(None, "A datasheet's dod_pct and cycles, in place of the cell's cycle law.")
    step_pct: float = key(10.0, "Longest fade between two simulations of the duty, in points.", ge=0.2, le=20)

    @field_validator("cycle_law")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        if name is not None and name not in CYCLE_LAWS:
            raise ValueError(f"choose from {', '.join(CYCLE_LAWS)}")
        return name

    @property
    def allowed_loss(self) -> float:
        """The share of the capacity whose loss ends a life."""
        return 1 - self.end_of_life_pct / 100

    @property
    def allowed_growth(self) -> float:
        """The growth of resistance that ends a life, as a share of the new resistance."""
        return self.resistance_limit_pct / 100 - 1
