"""Measured torque losses: a gear's or an axle's map (VECTO's .vtlm), and a retarder's curve (.vrlm)."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
from scipy.spatial import QhullError

from codesign.constants import RPM, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table

# The torque in Nm that one part loses, from the speed in rad/s and the torque at that part's own input.
TorqueLoss = Callable[[Array, Array], Array]

_SPEED_COLUMN = Column("speed", "rotation", "input_speed retarder_speed n rpm", "rpm")
_TORQUE_COLUMN = Column("torque", "torque", "input_torque", "Nm")
_LOSS_COLUMN = Column("loss", "torque", "torque_loss loss_torque drag_torque", "Nm")
_FASTEST = 1e6 * RPM
_MOST_TORQUE = 1e7
_STEEPEST = 0.5  # Nm lost for each Nm put in; a map that passes this has its columns mixed up


class LossMap:
    """A ``TorqueLoss`` that is linear between measured points, and follows their overall trend beyond them."""

    def __init__(self, speed: Array, torque: Array, loss: Array) -> None:
        self._points, self._loss = np.column_stack([speed, torque]), loss
        self._between = LinearNDInterpolator(self._points, loss, rescale=True)
        self._nearest = NearestNDInterpolator(self._points, np.arange(len(loss)), rescale=True)
        terms = np.column_stack([speed, np.abs(torque)])
        slopes = np.linalg.lstsq(terms - terms.mean(axis=0), loss - loss.mean(), rcond=None)[0]
        self.loss_per_speed, self.loss_per_torque = np.maximum(slopes, 0)

    def _trend(self, points: Array) -> Array:
        return self.loss_per_speed * points[..., 0] + self.loss_per_torque * np.abs(points[..., 1])

    def __call__(self, speed: Array, torque: Array) -> Array:
        wanted = np.stack([speed, torque], axis=-1)
        known = np.clip(wanted, self._points.min(axis=0), self._points.max(axis=0))
        loss = self._between(known)
        unmeasured = np.isnan(loss)  # in a corner that the points leave out
        nearest = self._nearest(known[unmeasured]).astype(int)
        known[unmeasured], loss[unmeasured] = self._points[nearest], self._loss[nearest]
        return np.maximum(loss + self._trend(wanted) - self._trend(known), 0)


def _speeds_and_losses(table: Table) -> tuple[Array, Array]:
    speed = table.check_range(table.values("speed"), -_FASTEST, _FASTEST, "speed")  # some maps turn both ways
    loss = table.values("loss")
    table.check(loss < 0, f"{table.title('loss')} is negative", "Give every loss as positive, in braking too.")
    return speed, table.check_range(loss, 0, _MOST_TORQUE, "loss")


def _check_one_loss_each(table: Table, points: Array, loss: Array) -> None:
    _, first, same_as = np.unique(points, axis=0, return_index=True, return_inverse=True)
    table.check(loss != loss[first[same_as.ravel()]], "this point came before with another loss", "Keep one of them.")


def read_loss_map(source: Source) -> LossMap:
    """A gear's or an axle's loss. A map without negative torques is taken to lose as much in braking."""
    table = Table(source, [_SPEED_COLUMN, _TORQUE_COLUMN, _LOSS_COLUMN])
    table.require("speed", "torque", "loss", rows=4)
    speed, loss = _speeds_and_losses(table)
    torque = table.check_range(table.values("torque"), -_MOST_TORQUE, _MOST_TORQUE, "torque")
    _check_one_loss_each(table, np.column_stack([speed, torque]), loss)
    too_few = InputError(f"{source.name}: the points lie on one line.\nGive two torques or more at each of two speeds.")
    if np.ptp(speed) == 0 or np.ptp(torque) == 0:
        raise too_few
    if torque.min() >= 0:
        speed, torque, loss = np.tile(speed, 2), np.concatenate([torque, -torque]), np.tile(loss, 2)
    try:
        loss_map = LossMap(speed, torque, loss)
    except QhullError:
        raise too_few from None
    if loss_map.loss_per_torque > _STEEPEST:
        raise InputError(
            f"{source.name}: over half of the input torque is lost.\n"
            f"Check that {table.title('loss')} is the torque lost, and not the torque passed on."
        )
    return loss_map


def read_retarder_drag(source: Source) -> Callable[[Array], Array]:
    """An idle retarder's drag in Nm by its rotor's speed in rad/s. Above the last speed, the last slope goes on."""
    table = Table(source, [_SPEED_COLUMN, _LOSS_COLUMN])
    table.require("speed", "loss", rows=2)
    speeds, drags = _speeds_and_losses(table)
    _check_one_loss_each(table, speeds, drags)
    speeds, rows = np.unique(speeds, return_index=True)
    drags = drags[rows]
    if len(speeds) < 2:
        raise InputError(f"{source.name}: there is only one speed.\nGive the loss at two speeds or more.")
    last_slope = max((drags[-1] - drags[-2]) / (speeds[-1] - speeds[-2]), 0)
    return lambda speed: np.interp(speed, speeds, drags) + last_slope * np.maximum(speed - speeds[-1], 0)
