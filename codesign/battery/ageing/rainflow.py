"""Rainflow counting after ASTM E1049, with each cycle's throughput-weighted conditions."""

from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel

# A stack entry is a reversal, with the mean C-rate and temperature of the leg that leads to it.
_LEVEL, _RATE, _KELVIN, _INDEX = range(4)


class Cycles(NamedTuple):
    """One entry for each cycle or half cycle. ``end`` is the sample at which its first leg ends."""

    range: Array
    mean: Array
    share: Array
    c_rate: Array
    kelvin: Array
    end: Array


@kernel
def _emit(out: Array, row: int, stack: Array, top: int, share: float, closing: int) -> None:
    out[0, row] = abs(stack[top, _LEVEL] - stack[top - 1, _LEVEL])
    out[1, row] = 0.5 * (stack[top, _LEVEL] + stack[top - 1, _LEVEL])
    out[2, row] = share
    out[3, row] = 0.5 * (stack[top, _RATE] + stack[closing, _RATE])
    out[4, row] = 0.5 * (stack[top, _KELVIN] + stack[closing, _KELVIN])
    out[5, row] = stack[top, _INDEX]


@kernel
def _close(stack: Array, bottom: int, top: int, out: Array, rows: int, repeating: bool) -> tuple[int, int, int]:
    """Take off the stack every cycle that its newest reversal closes."""
    while top - bottom >= 2:
        new = abs(stack[top, _LEVEL] - stack[top - 1, _LEVEL])
        old = abs(stack[top - 1, _LEVEL] - stack[top - 2, _LEVEL])
        if new < old:
            break
        if top - bottom == 2 and not repeating:
            _emit(out, rows, stack, top - 1, 0.5, top - 1)
            bottom += 1
        else:
            _emit(out, rows, stack, top - 1, 1.0, top)
            before = abs(stack[top - 2, _LEVEL] - stack[top - 3, _LEVEL]) if top - bottom > 2 else 0.0
            weight = (new - old) / (before + new - old) if before > 0 else 1.0
            for field in (_RATE, _KELVIN):
                stack[top - 2, field] += weight * (stack[top, field] - stack[top - 2, field])
            stack[top - 2, _LEVEL], stack[top - 2, _INDEX] = stack[top, _LEVEL], stack[top, _INDEX]
            top -= 2
        rows += 1
    return bottom, top, rows


@kernel
def _count(values: Array, rate: Array, kelvin: Array, first: int, repeating: bool, stack: Array, out: Array) -> int:
    size, weighted = len(values), len(rate) > 0
    bottom = top = rows = 0
    stack[0, _LEVEL], stack[0, _RATE], stack[0, _KELVIN] = values[first], 0.0, 0.0
    last, leg, rate_sum, kelvin_sum = first, 0.0, 0.0, 0.0
    steps = size if repeating else size - 1
    for step in range(1, steps + 2):
        i = first + step - (size if first + step >= size else 0)
        change = values[i] - values[last] if step <= steps else -leg
        if (change < 0 < leg) or (leg < 0 < change):
            top += 1
            stack[top, _LEVEL], stack[top, _INDEX] = values[last], last
            stack[top, _RATE], stack[top, _KELVIN] = rate_sum / leg, kelvin_sum / leg
            bottom, top, rows = _close(stack, bottom, top, out, rows, repeating)
            leg = rate_sum = kelvin_sum = 0.0
        if change != 0 and step <= steps:
            leg += change
            last = i
            if weighted:
                rate_sum += change * rate[i]
                kelvin_sum += change * 0.5 * (kelvin[i] + kelvin[max(i - 1, 0)])
    for entry in range(bottom + 1, top + 1):
        _emit(out, rows, stack, entry, 0.5, entry)
        rows += 1
    return rows


def count_cycles(
    values: Array, repeating: bool = False, c_rate: Array | None = None, kelvin: Array | None = None
) -> Cycles:
    """The cycles of a series. The residue counts as half cycles, or closes when the series is ``repeating``.

    ``c_rate[i]`` is that of the step that ends at sample i.
    """
    values = np.ascontiguousarray(values, float)
    if len(values) < 2:
        return Cycles(*np.empty((6, 0)))
    conditions = [np.empty(0) if given is None else np.ascontiguousarray(given, float) for given in (c_rate, kelvin)]
    out, stack = np.empty((6, len(values) + 1)), np.empty((len(values) + 2, 4))  # untouched pages cost nothing
    first = int(np.argmax(values)) if repeating else 0
    rows = _count(values, conditions[0], conditions[1], first, repeating, stack, out)
    return Cycles(*out[:, :rows])
