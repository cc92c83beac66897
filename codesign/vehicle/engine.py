"""The diesel engine: a built-in 13 L map, a user's map, or an efficiency curve."""

from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from codesign.constants import DIESEL_J_PER_KG, RPM, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.schema import Section, key, rising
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

# The thesis gives 2,700 Nm at 1,400 rpm. The rest of this engine is assumed.
_BUILT_IN_FULL_LOAD_RPM = np.array([600.0, 800, 1000, 1400, 1800, 2100])
_BUILT_IN_FULL_LOAD_NM = np.array([1400.0, 2050, 2700, 2700, 2090, 1350])
_NEARLY_NO_TORQUE = 1e-3  # Nm; keeps the envelope from closing up
_FASTEST = 20_000 * RPM
_BEST_EFFICIENCY = 0.7  # a map that passes this has wrong units
_FUEL_COLUMN = Column("fuel", "flow", "fuel_consumption fuel_rate fuel_flow fc")
_FULL_LOAD_COLUMN = Column("full_load", "torque", "full_load_torque max_torque torque", "Nm")
_MOTORING_COLUMN = Column("motoring", "torque", "motoring_torque drag_torque drag", "Nm")


class EngineSpec(Section):
    """The engine. Default masses and prices are assumed."""

    power_kw: float | None = key(None, "Rated power, to which the map is scaled. Unset: its own (396 built in).", gt=0)
    map_file: Path | None = key(None, "Fuel by speed and torque: CSV, xlsx or VECTO .vmap.")
    full_load_file: Path | None = key(None, "Full-load and motoring torque by speed: CSV, xlsx or VECTO .vfld.")
    curve_power_pct: tuple[float, ...] = key((), "In place of a map: shares of rated power, from 0 to 100.")
    curve_efficiency_pct: tuple[Annotated[float, Field(gt=1, le=100)], ...] = key((), "The efficiency at each.")
    idle_rpm: float = key(600.0, "Idling speed.", ge=100, le=1500)
    fuel_factor: float = key(1.0, "Multiplies the map's fuel, as a WHTC correction does.", ge=0.8, le=2)
    inertia_kg_m2: float = key(3.5, "Rotating inertia.", ge=0)
    start_kj: float = key(40.0, "Fuel for one start.", ge=0)
    kg_per_kw: float = key(2.8, "Mass of each kW more or less than the map's own power.", ge=0)
    price_per_kw: float = key(60.0, "Price of each kW more or less than the map's own power.", ge=0)

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        rising(self.curve_power_pct, "curve_power_pct")
        if len(self.curve_power_pct) != len(self.curve_efficiency_pct):
            raise ValueError("curve_power_pct and curve_efficiency_pct must be equally long")
        return self


def friction_torque(speed: Array) -> Array:
    """The torque that turns the built-in engine without fuel. Assumed."""
    rpm = speed / RPM
    return 100 + 0.03 * rpm + 2.2e-5 * rpm**2


def _scaled_friction(speed: Array, max_torque: Array) -> Array:
    """The built-in engine's friction, scaled by peak torque to another engine."""
    return friction_torque(speed) * max_torque.max() / _BUILT_IN_FULL_LOAD_NM.max()


def willans_fuel(points: Points, min_torque: Array, max_torque: Array) -> Array:
    """Fuel power as indicated power over an indicated efficiency, which falls with load and away from 1,250 rpm.

    The coefficients are assumed, and give a best brake efficiency of 45 %.
    """
    indicated_torque = points.torque - min_torque[:, None]
    load = indicated_torque / (max_torque - min_torque)[:, None]
    off_best_speed = np.minimum(((points.speed / RPM - 1250) / 750) ** 2, 4)
    indicated_efficiency = 0.505 * (1 - 0.05 * load**2 - 0.05 * off_best_speed)
    return indicated_torque * points.speed / indicated_efficiency


class _Envelope(NamedTuple):
    """Motoring torque (negative) and full-load torque, by speed."""

    speed: Array
    motoring: Array
    full_load: Array


