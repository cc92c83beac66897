"""The electric motor with its inverter: a built-in loss map or a user's."""

from pathlib import Path

import numpy as np

from codesign.constants import RPM, Array
from codesign.files.header import Column
from codesign.files.schema import Section, key
from codesign.files.source import Files, Source
from codesign.files.table import Table
from codesign.vehicle.machine import (
    SPEED_COLUMN,
    SPEED_POINTS,
    TORQUE_COLUMN,
    Machine,
    Points,
    interpolate_map,
    table_points,
    upper_edge,
)

TYPICAL_EFFICIENCY = 0.92  # assumed, where a current or a reserve is sized without the map
_BUILT_IN_NM = 600.0  # the thesis's motor
_COLUMNS = [
    SPEED_COLUMN,
    TORQUE_COLUMN,
    Column("efficiency", "share", "eff eta"),
    Column("loss", "power", "losses power_loss"),
    Column("electric_power", "power", "p_el electrical_power"),
]


class MotorSpec(Section):
    """The motor and inverter. The default torque and base speed are the thesis's; the rest is assumed."""

    power_kw: float | None = key(
        None, "Peak power of each machine, to which map and curve are scaled. Unset: their own (88 built in).", gt=0
    )
    map_file: Path | None = key(None, "Efficiency, loss or electric power by speed and torque: CSV, xlsx or .vemo.")
    full_load_file: Path | None = key(None, "Peak driving and generating torque by speed: CSV, xlsx or VECTO .vemp.")
    map_power_kw: float | None = key(
        None, "In place of a full-load curve: the peak power of the mapped machine, at which its map is cut.", gt=0
    )
    continuous_pct: float = key(70.0, "Continuous torque, as a share of full load. 100: no limit.", gt=0, le=100)
    peak_s: float = key(30.0, "How long a cool motor can give its full load.", ge=0)
    ratio: float = key(1.0, "The motor's speed over that of the gearbox's input.", ge=0.01, le=100)
    count: int = key(1, "Identical machines, which share the torque.", ge=1, le=100)
    base_rpm: float = key(1400.0, "Built-in map: the speed up to which torque is constant.", ge=100)
    max_rpm: float = key(3000.0, "Built-in map: the greatest speed.", ge=500)
    inertia_kg_m2: float = key(0.5, "Rotating inertia of all the machines, as felt at the gearbox's input.", ge=0)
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


def _built_in(base_speed: float, max_speed: float) -> Machine:
    """Constant torque up to the base speed, and constant power above it. The three losses are assumed."""
    speeds = np.linspace(0, max_speed, SPEED_POINTS)
    rated_power = _BUILT_IN_NM * base_speed
    max_torque = rated_power / np.maximum(speeds, base_speed)
    speed, torque = table_points(speeds, -max_torque, max_torque)
    copper_loss = 0.045 * rated_power * (torque / max_torque[:, None]) ** 2
    iron_loss = 0.004 * rated_power * (speed / base_speed) ** 1.5
    switching_loss = 0.015 * np.abs(speed * torque)
    return Machine(0.0, max_speed, -max_torque, max_torque, copper_loss + iron_loss + switching_loss)


def _loss(table: Table, shaft_power: Array) -> Array:
    """The loss at each point of a map, from whichever column gives it."""
    if "loss" in table:
        return table.values("loss")
    if "electric_power" in table:
        return table.values("electric_power") - shaft_power
    efficiency = table.values("efficiency", unit="fraction" if table.raw("efficiency").max() <= 1 else "%")
    table.check_range(np.where(shaft_power == 0, 1, efficiency), 0.01, 1, "efficiency")
    return shaft_power * np.where(shaft_power > 0, 1 / np.maximum(efficiency, 0.01) - 1, efficiency - 1)


def _read(source: Source) -> Machine:
    table = Table(source, _COLUMNS)
    table.require("speed", "torque", rows=4)
    speed = table.check_range(table.values("speed"), 0, 1e5 * RPM, "speed")
    torque = table.values("torque")
    shaft_power = speed * torque
    table.check(np.full(1, shaft_power.max() <= 0), "the map gives no power", "Give positive speeds and torques.")
    loss = _loss(table, shaft_power)
    table.check(loss < 0, "the motor would give more than it takes", "Check the signs: positive torque drives.")
    if torque.min() >= 0:  # a map of driving only serves for braking too
        speed, torque, loss = np.tile(speed, 2), np.append(torque, -torque), np.tile(loss, 2)
    speeds = np.linspace(0, speed.max(), SPEED_POINTS)
    both_ways = np.minimum(upper_edge(speed, torque, speeds), upper_edge(speed, -torque, speeds))
    max_torque = np.maximum(both_ways, 1e-3)
    table_loss = interpolate_map(
        source.name, Points(speed, torque), loss, table_points(speeds, -max_torque, max_torque)
    )
    return Machine(0.0, float(speeds[-1]), -max_torque, max_torque, table_loss)


def load_motor(spec: MotorSpec, files: Files) -> Machine:
    """All the machines together at their rated power, as seen from the gearbox's input."""
    if spec.map_file:
        own_size = files.remember(_read, files.input(spec.map_file, "map"))
    else:
        own_size = files.remember(_built_in, spec.base_rpm * RPM, spec.max_rpm * RPM)
    return own_size.scaled_to(spec.count * (spec.power_kw or own_size.rated_kw)).geared(spec.ratio)


def motor_notes(spec: MotorSpec) -> list[str]:
    """What was assumed about the motor, for the user to see."""
    if not spec.map_file or spec.full_load_file or spec.map_power_kw:
        return []
    if spec.power_kw:
        consequence = f"and the whole map is scaled so that its edge gives {spec.power_kw:g} kW"
    else:
        consequence = "which usually overstates the motor"
    return [
        f"{spec.map_file.name}: the map's edge is taken as full load, {consequence}. Give the curve with "
        "vehicle.motor.full_load_file, or the mapped machine's peak power with vehicle.motor.map_power_kw."
    ]
