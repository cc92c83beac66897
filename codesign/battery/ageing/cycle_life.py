"""A datasheet's chart of cycles against depth and C-rate, as an ageing law."""

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import map_coordinates

from codesign.battery.ageing.forms import Cycling
from codesign.battery.ageing.settings import CellAgeing
from codesign.constants import Array
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table

CHART_LOSS = 0.2  # a chart counts cycles until 80 % of the capacity is left
_SHALLOWEST = 1e-4
_LOG_DEPTHS = np.linspace(np.log(_SHALLOWEST), 0, 400)
_C_RATE_POINTS = 200
_C_RATE_REACH = 20  # a chart is continued up to this many times its highest C-rate
_COLUMNS = [
    Column("dod", "share", "depth depth_of_discharge"),
    Column("cycles", "count", "cycle_life number_of_cycles n"),
]


def _smooth(points: Array, values: Array, wanted: Array) -> Array:
    """A monotone cubic through the values, along their first axis, continued in straight lines beyond the points."""
    inside = np.clip(wanted, points[0], points[-1])
    first_slope = (values[1] - values[0]) / (points[1] - points[0])
    last_slope = (values[-1] - values[-2]) / (points[-1] - points[-2])
    below = np.multiply.outer(np.minimum(wanted - inside, 0), first_slope)
    above = np.multiply.outer(np.maximum(wanted - inside, 0), last_slope)
    return PchipInterpolator(points, values)(inside) + below + above


def _place_on(log_axis: Array, values: Array) -> Array:
    """The fractional index of each value on an axis that is even in the logarithm."""
    return (np.log(np.maximum(values, 1e-9)) - log_axis[0]) / (log_axis[1] - log_axis[0])


class Chart:
    """Cycles to 80 %, smooth in the logarithms of depth and C-rate. It holds its edge below the lowest C-rate.

    As a law it is Miner's sum: each cycle uses one part in its cycle life. A chart of one depth allows the same
    throughput at every depth.
    """

    exponent = 1.0
    resistance = None
    of_present_capacity = True

    def __init__(self, depth: Array, c_rate: Array, cycles: Array) -> None:
        """``depth`` (fractions) and ``c_rate`` (1/h) rise. ``cycles`` has a row of C-rates for each depth."""
        self.shallowest = float(depth[0])
        self.deepest = float(depth[-1])
        self._log_c_rates = np.linspace(np.log(c_rate[0]), np.log(_C_RATE_REACH * c_rate[-1]), _C_RATE_POINTS)
        log_cycles = np.log(cycles).reshape(len(depth), len(c_rate))
        if len(depth) > 1:
            by_depth = _smooth(np.log(depth), log_cycles, _LOG_DEPTHS)
        else:
            by_depth = log_cycles + (np.log(depth) - _LOG_DEPTHS)[:, None]
        if len(c_rate) > 1:
            self._log_cycles = _smooth(np.log(c_rate), by_depth.T, self._log_c_rates).T
        else:
            self._log_cycles = np.tile(by_depth, _C_RATE_POINTS)

    def cycles(self, depth: Array, c_rate: Array) -> Array:
        """The cycle life at each depth and C-rate, which are arrays of one shape."""
        places = [_place_on(_LOG_DEPTHS, depth), _place_on(self._log_c_rates, c_rate)]
        return np.exp(map_coordinates(self._log_cycles, places, order=1, mode="nearest"))

    def damage_rate(self, at: Cycling) -> Array:
        """The share of the capacity that one equivalent full cycle costs."""
        depth = np.maximum(at.depth, _SHALLOWEST)
        full_cycles_in_life = self.cycles(depth, at.c_rate) * depth
        return CHART_LOSS / full_cycles_in_life


def own_chart(spec: CellAgeing) -> Chart:
    """The chart that a cell file holds itself."""
    return Chart(np.array(spec.depth_pct) / 100, np.array(spec.c_rate), np.array(spec.cycles))


def read_chart(source: Source) -> Chart:
    """A file of depths of discharge and cycles, which holds for any C-rate."""
    table = Table(source, _COLUMNS)
    table.require("dod", "cycles", rows=1)
    table.keep(np.argsort(table.values("dod"), kind="stable"))
    depth = table.check_range(table.values("dod"), 1e-3, 1.0, "dod")
    cycles = table.check_range(table.values("cycles"), 1, 1e9, "cycles")
    table.check(np.diff(depth, prepend=0) == 0, "this depth occurs twice", "Give each depth one row.")
    table.check(np.diff(cycles, prepend=np.inf) > 0, "cycles rise with depth", "Deeper cycles cannot last longer.")
    return Chart(depth, np.ones(1), cycles)
