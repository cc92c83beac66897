"""What the trip's kernel records."""

from typing import NamedTuple

import numpy as np

from codesign.constants import Array


class Trace(NamedTuple):
    """SOC and temperature at the steps' edges. A full trace has the rest too, for each step; otherwise it is empty."""

    soc: Array
    kelvin: Array
    cell_current: Array
    cell_volts: Array
    bus_power: Array
    fuel_power: Array
    thermal_power: Array  # the pack's heater and fan
    engine_running: Array
    gear: Array


def blank_trace(steps: int, full: bool) -> Trace:
    """A trace for the kernel to fill."""
    at_edges = np.empty((2, steps + 1))
    by_step = np.empty((len(Trace._fields) - 2, steps if full else 0))
    return Trace(*at_edges, *by_step)
