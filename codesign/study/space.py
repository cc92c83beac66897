"""The search space: what a sampler draws, and the design that it stands for."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from codesign.files.errors import InputError
from codesign.study.problem import Problem, field_of, pack_of
from codesign.study.sections import Axis

Design = dict[str, Any]
_GRID_LEVELS = 5


def is_whole(path: str) -> bool:
    annotation = field_of(path).annotation
    return annotation is int or int in get_args(annotation)


def _count(wanted: float, window: tuple[float, float], each: float) -> int:
    """The number of units of size ``each`` that is nearest to ``wanted``, inside the window if any is."""
    least, most = math.ceil(window[0] / each - 1e-9), math.floor(window[1] / each + 1e-9)
    return max(min(max(round(wanted / each), least), most), 1)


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
        """The keys' values for one draw. Four digits are kept, so that a printed design is the design."""
        design = {}
        for path, axis in self.axes.items():
            if axis.choices:
                design[path] = drawn[path]
                continue
            along, (low, high) = drawn[path] / (axis.levels - 1) if axis.levels else drawn[path], axis.span
            value = low * (high / low) ** along if axis.log or axis.energy_kwh else low + (high - low) * along
            window = axis.voltage_v or axis.energy_kwh
            design[path] = round(value) if is_whole(path) and not window else min(max(float(f"{value:.4g}"), low), high)
        windows = {path: axis for path, axis in self.axes.items() if axis.voltage_v or axis.energy_kwh}
        if windows:
            pack = pack_of(self.problem, **{k: design[f"pack.{k}"] for k in ["cell"] if f"pack.{k}" in design})
            if "pack.series" in windows:
                design["pack.series"] = _count(
                    design["pack.series"], windows["pack.series"].span, pack.cell.nominal_voltage_v
                )
            if "pack.parallel" in windows:
                string = design.get("pack.series", pack.series) * pack.cell.energy_kwh
                design["pack.parallel"] = _count(design["pack.parallel"], windows["pack.parallel"].span, string)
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
            value = (
                metrics["pack_voltage_v"]
                if axis.voltage_v
                else metrics["pack_kwh"]
                if axis.energy_kwh
                else design[path]
            )
            low, high = axis.span
            if not axis.choices and high > low:
                along = (
                    math.log(value / low) / math.log(high / low)
                    if axis.log or axis.energy_kwh
                    else (value - low) / (high - low)
                )
                found += [
                    f"{path} is at the {end} of its range"
                    for end, at in (("bottom", 0), ("top", 1))
                    if abs(min(max(along, 0), 1) - at) < 0.03
                ]
        return found
