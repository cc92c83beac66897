"""The electric motor with its inverter: a built-in loss map or a user's."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from codesign.constants import RPM
from codesign.files.header import Column
from codesign.files.schema import Section, key
from codesign.files.source import Files, Source
from codesign.files.table import ReadOptions, Table
from codesign.vehicle.machine import SPEED, SPEEDS, TORQUE, Machine, grid, scattered, upper_edge

_THESIS_NM = 600.0
_COLUMNS = [
    SPEED,
    TORQUE,
    Column("efficiency", "share", "eff eta"),
    Column("loss", "power", "losses power_loss"),
    Column("electric_power", "power", "p_el electrical_power"),
]


class MotorSpec(Section):
    """The motor and inverter. The default torque and base speed are the thesis's; the rest is assumed."""

    power_kw: float | None = key(None, "Rated power, to which the map is scaled. Unset: its own (88 built in).", gt=0)
    map_file: Path | None = key(None, "Efficiency, loss or electric power by speed and torque.")
    base_rpm: float = key(1400.0, "Built-in map: the speed up to which torque is constant.", ge=100)
    max_rpm: float = key(3000.0, "Built-in map: the greatest speed.", ge=500)
    inertia_kg_m2: float = key(0.5, "Rotating inertia.", ge=0)
    rated_voltage_v: float = key(
        550.0, "Loaded voltage for rated power. Below it, the inverter's current limits.", gt=0
    )
    min_voltage_v: float = key(375.0, "Loaded voltage below which the motor gives nothing.", ge=0)
    max_voltage_v: float = key(950.0, "Highest voltage that the inverter stands.", gt=0)
    inverter_loss_pct: float = key(
        1.5, "Conduction loss at rated current; it goes with the current squared.", ge=0, le=20
    )
    base_kg: float = key(40.0, "Mass of housing, cables and cooling.", ge=0)
    kg_per_kw: float = key(1.3, "Mass of motor and inverter.", ge=0)
    base_price: float = key(2500.0, "Price of integration, cables and cooling.", ge=0)
    price_per_kw: float = key(30.0, "Price of motor and inverter.", ge=0)


@lru_cache(maxsize=16)
def _built_in(base: float, fastest: float) -> Machine:
    speeds = np.linspace(0, fastest, SPEEDS)
    high = _THESIS_NM * base / np.maximum(speeds, base)
    speed, torque = grid(speeds, -high, high)
    copper, iron = 0.045 * (torque / high[:, None]) ** 2, 0.004 * (speed / base) ** 1.5
    switching = 0.015 * np.abs(speed * torque) / (_THESIS_NM * base)
    return Machine(0.0, fastest, -high, high, (copper + iron + switching) * _THESIS_NM * base)


@lru_cache(maxsize=16)
def _read(source: Source, options: ReadOptions) -> Machine:
    table = Table(source, _COLUMNS, options)
    table.require("speed", "torque", rows=4)
    speed, torque = table.check_range(table.values("speed"), 0, 1e5 * RPM, "speed"), table.values("torque")
    shaft = speed * torque
    table.check(np.full(1, shaft.max() <= 0), "the map gives no power", "Give positive speeds and torques.")
    if "loss" in table:
        loss = table.values("loss")
    elif "electric_power" in table:
        loss = table.values("electric_power") - shaft
    else:
        efficiency = table.values("efficiency", unit="fraction" if table.raw("efficiency").max() <= 1 else "%")
        table.check_range(np.where(shaft == 0, 1, efficiency), 0.01, 1, "efficiency")
        loss = shaft * np.where(shaft > 0, 1 / np.maximum(efficiency, 0.01) - 1, efficiency - 1)
    table.check(loss < 0, "the motor would give more than it takes", "Check the signs: positive torque drives.")
    speeds = np.linspace(0, speed.max(), SPEEDS)
    high = np.maximum(upper_edge(speed, torque, speeds), 1e-3)
    if torque.min() >= 0:  # a map of driving only serves for braking too
        speed, torque, loss = np.tile(speed, 2), np.append(torque, -torque), np.tile(loss, 2)
    high = np.maximum(np.minimum(high, upper_edge(speed, -torque, speeds)), 1e-3)
    watts = scattered(source.name, (speed, torque), loss, grid(speeds, -high, high))
    return Machine(0.0, float(speeds[-1]), -high, high, watts)


def load_motor(spec: MotorSpec, files: Files, options: ReadOptions) -> Machine:
    """The motor at its rated power."""
    own = (
        _read(files.get(spec.map_file), options)
        if spec.map_file
        else _built_in(spec.base_rpm * RPM, spec.max_rpm * RPM)
    )
    return own.rated(spec.power_kw)
