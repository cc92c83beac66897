"""An engine or a motor, as a table over speed and load. Speeds are in rad/s, torques in Nm and powers in W."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial import QhullError

from codesign.constants import Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.jit import clamp, kernel, lerp

SPEED_POINTS = 81
LOAD_POINTS = 101
SPEED_COLUMN = Column("speed", "rotation", "engine_speed motor_speed n rpm", "rpm")
TORQUE_COLUMN = Column("torque", "torque", "t", "Nm")
_SAME_SPEED = 0.005  # in a map, speeds within this share of its range count as one


class Machine(NamedTuple):
    """A torque envelope, and a table of an engine's fuel power or a motor's loss within it.

    The table's rows are evenly spaced from ``min_speed`` to ``max_speed``. In each row, the columns are evenly spaced
    from that speed's ``min_torque`` to its ``max_torque``.
    """

    min_speed: float
    max_speed: float
    min_torque: Array
    max_torque: Array
    table: Array

    @property
    def speeds(self) -> Array:
        """The speed of each row."""
        return np.linspace(self.min_speed, self.max_speed, SPEED_POINTS)

    @property
    def rated_kw(self) -> float:
        """The greatest power."""
        return float((self.speeds * self.max_torque).max() / 1e3)

    def scaled_to(self, power_kw: float | None) -> "Machine":
        """Scaled in torque to this rated power, with the same efficiency at the same share of load."""
        scale = power_kw / self.rated_kw if power_kw else 1.0
        return self._replace(
            min_torque=self.min_torque * scale, max_torque=self.max_torque * scale, table=self.table * scale
        )

    def geared(self, ratio: float) -> "Machine":
        """As seen through a lossless gear, from a shaft that turns ``ratio`` times slower."""
        return Machine(
            self.min_speed / ratio, self.max_speed / ratio, self.min_torque * ratio, self.max_torque * ratio, self.table
        )

    def envelope(self, speed: Array) -> tuple[Array, Array]:
        """The least and greatest torque at these speeds."""
        return np.interp(speed, self.speeds, self.min_torque), np.interp(speed, self.speeds, self.max_torque)

    def watts(self, speed: Array, torque: Array) -> Array:
        """The table's values. This does not use the kernels below, so that the energy audit is a check on them."""
        min_torque, max_torque = self.envelope(speed)
        row = (speed - self.min_speed) / (self.max_speed - self.min_speed) * (SPEED_POINTS - 1)
        column = (torque - min_torque) / (max_torque - min_torque) * (LOAD_POINTS - 1)
        return map_coordinates(self.table, [row, column], order=1, mode="nearest")


class Points(NamedTuple):
    """Operating points."""

    speed: Array
    torque: Array


def table_points(speeds: Array, min_torque: Array, max_torque: Array) -> Points:
    """The operating point of each entry of a machine's table."""
    torque = min_torque[:, None] + np.linspace(0, 1, LOAD_POINTS) * (max_torque - min_torque)[:, None]
    return Points(np.broadcast_to(speeds[:, None], torque.shape), torque)


def interpolate_map(file_name: str, measured: Points, values: Array, wanted: Points) -> Array:
    """Values at scattered points, interpolated linearly. Outside the measured area, the nearest point's value holds."""
    points = np.column_stack(measured)
    try:
        linear = LinearNDInterpolator(points, values, rescale=True)(*wanted)
    except (QhullError, ValueError):
        raise InputError(
            f"{file_name}: the points do not span an area.\nGive several speeds and several torques."
        ) from None
    nearest = NearestNDInterpolator(points, values, rescale=True)(*wanted)
    return np.where(np.isnan(linear), nearest, linear)


def upper_edge(speed: Array, torque: Array, wanted_speeds: Array) -> Array:
    """The greatest torque that a map of scattered points holds at each wanted speed."""
    resolution = _SAME_SPEED * max(np.ptp(speed), 1e-9)
    _, speed_line = np.unique(np.round(speed / resolution), return_inverse=True)
    line_torque = np.full(speed_line.max() + 1, -np.inf)
    np.maximum.at(line_torque, speed_line, torque)
    line_speed = np.bincount(speed_line, speed) / np.bincount(speed_line)
    return np.interp(wanted_speeds, line_speed, line_torque)


class AtSpeed(NamedTuple):
    """A machine at one speed, which lies ``weight`` of the way from the table's ``row`` to the next."""

    row: int
    weight: float
    min_torque: float
    max_torque: float
    columns_per_torque: float


@kernel
def at_speed(machine: Machine, speed: float) -> AtSpeed:
    """The machine at this speed. Beyond its range, the nearest speed holds."""
    share = (speed - machine.min_speed) / (machine.max_speed - machine.min_speed)
    place = clamp(share, 0.0, 1 - 1e-12) * (SPEED_POINTS - 1)
    row = int(place)
    weight = place - row
    min_torque = lerp(machine.min_torque[row], machine.min_torque[row + 1], weight)
    max_torque = lerp(machine.max_torque[row], machine.max_torque[row + 1], weight)
    return AtSpeed(row, weight, min_torque, max_torque, (LOAD_POINTS - 1) / (max_torque - min_torque))


@kernel
def watts_at(machine: Machine, at: AtSpeed, torque: float) -> float:
    """The table's value at this torque. Beyond the envelope, the nearest torque holds."""
    place = clamp((torque - at.min_torque) * at.columns_per_torque, 0.0, LOAD_POINTS - 1 - 1e-9)
    column = int(place)
    slower = lerp(machine.table[at.row, column], machine.table[at.row, column + 1], place - column)
    faster = lerp(machine.table[at.row + 1, column], machine.table[at.row + 1, column + 1], place - column)
    return lerp(slower, faster, at.weight)
