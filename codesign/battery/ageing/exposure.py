"""Exposure."""

from collections import defaultdict
from typing import Any

import numpy as np

from codesign.battery.ageing.history import History
from codesign.battery.ageing.rainflow import Cycles
from codesign.constants import ZERO_C


class Exposure:
    """How much of a duty lies outside the range in which a cell's laws were tested."""

    def __init__(self, ageing: Any) -> None:
        self.ageing = ageing
        self._sums: dict[str, float] = defaultdict(float)

    def add(self, history: History, cycles: Cycles, weight: float = 1.0) -> None:
        """Count one stretch of the duty."""
        spec, (shallow, deep) = self.ageing.cell.ageing, self.ageing.depths
        seconds, throughput = np.diff(history.time), cycles.range * cycles.share
        celsius, (cold, hot) = history.kelvin[1:] - ZERO_C, spec.tested_temperature_c
        for name, amounts in (
            ("time", seconds),
            ("temperature", seconds[(celsius < cold - 2) | (celsius > hot + 2)]),
            ("throughput", throughput),
            ("depth", throughput[(cycles.range < shallow - 1e-3) | (cycles.range > deep + 1e-3)]),
            ("rate", throughput[cycles.c_rate > 1.02 * spec.tested_c_rate]),
        ):
            self._sums[name] += weight * amounts.sum()

    def warnings(self, years: float) -> list[str]:
        """One sentence on what was extrapolated, if anything was."""
        spec, sums, (shallow, deep) = self.ageing.cell.ageing, self._sums, self.ageing.depths
        held = "" if self.ageing.settings.extrapolate else ", where wear per throughput is held at the edge"
        cold, hot = spec.tested_temperature_c
        parts = [
            f"{sums[name] / sums[whole]:.0%} of {whole} is {text}"
            for name, whole, text in (
                ("depth", "throughput", f"outside depths of {shallow:.0%} to {deep:.0%}{held}"),
                ("rate", "throughput", f"above {spec.tested_c_rate:g}C"),
                ("temperature", "time", f"outside {cold:g} to {hot:g} °C"),
            )
            if sums[name] > 0.05 * sums[whole]
        ]
        if years > 1.05 * spec.tested_years:
            parts.append(f"{years:.1f} years is beyond the {spec.tested_years:g} tested")
        return [f"The ageing law of {self.ageing.cell.name} is extrapolated: {'; '.join(parts)}."] if parts else []
