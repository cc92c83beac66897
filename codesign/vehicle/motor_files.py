"""Reading a motor's map and its full-load curve. Positive torque drives, and positive electric power is drawn."""

from typing import NamedTuple

import numpy as np

from codesign.constants import RPM, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table
from codesign.vehicle.machine import SPEED_POINTS, Envelope, MeasuredMap, Points
from codesign.vehicle.machine_files import SPEED_COLUMN, TORQUE_COLUMN, is_vecto, machine_table

_FASTEST = 100_000 * RPM
_ELECTRIC_POWER_COLUMN = Column("electric_power", "power", "p_el electrical_power")
_LOSS_COLUMNS = [Column("efficiency", "share", "eff eta"), Column("loss", "power", "losses power_loss")]
_CURVE_COLUMNS = [
    SPEED_COLUMN,
    Column("full_load", "torque", "full_load_torque t_drive drive_torque max_torque peak_torque torque", "Nm"),
    Column("generating", "torque", "generating_torque generation_torque t_recuperation t_drag min_torque", "Nm"),
]
_WELL_LOADED = 0.2  # share of a map's greatest power, above which electric and shaft power must be alike
_MOST_POINTS = 0.8  # share of those points that must agree, to settle a map's signs
_VECTO_MENDED_EFFICIENCY = 0.98  # what VECTO gives a point whose efficiency is above 1
_SIGN_REMEDY = "Check the units and signs: driving has positive torque and power, and generating has both negative."


class _ElectricMap(NamedTuple):
    """A map that gives electric power."""

    speed: Array
    torque: Array
    electric_power: Array

    @property
    def loss(self) -> Array:
        return self.electric_power - self.speed * self.torque

    @property
    def well_loaded(self) -> Array:
        """Marks the points that tell units and signs. Nearer to no load, losses can outweigh the shaft's power."""
        shaft_power = np.abs(self.speed * self.torque)
        return (shaft_power >= _WELL_LOADED * shaft_power.max()) & (self.electric_power != 0)

    @property
    def is_physical(self) -> bool:
        """Whether, under load, power mostly flows one way through the machine, and some is lost."""
        flows_through = self.electric_power * self.torque > 0
        return bool(
            np.sum((flows_through & (self.loss >= 0))[self.well_loaded]) > _MOST_POINTS * self.well_loaded.sum()
        )


def _in_true_unit(table: Table, found: _ElectricMap) -> _ElectricMap:
    """Settle kW against W by the shaft's power. VECTO has used both, and pays no heed to a header's unit."""
    loaded = found.well_loaded
    if not loaded.any():
        return found
    electric_over_shaft = np.median(np.abs(found.electric_power[loaded] / (found.speed * found.torque)[loaded]))
    for factor, unit in ((1e-3, "W"), (1e3, "kW")):
        if 0.5 < electric_over_shaft * factor < 2:
            table.note(f"{table.title('electric_power')} was read in {unit}, as its size against the shaft's shows")
            return found._replace(electric_power=found.electric_power * factor)
    return found


def _with_our_signs(table: Table, found: _ElectricMap) -> _ElectricMap:
    """Turn the signs of a map of both driving and generating, where only that keeps its losses positive."""
    if found.is_physical or not found.torque.min() < 0 < found.torque.max():
        return found
    for torque_sign, power_sign, what in ((-1, -1, "torque and power"), (-1, 1, "torque"), (1, -1, "power")):
        turned = _ElectricMap(found.speed, torque_sign * found.torque, power_sign * found.electric_power)
        if turned.is_physical:
            table.note(f"driving was read as negative {what}, since the losses would otherwise be negative")
            return turned
    return found


def _mended_as_by_vecto(table: Table, found: _ElectricMap) -> _ElectricMap:
    """Give a small loss to the odd point that has a negative one."""
    gains = found.loss < 0
    shaft_power = found.speed * found.torque
    if count := np.count_nonzero(gains & (shaft_power != 0)):
        table.note(f"{count} of its points have an efficiency above 100 %, which was read as 98 %, as VECTO does")
    mended = shaft_power * _VECTO_MENDED_EFFICIENCY ** -np.sign(shaft_power)
    return found._replace(electric_power=np.where(gains, mended, found.electric_power))