def _read_full_load(source: Source) -> _Envelope:
    table = Table(source, [SPEED_COLUMN, _FULL_LOAD_COLUMN, _MOTORING_COLUMN])
    table.require("speed", "full_load", rows=2)
    table.keep(np.argsort(table.values("speed"), kind="stable"))
    speed = table.check_range(table.values("speed"), 0, _FASTEST, "speed")
    full_load = table.check_range(table.values("full_load"), 0, 1e6, "full_load")
    friction = np.abs(table.values("motoring")) if "motoring" in table else _scaled_friction(speed, full_load)
    return _Envelope(speed, -friction, full_load)


def _read_fuel_map(source: Source) -> tuple[Points, Array]:
    """The measured points, and the fuel power at each."""
    table = Table(source, [SPEED_COLUMN, TORQUE_COLUMN, _FUEL_COLUMN])
    table.require("speed", "torque", "fuel", rows=4)
    points = Points(table.check_range(table.values("speed"), 0, _FASTEST, "speed"), table.values("torque"))
    implied_unit = "g/h" if source.name.lower().endswith(".vmap") else None
    fuel = table.values("fuel", unit=implied_unit) * DIESEL_J_PER_KG
    impossible = (fuel < 0) | (points.speed * points.torque > _BEST_EFFICIENCY * fuel)
    table.check(impossible, "this fuel cannot give this power", "Check the units of the three columns.")
    return points, fuel


def _edges_of_map(points: Points) -> _Envelope:
    """The envelope of an engine that comes without a full-load curve."""
    speed = np.linspace(points.speed.min(), points.speed.max(), SPEED_POINTS)
    full_load = upper_edge(points.speed, points.torque, speed)
    lower_edge = -upper_edge(points.speed, -points.torque, speed)
    return _Envelope(speed, np.maximum(lower_edge, -_scaled_friction(speed, full_load)), full_load)


def _build(spec: EngineSpec, fuel_map: Source | None, full_load: Source | None) -> Machine:
    built_in_speed = _BUILT_IN_FULL_LOAD_RPM * RPM
    envelope = _Envelope(built_in_speed, -friction_torque(built_in_speed), _BUILT_IN_FULL_LOAD_NM)
    if fuel_map:
        measured, measured_fuel = _read_fuel_map(fuel_map)
        envelope = _edges_of_map(measured)
    if full_load:
        envelope = _read_full_load(full_load)

    idle, max_speed = spec.idle_rpm * RPM, float(envelope.speed[-1])
    speeds = np.linspace(idle, max_speed, SPEED_POINTS)
    min_torque = np.minimum(np.interp(speeds, envelope.speed, envelope.motoring), -_NEARLY_NO_TORQUE)
    max_torque = np.maximum(np.interp(speeds, envelope.speed, envelope.full_load), _NEARLY_NO_TORQUE)
    if max_speed < 1.5 * idle or max_torque.max() < 1:
        file = full_load or fuel_map
        raise InputError(
            f"{file.name if file else 'vehicle.engine'}: the engine gives no torque well above idle.\n"
            "Check the speeds, and idle_rpm."
        )
    if spec.curve_power_pct:  # a curve's efficiency includes friction, and it has no engine braking
        min_torque = np.full(SPEED_POINTS, -_NEARLY_NO_TORQUE)

    points = table_points(speeds, min_torque, max_torque)
    power = points.speed * points.torque
    if spec.curve_power_pct:
        output = np.maximum(power, 0)
        fuel = 100 * output / np.interp(100 * output / output.max(), spec.curve_power_pct, spec.curve_efficiency_pct)
    elif fuel_map:  # interpolating the loss, not the fuel, keeps the efficiency believable beyond the measured points
        measured_loss = measured_fuel - measured.speed * measured.torque
        fuel = power + interpolate_map(fuel_map.name, measured, measured_loss, points)
        fuel[:, 0] = 0  # on the motoring curve, fuel is cut
    else:
        fuel = willans_fuel(points, min_torque, max_torque)
    return Machine(idle, max_speed, min_torque, max_torque, spec.fuel_factor * np.maximum(fuel, 0))


def load_engine(spec: EngineSpec, files: Files) -> Machine:
    """The engine at its map's own size."""
    fuel_map = files.input(spec.map_file, "map") if spec.map_file else None
    full_load = files.input(spec.full_load_file, "map") if spec.full_load_file else None
    return files.remember(_build, spec.model_copy(update={"power_kw": None}), fuel_map, full_load)
