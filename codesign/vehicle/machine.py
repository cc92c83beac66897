"""An engine or a motor, as a table over speed and load. Speeds are in rad/s, torques in Nm and powers in W."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.ndimage import map_coordinates
from scipy.spatial import ConvexHull, QhullError

from codesign.constants import Array
from codesign.errors import InputError
from codesign.jit import clamp, kernel, lerp

SPEED_POINTS = 81
LOAD_POINTS = 101
NEARLY_NO_TORQUE = 1e-3  # Nm; keeps an envelope from closing up
_SAME_SPEED = 0.005  # in a map, speeds within this share of its range count as one
_LEAST_TORQUE_FOR_EFFICIENCY = 0.1  # share of a map's greatest torque; below it, efficiency says little of the loss
_NOTABLE_OVERHANG = 0.05  # share of a map's greatest speed or torque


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

    @property
    def power(self) -> Array:
        """The shaft's power at each."""
        return self.speed * self.torque


class Envelope(NamedTuple):
    """The least (negative) and greatest torque by rising speed, and what was assumed in reading them."""

    speed: Array
    min_torque: Array
    max_torque: Array
    notes: tuple[str, ...] = ()

    def at(self, speeds: Array) -> tuple[Array, Array]:
        """The least and greatest torque at these speeds."""
        return (
            np.minimum(np.interp(speeds, self.speed, self.min_torque), -NEARLY_NO_TORQUE),
            np.maximum(np.interp(speeds, self.speed, self.max_torque), NEARLY_NO_TORQUE),
        )


def table_points(speeds: Array, min_torque: Array, max_torque: Array) -> Points:
    """The operating point of each entry of a machine's table."""
    torque = min_torque[:, None] + np.linspace(0, 1, LOAD_POINTS) * (max_torque - min_torque)[:, None]
    return Points(np.broadcast_to(speeds[:, None], torque.shape), torque)


class MeasuredMap(NamedTuple):
    """A machine's loss at scattered points, the file that gave them, and what was assumed in reading it."""

    file_name: str
    points: Points
    loss: Array
    notes: tuple[str, ...] = ()

    def nearest_covered(self, wanted: Points) -> Points:
        """The wanted points, moved into the measured area: first along speed, and then along torque."""
        try:
            sides = ConvexHull(np.column_stack(self.points)).equations
        except (QhullError, ValueError):
            raise InputError(
                f"{self.file_name}: the points do not span an area.\nGive several speeds and several torques."
            ) from None
        speed = np.clip(wanted.speed, self.points.speed.min(), self.points.speed.max())
        torque = wanted.torque
        for per_speed, per_torque, offset in sides:  # inside, per_speed * speed + per_torque * torque + offset <= 0
            if abs(per_torque) > 1e-6:
                on_side = -(per_speed * speed + offset) / per_torque
                torque = np.minimum(torque, on_side) if per_torque > 0 else np.maximum(torque, on_side)
        return Points(speed, torque)

    def loss_at(self, wanted: Points) -> Array:
        """The loss, interpolated linearly. At more speed or torque than was measured, the edge's efficiency holds."""
        covered = self.nearest_covered(wanted)
        measured = np.column_stack(self.points)
        centre = measured.mean(axis=0)
        just_inside = centre + (1 - 1e-9) * (np.stack(covered, axis=-1) - centre)  # rounding may leave an edge outside
        linear = LinearNDInterpolator(measured, self.loss, rescale=True)(just_inside)
        nearest = NearestNDInterpolator(measured, self.loss, rescale=True)(just_inside)
        least_torque = _LEAST_TORQUE_FOR_EFFICIENCY * np.abs(self.points.torque).max()
        more_torque = np.maximum(np.abs(wanted.torque) / np.maximum(np.abs(covered.torque), least_torque), 1)
        more_speed = np.maximum(wanted.speed / self.points.speed.max(), 1)
        return np.where(np.isnan(linear), nearest, linear) * more_torque * more_speed

    def coverage_notes(self, limit: Points) -> list[str]:
        """A warning, if the points of a full-load curve lie well outside the measured area."""
        more_speed = limit.speed.max() / self.points.speed.max() - 1
        torque_beyond = np.abs(limit.torque - self.nearest_covered(limit).torque)
        more_torque = torque_beyond.max() / np.abs(self.points.torque).max()
        if max(more_speed, more_torque) <= _NOTABLE_OVERHANG:
            return []
        return [
            f"{self.file_name}: the full-load curve passes the map's edge by up to "
            f"{100 * max(more_speed, more_torque):.0f} % in {'speed' if more_speed > more_torque else 'torque'}. "
            "The efficiency at the edge is taken to hold there."
        ]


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
