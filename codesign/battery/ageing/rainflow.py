"""Rainflow counting after ASTM E1049, with each cycle's throughput-weighted conditions."""

from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel

# The stack's columns. An entry is a reversal, with the mean C-rate and temperature of the leg that leads to it.
_LEVEL, _LEG_C_RATE, _LEG_KELVIN, _SAMPLE = range(4)
_STACK_COLUMNS = 4

# The rows of the kernels' output, which are the fields of ``Cycles``.
_RANGE, _MEAN, _SHARE, _C_RATE, _KELVIN, _END, _CHARGE_C_RATE, _DISCHARGE_C_RATE = range(8)


class Cycles(NamedTuple):
    """Arrays with one entry for each cycle or half cycle."""

    range: Array  # its depth, when the series is SOC
    mean: Array
    share: Array  # 1 for a whole cycle, 0.5 for a half
    c_rate: Array  # 1/h, the mean of its legs
    kelvin: Array
    end: Array  # the sample at which its first leg ends
    charge_c_rate: Array  # 1/h, of its rising leg. A half cycle takes the leg that it lacks from its neighbour
    discharge_c_rate: Array  # 1/h, of its falling leg

    @property
    def throughput(self) -> Array:
        """Each one's equivalent full cycles, when the series is SOC."""
        return self.range * self.share


class _Progress(NamedTuple):
    """The stack's oldest and newest open reversals, and how many cycles have been recorded."""

    bottom: int
    top: int
    recorded: int


@kernel
def _leg_range(stack: Array, leg: int) -> float:
    """The size of the leg that leads to this entry."""
    return abs(stack[leg, _LEVEL] - stack[leg - 1, _LEVEL])


@kernel
def _record(cycles: Array, column: int, stack: Array, leg: int, opposite_leg: int, share: float) -> None:
    """Write down the cycle that two legs make, or the half cycle that ``leg`` makes beside its opposite."""
    closing_leg = opposite_leg if share == 1 else leg
    rises = stack[leg, _LEVEL] > stack[leg - 1, _LEVEL]
    cycles[_CHARGE_C_RATE, column] = stack[leg if rises else opposite_leg, _LEG_C_RATE]
    cycles[_DISCHARGE_C_RATE, column] = stack[opposite_leg if rises else leg, _LEG_C_RATE]
    cycles[_RANGE, column] = _leg_range(stack, leg)
    cycles[_MEAN, column] = 0.5 * (stack[leg, _LEVEL] + stack[leg - 1, _LEVEL])
    cycles[_SHARE, column] = share
    cycles[_C_RATE, column] = 0.5 * (stack[leg, _LEG_C_RATE] + stack[closing_leg, _LEG_C_RATE])
    cycles[_KELVIN, column] = 0.5 * (stack[leg, _LEG_KELVIN] + stack[closing_leg, _LEG_KELVIN])
    cycles[_END, column] = stack[leg, _SAMPLE]


@kernel
def _close_cycles(stack: Array, bottom: int, top: int, cycles: Array, recorded: int, repeating: bool) -> _Progress:
    """Take off the stack every cycle that its newest reversal closes."""
    while top - bottom >= 2:
        newest = _leg_range(stack, top)
        previous = _leg_range(stack, top - 1)
        if newest < previous:
            break
        if top - bottom == 2 and not repeating:  # the previous leg holds the starting point, so it is half a cycle
            _record(cycles, recorded, stack, top - 1, top, 0.5)
            bottom += 1
        else:
            _record(cycles, recorded, stack, top - 1, top, 1.0)
            # What is left of the newest leg continues the one that the cycle interrupted.
            interrupted = _leg_range(stack, top - 2) if top - bottom > 2 else 0.0
            weight = (newest - previous) / (interrupted + newest - previous) if interrupted > 0 else 1.0
            for condition in (_LEG_C_RATE, _LEG_KELVIN):
                stack[top - 2, condition] += weight * (stack[top, condition] - stack[top - 2, condition])
            stack[top - 2, _LEVEL] = stack[top, _LEVEL]
            stack[top - 2, _SAMPLE] = stack[top, _SAMPLE]
            top -= 2
        recorded += 1
    return _Progress(bottom, top, recorded)


@kernel
def _count(
    values: Array, c_rate: Array, kelvin: Array, first: int, repeating: bool, stack: Array, cycles: Array
) -> int:
    """Walk the series from the sample ``first``, fill ``cycles``, and give their number."""
    samples = len(values)
    has_conditions = len(c_rate) > 0
    steps = samples if repeating else samples - 1
    bottom = top = recorded = 0
    stack[0, _LEVEL] = values[first]
    stack[0, _LEG_C_RATE] = stack[0, _LEG_KELVIN] = 0.0
    leg_end = first
    leg_change = c_rate_sum = kelvin_sum = 0.0  # the sums are weighted by each step's change
    for step in range(1, steps + 2):
        sample = first + step - (samples if first + step >= samples else 0)
        finished = step > steps  # one step more turns back, so that the last leg ends in a reversal
        change = -leg_change if finished else values[sample] - values[leg_end]
        if (change < 0 < leg_change) or (leg_change < 0 < change):
            top += 1
            stack[top, _LEVEL] = values[leg_end]
            stack[top, _SAMPLE] = leg_end
            stack[top, _LEG_C_RATE] = c_rate_sum / leg_change
            stack[top, _LEG_KELVIN] = kelvin_sum / leg_change
            bottom, top, recorded = _close_cycles(stack, bottom, top, cycles, recorded, repeating)
            leg_change = c_rate_sum = kelvin_sum = 0.0
        if change != 0 and not finished:
            leg_change += change
            leg_end = sample
            if has_conditions:
                c_rate_sum += change * c_rate[sample]
                kelvin_sum += change * 0.5 * (kelvin[sample] + kelvin[max(sample - 1, 0)])
    for residue in range(bottom + 1, top + 1):
        neighbour = residue + 1 if residue < top else max(residue - 1, 1)
        _record(cycles, recorded, stack, residue, neighbour, 0.5)
        recorded += 1
    return recorded


def _contiguous(series: Array | None) -> Array:
    return np.empty(0) if series is None else np.ascontiguousarray(series, float)


def count_cycles(
    values: Array, repeating: bool = False, c_rate: Array | None = None, kelvin: Array | None = None
) -> Cycles:
    """The cycles of a series. The residue counts as half cycles, or closes when the series is ``repeating``.

    ``c_rate`` and ``kelvin`` come together, or not at all. ``c_rate[i]`` is that of the step that ends at sample i.
    """
    values = _contiguous(values)
    cycles = np.empty((len(Cycles._fields), len(values) + 1))  # room for the worst case; untouched pages cost nothing
    if len(values) < 2:
        return Cycles(*cycles[:, :0])
    stack = np.empty((len(values) + 2, _STACK_COLUMNS))
    first = int(np.argmax(values)) if repeating else 0  # from the highest peak round to itself, every cycle closes
    count = _count(values, _contiguous(c_rate), _contiguous(kelvin), first, repeating, stack, cycles)
    return Cycles(*cycles[:, :count])
