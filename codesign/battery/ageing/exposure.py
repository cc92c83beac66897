"""How much of a duty lies outside the range in which a cell's laws were tested."""

import numpy as np

from codesign.battery.ageing.history import History
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.named_laws import PluginLaw
from codesign.battery.ageing.rainflow import Cycles
from codesign.constants import ZERO_C

# This far beyond the tested range still counts as within it.
_SLACK_K = 2.0
_SLACK_DEPTH = 1e-3
_C_RATE_FACTOR = 1.02
_YEARS_FACTOR = 1.05

_WORTH_SAYING = 0.05  # the share of time or throughput outside the range from which it is reported


class Exposure:
    """A tally of the time and throughput of a duty, within and beyond the cell's tested range.

    That range says nothing about a plug-in law, so it is only applied to the other laws.
    """

    def __init__(self, ageing: Ageing) -> None:
        self.ageing = ageing
        self._seconds = 0.0
        self._seconds_at_other_temperatures = 0.0
        self._throughput = 0.0
        self._throughput_at_other_depths = 0.0
        self._throughput_too_fast = 0.0

    def add(self, history: History, cycles: Cycles, weight: float = 1.0) -> None:
        """Count one stretch of the duty, ``weight`` times."""
        spec = self.ageing.cell.ageing
        seconds = weight * np.diff(history.time)
        celsius = history.kelvin[1:] - ZERO_C
        coldest, hottest = spec.tested_temperature_c
        other_temperature = (celsius < coldest - _SLACK_K) | (celsius > hottest + _SLACK_K)
        self._seconds += seconds.sum()
        self._seconds_at_other_temperatures += seconds[other_temperature].sum()

        if tested := self.ageing.tested_depths:
            throughput = weight * cycles.throughput
            too_shallow = cycles.range < tested.shallowest - _SLACK_DEPTH
            too_deep = cycles.range > tested.deepest + _SLACK_DEPTH
            self._throughput += throughput.sum()
            self._throughput_at_other_depths += throughput[too_shallow | too_deep].sum()
            self._throughput_too_fast += throughput[cycles.c_rate > _C_RATE_FACTOR * spec.tested_c_rate].sum()

    def warnings(self, years: float) -> list[str]:
        """A sentence on what was extrapolated over a duty of so many years, if anything was; and one a plug-in."""
        ageing = self.ageing
        sentences = [
            f"The {plugin} is used as written, in all conditions: the tested range of {ageing.cell.name} "
            "neither limits it nor vouches for it."
            for plugin in ageing.plugins
        ]
        calendar_is_plugin = isinstance(ageing.calendar_law, PluginLaw)
        cycle_is_plugin = isinstance(ageing.cycle_law, PluginLaw)
        if calendar_is_plugin and cycle_is_plugin:
            return sentences
        if clauses := self._beyond_tested_cycles() + self._beyond_tested_time(years):
            which = "cycle" if calendar_is_plugin else "calendar" if cycle_is_plugin else "ageing"
            sentences.append(f"The {which} law of {ageing.cell.name} is extrapolated: {'; '.join(clauses)}.")
        return sentences

    def _beyond_tested_cycles(self) -> list[str]:
        clauses = []
        tested = self.ageing.tested_depths
        if tested and self._throughput_at_other_depths > _WORTH_SAYING * self._throughput:
            share = self._throughput_at_other_depths / self._throughput
            held = "" if self.ageing.settings.extrapolate else ", where wear per throughput is held at the edge"
            clauses.append(
                f"{share:.0%} of throughput is outside depths of {tested.shallowest:.0%} to {tested.deepest:.0%}{held}"
            )
        if self._throughput_too_fast > _WORTH_SAYING * self._throughput:
            share = self._throughput_too_fast / self._throughput
            clauses.append(f"{share:.0%} of throughput is above {self.ageing.cell.ageing.tested_c_rate:g}C")
        return clauses

    def _beyond_tested_time(self, years: float) -> list[str]:
        clauses = []
        spec = self.ageing.cell.ageing
        if self._seconds_at_other_temperatures > _WORTH_SAYING * self._seconds:
            share = self._seconds_at_other_temperatures / self._seconds
            coldest, hottest = spec.tested_temperature_c
            clauses.append(f"{share:.0%} of time is outside {coldest:g} to {hottest:g} °C")
        if years > _YEARS_FACTOR * spec.tested_years:
            clauses.append(f"{years:.1f} years is beyond the {spec.tested_years:g} tested")
        return clauses
