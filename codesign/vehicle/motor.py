"""The electric motor with its inverter: a built-in loss map or a user's."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import model_validator

from codesign.constants import RPM, Array
from codesign.errors import InputError
from codesign.files.schema import Section, key
from codesign.files.source import Files, Source
from codesign.vehicle.machine import SPEED_POINTS, Envelope, Machine, MeasuredMap, Points, table_points, upper_edge
from codesign.vehicle.motor_files import read_loss_map, read_motor_curve

TYPICAL_EFFICIENCY = 0.92  # assumed, where a current or a reserve is sized without the map
_BUILT_IN_NM = 600.0  # the thesis's motor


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

    @model_validator(mode="after")
    def _one_full_load(self) -> Self:
        if self.map_power_kw and (self.full_load_file or not self.map_file):
            raise ValueError("map_power_kw is for a map_file without a full_load_file; power_kw scales any motor")
        return self


def _built_in_envelope(base_speed: float, max_speed: float) -> Envelope:
    """Constant torque up to the base speed, and constant power above it."""
    speeds = np.linspace(0, max_speed, SPEED_POINTS)
    max_torque = _BUILT_IN_NM * base_speed / np.maximum(speeds, base_speed)
    return Envelope(speeds, -max_torque, max_torque)


def _built_in_loss(points: Points, peak_torque: float, base_speed: float) -> Array:
    """The loss of a motor that has this torque up to the base speed. The three losses are assumed."""
    rated_power = peak_torque * base_speed
    full_load = rated_power / np.maximum(points.speed, base_speed)
    copper_loss = 0.045 * rated_power * (points.torque / full_load) ** 2
    iron_loss = 0.004 * rated_power * (points.speed / base_speed) ** 1.5
    switching_loss = 0.015 * np.abs(points.power)
    return copper_loss + iron_loss + switching_loss


def _edge_of_map(measured: MeasuredMap, power_kw: float | None) -> Envelope:
    """The torque that a map holds both in driving and in generating, cut at the machine's power if that is known."""
    speed, torque = measured.points
    speeds = np.linspace(0, speed.max(), SPEED_POINTS)
    max_torque = np.minimum(upper_edge(speed, torque, speeds), upper_edge(speed, -torque, speeds))
    if power_kw:
        edge_kw = (speeds * max_torque).max() / 1e3
        if power_kw > 1.01 * edge_kw:
            raise InputError(
                f"{measured.file_name}: the map reaches {edge_kw:.0f} kW, and map_power_kw is {power_kw:g}.\n"
                "Lower vehicle.motor.map_power_kw. To make the motor larger than its map, set power_kw."
            )
        max_torque[1:] = np.minimum(max_torque[1:], 1e3 * power_kw / speeds[1:])
    return Envelope(speeds, -max_torque, max_torque)


def _build(
    map_file: Source | None, curve_file: Source | None, map_power_kw: float | None, base_speed: float, max_speed: float
) -> tuple[Machine, list[str]]:
    """One machine at its own size and speed, and what was assumed in reading its files."""
    measured = read_loss_map(map_file) if map_file else None
    peak_torque = _BUILT_IN_NM
    if curve_file:
        envelope = read_motor_curve(curve_file)
        peak_torque = envelope.max_torque.max()
        base_speed = (envelope.speed * envelope.max_torque).max() / peak_torque
    elif measured:
        envelope = _edge_of_map(measured, map_power_kw)
    else:
        envelope = _built_in_envelope(base_speed, max_speed)

    speeds = np.linspace(0, envelope.speed[-1], SPEED_POINTS)
    min_torque, max_torque = envelope.at(speeds)
    points = table_points(speeds, min_torque, max_torque)
    loss = measured.loss_at(points) if measured else _built_in_loss(points, peak_torque, base_speed)
    notes = list(envelope.notes)
    if measured:
        notes += measured.notes
        notes += measured.coverage_notes(points) if curve_file else []
    return Machine(0.0, float(speeds[-1]), min_torque, max_torque, loss), notes


def _own_size(spec: MotorSpec, files: Files) -> tuple[Machine, list[str]]:
    map_file = files.input(spec.map_file, "map") if spec.map_file else None
    curve_file = files.input(spec.full_load_file, "map") if spec.full_load_file else None
    return files.remember(_build, map_file, curve_file, spec.map_power_kw, spec.base_rpm * RPM, spec.max_rpm * RPM)


def load_motor(spec: MotorSpec, files: Files) -> Machine:
    """All the machines together at their rated power, as seen from the gearbox's input."""
    one, _ = _own_size(spec, files)
    return one.scaled_to(spec.count * (spec.power_kw or one.rated_kw)).geared(spec.ratio)


def motor_notes(spec: MotorSpec, files: Files) -> list[str]:
    """What was assumed about the motor and in reading its files, for the user to see."""
    notes = _own_size(spec, files)[1]
    if not spec.map_file or spec.full_load_file or spec.map_power_kw:
        return list(notes)
    if spec.power_kw:
        consequence = f"and the whole map is scaled so that its edge gives {spec.power_kw:g} kW"
    else:
        consequence = "which usually overstates the motor"
    return [
        *notes,
        f"{spec.map_file.name}: the map's edge is taken as full load, {consequence}. Give the curve with "
        "vehicle.motor.full_load_file, or the mapped machine's peak power with vehicle.motor.map_power_kw.",
    ]
