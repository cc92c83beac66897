"""What a battery went through: its SOC and temperature over time."""

from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.rainflow import Cycles, count_cycles
from codesign.constants import HOUR, Array


class History(NamedTuple):
    """Seconds, SOC as a share of the present capacity, and kelvin. Both move linearly between samples."""

    time: Array
    soc: Array
    kelvin: Array

    def cycles(self, repeating: bool, seconds: Array | None = None) -> Cycles:
        """Rainflow cycles, with C-rates in present capacities an hour.

        ``seconds`` is how long each change of SOC took, where that is not the time between its samples. A jump that
        takes no time says nothing about the current, and gets a C-rate of zero.
        """
        if seconds is None:
            seconds = np.diff(self.time)
        c_rate = np.zeros(len(self.soc))
        np.divide(np.abs(np.diff(self.soc)) * HOUR, seconds, out=c_rate[1:], where=seconds > 0)
        return count_cycles(self.soc, repeating, c_rate, self.kelvin)
