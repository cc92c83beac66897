"""What evaluating one design gives."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.ageing.life import Life
from codesign.battery.pack import Pack
from codesign.constants import YEAR
from codesign.lifetime.violations import Violation


@dataclass(frozen=True)
class Evaluation:
    """One design over its life.

    ``violations`` holds each broken constraint's sentence and how far it is broken, as a share. ``fade`` follows
    capacity and resistance over the years, and ``details`` feeds the report.
    """

    metrics: dict[str, float]
    ended_by: str
    fade: pd.DataFrame
    warnings: list[str]
    broken: list[Violation] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def violations(self) -> dict[str, float]:
        """Each broken constraint's sentence, and how far it is broken, as a share."""
        return {violation.sentence: violation.share for violation in self.broken}

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations


def pack_metrics(pack: Pack | None) -> dict[str, float]:
    """The metrics that need no simulation."""
    values = (pack.energy_kwh, pack.mass_kg, pack.cell_mass_kg, pack.voltage_v) if pack else (0.0,) * 4
    return dict(zip(("pack_kwh", "pack_mass_kg", "cell_mass_kg", "pack_voltage_v"), values, strict=True))


def life_metrics(years: float, service_years: float, trips_per_year: float) -> dict[str, float]:
    """A life in its three measures."""
    return {"life_years": years, "life_capped_years": min(years, service_years), "life_trips": years * trips_per_year}


def calendar_share(life: Life) -> float:
    """Calendar ageing's share of the fade, in percent."""
    return float(100 * life.calendar_loss[-1] / max(life.calendar_loss[-1] + life.cycle_loss[-1], 1e-12))


def fade_table(life: Life | None) -> pd.DataFrame:
    """A life's curves."""
    names = ["years", "capacity_pct", "calendar_loss_pct", "cycle_loss_pct", "resistance_pct"]
    if life is None:
        return pd.DataFrame(columns=names)
    shares = 1 - life.calendar_loss - life.cycle_loss, life.calendar_loss, life.cycle_loss, life.resistance
    return pd.DataFrame(np.column_stack([life.seconds / YEAR, *(100 * share for share in shares)]), columns=names)


def depth_histogram(ranges: np.ndarray, counts: np.ndarray) -> dict[str, list[Any]]:
    """Cycles a year in bands of depth."""
    edges = [0, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 60, 100.01]
    labels = [f"{low:g}–{high:.4g}" for low, high in pairwise(edges)]
    return {
        "depth_pct": labels,
        "cycles_per_year": np.histogram(100 * ranges, edges, weights=counts)[0].round(1).tolist(),
    }
