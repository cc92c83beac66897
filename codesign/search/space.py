"""The search space: what a sampler draws, and the design that it stands for."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from codesign.errors import InputError
from codesign.problem.problem import Problem, field_of, pack_of
from codesign.problem.sections import Axis

Design = dict[str, Any]
_GRID_LEVELS = 5
_EDGE = 0.03


def is_whole(path: str) -> bool:
    """Whether a key takes only whole numbers."""
    annotation = field_of(path).annotation
    return annotation is int or int in get_args(annotation)


def _count(wanted: float, window: tuple[float, float], each: float) -> int:
    """The number of units of size ``each`` that is nearest to ``wanted``, inside the window if any is."""
    least, most = math.ceil(window[0] / each - 1e-9), math.floor(window[1] / each + 1e-9)
    return max(min(max(round(wanted / each), least), most), 1)


def _value(path: str, axis: Axis, drawn: Any) -> Any:
    """One key's value. Four digits are kept, so that a printed design is the design."""
    if axis.choices:
        return drawn
    along, (low, high) = drawn / (axis.levels - 1) if axis.levels else drawn, axis.span
    value = low * (high / low) ** along if axis.logarithmic else low + (high - low) * along
    return round(value) if is_whole(path) and not axis.window_metric else min(max(float(f"{value:.4g}"), low), high)


class Space:
    """Each searched key is drawn as a place from 0 to 1 along its range, a level, or a choice."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.axes = problem, problem.search.space
        if not self.axes:
            raise InputError(
                f"{problem.title}: there is nothing to search.\nAdd keys to [search.space], such as "
                '"pack.parallel" = { min = 2, max = 12 }, or use evaluate for one design.'
            )
        self.distributions = {path: self._distribution(axis) for path, axis in self.axes.items()}

    @staticmethod
    def _distribution(axis: Axis) -> BaseDistribution:
        if axis.choices:
            return CategoricalDistribution(axis.choices)
        return IntDistribution(0, axis.levels - 1) if axis.levels else FloatDistribution(0, 1)

    def design(self, drawn: dict[str, Any]) -> Design:
        """The keys' values for one draw. Counts of cells follow from their windows, and from the cell."""
        design = {path: _value(path, axis, drawn[path]) for path, axis in self.axes.items()}
        windows = {path: axis.span for path, axis in self.axes.items() if axis.window_metric}
        if not windows:
            return design
        pack = pack_of(self.problem, cell=design.get("pack.cell", self.problem.pack.cell))
        if volts := windows.get("pack.series"):
            design["pack.series"] = _count(design["pack.series"], volts, pack.cell.nominal_voltage_v)
        if kwh := windows.get("pack.parallel"):
            string_kwh = design.get("pack.series", pack.series) * pack.cell.energy_kwh
            design["pack.parallel"] = _count(design["pack.parallel"], kwh, string_kwh)
        return design

    @property
    def size(self) -> float:
        """How many draws there are; infinitely many if a range has no levels."""
        return math.prod(len(axis.choices) if axis.choices else axis.levels or math.inf for axis in self.axes.values())

    def grid(self) -> Iterator[dict[str, Any]]:
        """Every draw of a grid. A range without levels gets five."""
        values = [
            a.choices or (range(a.levels) if a.levels else np.linspace(0, 1, _GRID_LEVELS).tolist())
            for a in self.axes.values()
        ]
        return (dict(zip(self.axes, draw, strict=True)) for draw in itertools.product(*values))

    def edges(self, design: Design, metrics: dict[str, float]) -> list[str]:
        """The keys in which a design sits within 3 % of an end of its range."""
        found = []
        for path, axis in self.axes.items():
            (low, high), window = axis.span, axis.window_metric
            if axis.choices or low == high or (window and not metrics[window]):
                continue
            value = metrics[window] if window else design[path]
            along = math.log(value / low, high / low) if axis.logarithmic else (value - low) / (high - low)
            if not _EDGE <= along <= 1 - _EDGE:
                found.append(f"{path} is at the {'bottom' if along < _EDGE else 'top'} of its range")
        return found
