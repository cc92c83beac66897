"""Broken constraints: the bounds that a problem puts on metrics, and the limits that every design must keep."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from codesign.problem.sections import Bounds

_ROUNDING = 1e-9  # a metric this close to its bound keeps it


class Side(StrEnum):
    """On which side of its bound a value lies."""

    BELOW = "below"
    ABOVE = "above"


@dataclass(frozen=True)
class Violation:
    """One constraint that a design breaks.

    Attributes:
        metric: The name of the metric that is out of bounds.
        value: The design's value of it, in the metric's unit.
        bound: The value that it may not pass.
        side: Whether the value lies below or above the bound.
        share: How far it is broken, from 0 for barely to about 1 for wholly. A search ranks infeasible designs by it.
        sentence: All of that in words.
        limit: The name of the built-in limit, such as "the assist reserve", which is the same for every design.
            None for one of the problem's own ``search.constraints``.
    """

    metric: str
    value: float
    bound: float
    side: Side
    share: float
    sentence: str
    limit: str | None = None


def _out_of_bounds(metric: str, value: float, bound: float, side: Side) -> Violation:
    share = abs(value - bound) / max(abs(bound), abs(value))
    return Violation(metric, value, bound, side, share, f"{metric} is {value:.4g}, {side} {bound:g}")


def broken_constraints(constraints: Mapping[str, Bounds], metrics: Mapping[str, float]) -> list[Violation]:
    """The constraints that these metrics break. One on a metric that is not among them is not judged."""
    broken = []
    for name, bounds in constraints.items():
        if name not in metrics:
            continue
        value = metrics[name]
        if bounds.min is not None and bounds.min - value > _ROUNDING:
            broken.append(_out_of_bounds(name, value, bounds.min, Side.BELOW))
        if bounds.max is not None and value - bounds.max > _ROUNDING:
            broken.append(_out_of_bounds(name, value, bounds.max, Side.ABOVE))
    return broken
