"""The gearbox, the axle and the retarder: from torque at the gearbox's input to force at the wheels, and back."""

from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import clamp, kernel, lerp
from codesign.vehicle.gearbox import LossTable


class Driveline(NamedTuple):
    """Gears are counted from 0. Speeds are those of the gearbox's input shaft, in rad/s."""

    ratios: Array  # radians of that shaft for each metre
    max_torque: Array  # that each gear can take
    loss: LossTable
    shift_down_speed: float
    shift_up_speed: float
    shift_s: float  # no torque passes for this long in a shift


class Loss(NamedTuple):
    """The torque that is lost, and how it rises with the input torque."""

    torque: float
    slope: float


@kernel
def _loss(table: LossTable, gear: int, speed: float, torque: float) -> Loss:
    rows, columns = table.torque.shape[1:]
    row_place = clamp(speed / table.max_speed, 0.0, 1 - 1e-12) * (rows - 1)
    row = int(row_place)
    columns_per_torque = (columns - 1) / (2 * table.max_torque)
    column_place = (torque + table.max_torque) * columns_per_torque
    column = int(clamp(column_place, 0.0, columns - 2.0))  # beyond the table, its edge's slope goes on
    left = lerp(table.torque[gear, row, column], table.torque[gear, row + 1, column], row_place - row)
    right = lerp(table.torque[gear, row, column + 1], table.torque[gear, row + 1, column + 1], row_place - row)
    return Loss(lerp(left, right, column_place - column), (right - left) * columns_per_torque)


@kernel
def wheel_force(driveline: Driveline, gear: int, speed: float, torque: float) -> float:
    """The force at the wheels from this input torque, at this speed of the vehicle."""
    ratio = driveline.ratios[gear]
    return (torque - _loss(driveline.loss, gear, speed * ratio, torque).torque) * ratio


@kernel
def input_torque(driveline: Driveline, gear: int, speed: float, force: float) -> float:
    """The input torque that gives this force at the wheels, by Newton's method on the piecewise linear loss."""
    ratio = driveline.ratios[gear]
    delivered = force / ratio
    torque = delivered
    for _ in range(6):
        loss = _loss(driveline.loss, gear, speed * ratio, torque)
        missing = delivered - (torque - loss.torque)
        if abs(missing) < 1e-6:
            break
        torque += missing / (1 - loss.slope)
    return torque


def lost_torque(table: LossTable, gear: Array, speed: Array, torque: Array) -> Array:
    """The table's values. This does not use the kernels above, so that the energy audit is a check on them."""
    _, rows, columns = table.torque.shape
    row_place = np.clip(speed / table.max_speed, 0, 1) * (rows - 1)
    column_place = (torque / table.max_torque + 1) / 2 * (columns - 1)
    row = np.minimum(row_place.astype(int), rows - 2)
    column = np.clip(np.floor(column_place), 0, columns - 2).astype(int)
    lost = np.zeros(len(speed))
    for next_row, row_weight in enumerate((1 - (row_place - row), row_place - row)):
        for next_column, column_weight in enumerate((1 - (column_place - column), column_place - column)):
            lost += row_weight * column_weight * table.torque[gear, row + next_row, column + next_column]
    return lost
