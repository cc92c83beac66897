"""A calendar law, tabulated by SOC and temperature so that a kernel can integrate it along a history."""

import numpy as np

from codesign.battery.ageing.history import History
from codesign.constants import Array
from codesign.jit import clamp, kernel, lerp

_COLDEST_K = 200.0
_HOTTEST_K = 380.0
_COLUMNS_PER_K = 2
SOC_GRID = np.linspace(0, 1, 201)  # a table's rows
KELVIN_GRID = np.arange(_COLDEST_K, _HOTTEST_K, 1 / _COLUMNS_PER_K)  # its columns
_LAST_COLUMN = len(KELVIN_GRID) - 1.001  # just short of the last, so that there is always a next one

# Between two samples, the midpoint rule takes pieces that are no longer than 2 % of SOC or 1 K.
_PIECES_PER_SOC = 50
_PIECES_PER_K = 1


@kernel
def _bilinear(table: Array, soc: float, kelvin: float) -> float:
    row_place = clamp(soc, 0.0, 1 - 1e-9) * (table.shape[0] - 1)
    column_place = clamp((kelvin - _COLDEST_K) * _COLUMNS_PER_K, 0.0, _LAST_COLUMN)
    row = int(row_place)
    column = int(column_place)
    warmer_weight = column_place - column
    emptier = lerp(table[row, column], table[row, column + 1], warmer_weight)
    fuller = lerp(table[row + 1, column], table[row + 1, column + 1], warmer_weight)
    return lerp(emptier, fuller, row_place - row)


@kernel
def _integrate(table: Array, time: Array, soc: Array, kelvin: Array, integral: Array) -> None:
    integral[0] = 0.0
    for end in range(1, len(time)):
        start = end - 1
        soc_change = soc[end] - soc[start]
        warming = kelvin[end] - kelvin[start]
        pieces = 1 + int(max(abs(soc_change) * _PIECES_PER_SOC, abs(warming) * _PIECES_PER_K))
        rate_sum = 0.0
        for piece in range(pieces):
            midpoint = (piece + 0.5) / pieces
            rate_sum += _bilinear(table, soc[start] + midpoint * soc_change, kelvin[start] + midpoint * warming)
        integral[end] = integral[start] + rate_sum / pieces * (time[end] - time[start])


def integrate(table: Array, history: History) -> Array:
    """The running integral over time of a tabulated rate, at each sample of a history. The table's edges hold."""
    time, soc, kelvin = (np.ascontiguousarray(series, float) for series in history)
    integral = np.empty(len(time))
    _integrate(table, time, soc, kelvin, integral)
    return integral


def look_up(table: Array, soc: Array, kelvin: Array) -> Array:
    """The rate at each temperature (rows) and SOC (columns). Each SOC is rounded to the nearest of ``SOC_GRID``."""
    by_kelvin = table[np.rint(soc * (len(SOC_GRID) - 1)).astype(int)].T
    place = np.clip((kelvin - _COLDEST_K) * _COLUMNS_PER_K, 0, _LAST_COLUMN)
    colder = place.astype(int)
    warmer_weight = (place - colder)[:, None]
    return by_kelvin[colder] * (1 - warmer_weight) + by_kelvin[colder + 1] * warmer_weight
