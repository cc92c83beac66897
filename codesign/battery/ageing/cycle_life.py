"""A datasheet's chart of cycles against depth and C-rate, as an ageing law."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import map_coordinates

from codesign.battery.ageing.laws import CycleLaw, Cycling
from codesign.constants import Array
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import ReadOptions, Table

CHART_LOSS = 0.2  # a chart counts cycles until 80 % of the capacity is left
_COLUMNS = [
    Column("dod", "share", "depth depth_of_discharge"),
    Column("cycles", "count", "cycle_life number_of_cycles n"),
]


def _smooth(x: Array, y: Array, at: Array) -> Array:
    """A monotone cubic through the points, continued in straight lines."""
    inside = np.clip(at, x[0], x[-1])
    first, last = (y[1] - y[0]) / (x[1] - x[0]), (y[-1] - y[-2]) / (x[-1] - x[-2])
    beyond = np.multiply.outer(np.minimum(at - inside, 0), first) + np.multiply.outer(np.maximum(at - inside, 0), last)
    return PchipInterpolator(x, y)(inside) + beyond


class Chart:
    """Cycles to 80 %, smooth in the logarithms of depth and C-rate. It holds its edge below the lowest C-rate."""

    _DEPTHS = np.linspace(np.log(1e-4), 0, 400)

    def __init__(self, depth: Array, c_rate: Array, cycles: Array) -> None:
        self.span = float(depth[0]), float(depth[-1])
        by_depth = _smooth(np.log(depth), np.log(cycles).reshape(len(depth), -1), self._DEPTHS)
        self._rates = np.linspace(np.log(c_rate[0]), np.log(20 * c_rate[-1]), 200)
        several = len(c_rate) > 1
        self._logs = _smooth(np.log(c_rate), by_depth.T, self._rates).T if several else np.tile(by_depth, 200)

    def cycles(self, depth: Array, c_rate: Array) -> Array:
        """The cycle life."""
        axes = zip((self._DEPTHS, self._rates), np.broadcast_arrays(depth, c_rate), strict=True)
        places = [(np.log(np.maximum(np.atleast_1d(at), 1e-9)) - axis[0]) / (axis[1] - axis[0]) for axis, at in axes]
        return np.exp(map_coordinates(self._logs, places, order=1, mode="nearest"))

    def law(self) -> CycleLaw:
        """Miner's sum: each cycle uses one part in its cycle life."""

        def rate(at: Cycling) -> Array:
            depth = np.maximum(at.depth, 1e-4)
            return CHART_LOSS / (self.cycles(depth, at.c_rate) * depth)

        return CycleLaw(rate, 1.0, of_present_capacity=True)


@lru_cache(maxsize=16)
def read_chart(source: Source, options: ReadOptions) -> Chart:
    """A file of depths of discharge and cycles."""
    table = Table(source, _COLUMNS, options)
    table.require("dod", "cycles", rows=2)
    table.keep(np.argsort(table.values("dod"), kind="stable"))
    depth = table.check_range(table.values("dod"), 1e-3, 1.0, "dod")
    cycles = table.check_range(table.values("cycles"), 1, 1e9, "cycles")
    table.check(np.diff(depth, prepend=0) == 0, "this depth occurs twice", "Give each depth one row.")
    table.check(np.diff(cycles, prepend=np.inf) > 0, "cycles rise with depth", "Deeper cycles cannot last longer.")
    return Chart(depth, np.ones(1), cycles)
