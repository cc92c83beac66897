"""How a cycle law is bent to a datasheet: through its cycle-life points, and beyond their temperatures."""

from collections.abc import Callable

import numpy as np

from codesign.battery.ageing.damage import Amount
from codesign.battery.ageing.forms import Cycling
from codesign.battery.ageing.named_laws import TABLE
from codesign.battery.ageing.settings import CellAgeing
from codesign.constants import ZERO_C, Array

# Assumed, for temperatures of which a datasheet says nothing.
_HOT_DOUBLING_K = 20.0  # wear doubles with each so many kelvin above the hottest test
_COLD_DOUBLING_K = 15.0  # and with each so many below the coldest test, or below _COLD_FROM_K if that is lower
_COLD_FROM_K = ZERO_C + 10
_TINY = 1e-30  # keeps a divisor or a logarithm from zero


def datasheet_pace(spec: CellAgeing, damage_rate: Callable[[Cycling], Array], at: Cycling, health: Amount) -> Array:
    """The factor on the pace of a cell's own cycle law. It is 1 unless the law is anchored, or is a table.

    Args:
        spec: The cell's ``[ageing]``.
        damage_rate: Its cycle law's damage for one full cycle, before this factor.
        at: The cycles, as the law sees them.
        health: The present capacity over the capacity that ``at`` counts its C-rates in. Dividing by it gives C-rates
            in the present capacity, as the anchors have them.
    """
    if spec.anchors:
        rows = [(anchor.depth_pct, anchor.c_rate, anchor.temperature_c, anchor.pace) for anchor in spec.anchors]
        depth_pct, anchor_c_rate, celsius, pace = np.array(rows).T
        anchors = _coordinates(celsius + ZERO_C, anchor_c_rate, depth_pct / 100)
        c_rate = (at.charge_c_rate + at.discharge_c_rate) / 2 / health
        through_anchors = np.exp(_interpolate(anchors, np.log(pace), _coordinates(at.kelvin, c_rate, at.depth)))
        return through_anchors * _beyond_temperatures(celsius.min(), celsius.max(), damage_rate, at)
    if spec.cycle_law == TABLE and not spec.table_holds_at_any_temperature:
        coldest_c, hottest_c = spec.cycle_evidence.temperature_c or spec.tested_temperature_c
        return _beyond_temperatures(coldest_c, hottest_c, damage_rate, at)
    return np.ones(1)


def _beyond_temperatures(
    coldest_c: float, hottest_c: float, damage_rate: Callable[[Cycling], Array], at: Cycling
) -> Array:
    """Outside the tested temperatures, wear follows the law or the assumed doubling, whichever is harsher.

    Many laws have no term for temperature, or one that only falls with heat.
    """
    coldest_k, hottest_k = coldest_c + ZERO_C, hottest_c + ZERO_C
    too_hot = np.maximum(at.kelvin - hottest_k, 0)
    too_cold = np.maximum(min(coldest_k, _COLD_FROM_K) - at.kelvin, 0)
    doublings = too_hot / _HOT_DOUBLING_K + too_cold / _COLD_DOUBLING_K
    at_nearest_test = damage_rate(at._replace(kelvin=np.clip(at.kelvin, coldest_k, hottest_k)))
    return np.maximum(at_nearest_test * 2**doublings / np.maximum(damage_rate(at), _TINY), 1.0)


def _coordinates(kelvin: Array, c_rate: Array, depth: Array) -> Array:
    """The axes along which the logarithm of the pace is taken to be straight, stacked along a first axis."""
    logarithms = (np.log(np.maximum(values, _TINY)) for values in (c_rate, depth))
    return np.array(np.broadcast_arrays(-1 / kelvin, *logarithms))


def _interpolate(points: Array, values: Array, wanted: Array) -> Array:
    """Linear interpolation, axis by axis, through points that need not fill a grid. The edges hold.

    Along the first axis, the level with the most points lends its shape on the other axes to the other levels. So a
    curve against depth at 25 °C also shapes a single point at 45 °C.

    ``points`` and ``wanted`` have a row for each axis, and ``values`` has an entry for each column of ``points``.
    """
    if len(values) == 1:
        return np.full(wanted.shape[1:], values[0])
    levels, counts = np.unique(points[0], return_counts=True)
    if len(points) == 1:
        return np.interp(wanted[0], levels, values[np.argsort(points[0])])
    at_fullest_level = points[0] == levels[counts.argmax()]
    result = _interpolate(points[1:, at_fullest_level], values[at_fullest_level], wanted[1:])
    residuals = values - _interpolate(points[1:, at_fullest_level], values[at_fullest_level], points[1:])
    for level, indicator in zip(levels, np.eye(len(levels)), strict=True):
        at_level = points[0] == level
        weight = np.interp(wanted[0], levels, indicator)  # 1 at this level, falling to 0 at its neighbours
        result = result + weight * _interpolate(points[1:, at_level], residuals[at_level], wanted[1:])
    return result