def _from_electric_power(table: Table, points: Points, from_vecto: bool) -> tuple[Points, Array]:
    """The points of a map of electric power, and the loss at each."""
    found = _ElectricMap(*points, table.values("electric_power", unit="kW" if from_vecto else None))
    if from_vecto and "electric_power" not in table.options.units:
        found = _in_true_unit(table, found)
    found = _with_our_signs(table, found)
    if not found.is_physical:
        table.check(found.loss < 0, "the motor would give more than it takes", _SIGN_REMEDY)
        table.check(found.well_loaded & (found.electric_power * found.torque < 0), "this cannot generate", _SIGN_REMEDY)
    if from_vecto:
        is_filler = (found.speed * found.torque > 0) & (found.electric_power == 0)  # pads the grid beyond full load
        if is_filler.any():
            table.note(f"{is_filler.sum()} of its points drive without electric power, and were left out")
        table.keep(~is_filler)
        found = _mended_as_by_vecto(table, _ElectricMap(*(column[~is_filler] for column in found)))
    return Points(found.speed, found.torque), found.loss


def _loss_from_efficiency(table: Table, shaft_power: Array) -> Array:
    efficiency = table.values("efficiency", unit="fraction" if table.raw("efficiency").max() <= 1 else "%")
    table.check_range(np.where(shaft_power == 0, 1, efficiency), 0.01, 1, "efficiency")
    return shaft_power * np.where(shaft_power > 0, 1 / np.maximum(efficiency, 0.01) - 1, efficiency - 1)


def read_loss_map(source: Source) -> MeasuredMap:
    """A motor's loss by speed and torque, from whichever column gives it. A map of driving serves for braking too."""
    table = machine_table(source, [SPEED_COLUMN, TORQUE_COLUMN, _ELECTRIC_POWER_COLUMN], _LOSS_COLUMNS)
    table.require("speed", "torque", rows=4)
    points = Points(table.check_range(table.values("speed"), 0, _FASTEST, "speed"), table.values("torque"))
    no_power = ("the map gives no power", "Give positive speeds and torques.")
    table.check(np.full(1, points.power.max() <= 0), *no_power)
    if "loss" in table:
        loss = table.values("loss")
    elif "electric_power" in table:
        points, loss = _from_electric_power(table, points, is_vecto(source))
        table.check(np.full(1, points.power.max(initial=0) <= 0), *no_power)
    elif "efficiency" in table:
        loss = _loss_from_efficiency(table, points.power)
    else:
        raise InputError(
            f"{source.name}: no efficiency, loss or electric_power column with values was found.\n"
            "Name a column so, or point to one as with --column efficiency=HEADER."
        )
    table.check(loss < 0, "the motor would give more than it takes", _SIGN_REMEDY)
    if points.torque.min() >= 0:
        points, loss = Points(np.tile(points.speed, 2), np.append(points.torque, -points.torque)), np.tile(loss, 2)
    return MeasuredMap(source.name, points, loss, tuple(table.notes))


def _torque_limit(table: Table, name: str) -> Array:
    """The size of a column's torques, which may all be written with either sign."""
    torque = table.check_range(table.values(name), -1e6, 1e6, name)
    against_the_rest = torque * np.sign(torque.sum() or 1) < 0
    table.check(against_the_rest, f"{table.title(name)} changes its sign", "Give the whole column one sign.")
    return np.abs(torque)


def read_motor_curve(source: Source) -> Envelope:
    """A motor's peak torques, up to the speed at which it stops driving. Generating mirrors driving unless given."""
    table = machine_table(source, _CURVE_COLUMNS)
    table.require("speed", "full_load", rows=2)
    table.keep(np.argsort(table.values("speed"), kind="stable"))
    speed = table.check_range(table.values("speed"), 0, _FASTEST, "speed")
    driving = _torque_limit(table, "full_load")
    generating = _torque_limit(table, "generating") if "generating" in table else driving
    if (speed * driving).max() < 1:
        raise InputError(f"{source.name}: the curve gives no power.\nGive the peak torque at speeds above zero.")

    # Rows of zeros only frame the curve, unless its torque falls to zero over a stretch of speed.
    first, last = np.flatnonzero(driving)[[0, -1]]
    if first > 0 and speed[first - 1] > 0:
        first -= 1
    if last + 1 < len(speed) and speed[last + 1] - speed[last] > speed[last] / SPEED_POINTS:
        last += 1
    rows = slice(first, last + 1)
    return Envelope(speed[rows], -generating[rows], driving[rows], tuple(table.notes))
