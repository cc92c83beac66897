"""Simple duties for the ageing laws, and the fade that a duty leaves."""

from typing import Any, NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Fade
from codesign.battery.ageing.history import History
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import load_cell
from codesign.constants import DAY, HOUR, ZERO_C
from codesign.diagnostics.damage import damage_over
from codesign.diagnostics.usage import timed_cycles


class Regime(NamedTuple):
    """Triangular cycles without rests at one temperature; or storage, at a C-rate of zero."""

    low_soc_pct: float
    high_soc_pct: float
    c_rate: float
    celsius: float
    days: float

    @classmethod
    def storage(cls, soc_pct: float, celsius: float, days: float) -> "Regime":
        """Rest at one SOC."""
        return cls(soc_pct, soc_pct, 0, celsius, days)

    def __str__(self) -> str:
        return f"SOC {self.low_soc_pct}–{self.high_soc_pct} %, {self.c_rate}C, {self.celsius} °C, {self.days} days"

    def history(self) -> History:
        """A sample at each reversal, or one a day in storage."""
        depth = (self.high_soc_pct - self.low_soc_pct) / 100
        step_s = depth / self.c_rate * HOUR if self.c_rate else DAY
        time = np.arange(0, self.days * DAY + 1, step_s)
        soc = np.resize([self.low_soc_pct, self.high_soc_pct], len(time)) / 100
        return History(time, soc, np.full(len(time), self.celsius + ZERO_C))


def one_cycle_a_day(regime: Regime) -> History:
    """One of the regime's cycles each day, and then a rest at its low SOC."""
    swing_s = (regime.high_soc_pct - regime.low_soc_pct) / 100 / regime.c_rate * HOUR
    midnights = DAY * np.arange(regime.days + 1)
    time = np.append(np.add.outer(midnights[:-1], [0, swing_s, 2 * swing_s]), midnights[-1])
    soc = np.resize([regime.low_soc_pct, regime.high_soc_pct, regime.low_soc_pct], len(time)) / 100
    return History(time, soc, np.full(len(time), regime.celsius + ZERO_C))


def fade_after(cell: str, history: History, **settings: Any) -> Fade:
    """A new preset cell's fade at the end of a history. ``settings`` are keys of [pack.ageing]."""
    ageing = Ageing(load_cell(cell), AgeingSettings.model_validate(settings))
    return ageing.fade(damage_over(ageing, history, timed_cycles(history)).last)
