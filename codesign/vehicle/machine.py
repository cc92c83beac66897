"""An engine or a motor as a table over speed and load."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial import QhullError

from codesign.constants import Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.jit import kernel

SPEEDS, LOADS = 81, 101
SPEED = Column("speed", "rotation", "engine_speed motor_speed n rpm", "rpm")
TORQUE = Column("torque", "torque", "t", "Nm")


class Machine(NamedTuple):
    """Speeds are evenly spaced from ``slowest`` to ``fastest``, and loads from the ``low`` torque to the ``high``.

    The table holds an engine's fuel power, or a motor's loss, in watts.
    """

    slowest: float
    fastest: float
    low: Array
    high: Array
    table: Array

    @property
    def speeds(self) -> Array:
        """The speed of each row, in rad/s."""
        return np.linspace(self.slowest, self.fastest, SPEEDS)

    @property
    def rated_kw(self) -> float:
        """The greatest power."""
        return float((self.speeds * self.high).max() / 1e3)

    def rated(self, power_kw: float | None) -> "Machine":
        """Scaled in torque to this power, with the same efficiency at the same share of load."""
        scale = power_kw / self.rated_kw if power_kw else 1.0
        return self._replace(low=self.low * scale, high=self.high * scale, table=self.table * scale)

    def envelope(self, speed: Array) -> tuple[Array, Array]:
        """The least and greatest torque at these speeds."""
        return np.interp(speed, self.speeds, self.low), np.interp(speed, self.speeds, self.high)

    def watts(self, speed: Array, torque: Array) -> Array:
        """The table's values, looked up apart from the kernels for the energy audit."""
        low, high = self.envelope(speed)
        row = (speed - self.slowest) / (self.fastest - self.slowest) * (SPEEDS - 1)
        return map_coordinates(self.table, [row, (torque - low) / (high - low) * (LOADS - 1)], order=1, mode="nearest")


def grid(speeds: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The speed and the torque of each entry of a table."""
    torque = low[:, None] + np.linspace(0, 1, LOADS) * (high - low)[:, None]
    return np.broadcast_to(speeds[:, None], torque.shape), torque


def scattered(name: str, points: tuple[Array, Array], values: Array, at: tuple[Array, Array]) -> Array:
    """Measured points interpolated linearly. Beyond them, the nearest holds."""
    try:
        inside = LinearNDInterpolator(np.column_stack(points), values, rescale=True)(*at)
    except (QhullError, ValueError):
        raise InputError(f"{name}: the points do not span an area.\nGive several speeds and several torques.") from None
    return np.where(np.isnan(inside), NearestNDInterpolator(np.column_stack(points), values, rescale=True)(*at), inside)


def upper_edge(speed: Array, torque: Array, at: Array) -> Array:
    """The greatest torque in a map at each speed. Speeds within 0.5 % of its range count as one."""
    group = np.unique(np.round(speed / (0.005 * max(np.ptp(speed), 1e-9))), return_inverse=True)[1]
    best = np.full(group.max() + 1, -np.inf)
    np.maximum.at(best, group, torque)
    return np.interp(at, np.bincount(group, speed) / np.bincount(group), best)


class Row(NamedTuple):
    """A machine at one speed."""

    below: int
    along: float
    low: float
    high: float
    per_torque: float


@kernel
def row_at(machine: Machine, speed: float) -> Row:
    """The machine at this speed."""
    place = min(max((speed - machine.slowest) / (machine.fastest - machine.slowest), 0.0), 1 - 1e-12) * (SPEEDS - 1)
    i = int(place)
    low = machine.low[i] + (place - i) * (machine.low[i + 1] - machine.low[i])
    high = machine.high[i] + (place - i) * (machine.high[i + 1] - machine.high[i])
    return Row(i, place - i, low, high, (LOADS - 1) / (high - low))


@kernel
def watts_at(machine: Machine, row: Row, torque: float) -> float:
    """The table's value at this torque."""
    place = min(max((torque - row.low) * row.per_torque, 0.0), LOADS - 1 - 1e-9)
    i, j, table = row.below, int(place), machine.table
    slow = table[i, j] + (place - j) * (table[i, j + 1] - table[i, j])
    fast = table[i + 1, j] + (place - j) * (table[i + 1, j + 1] - table[i + 1, j])
    return slow + row.along * (fast - slow)
