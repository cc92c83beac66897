"""The diesel engine: a built-in 13 L map, a user's map, or an efficiency curve."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from codesign.constants import DIESEL_J_PER_KG, RPM, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.schema import Section, key, rising
from codesign.files.source import Files, Source
from codesign.files.table import ReadOptions, Table
from codesign.vehicle.machine import SPEED, SPEEDS, TORQUE, Machine, grid, scattered, upper_edge

# The thesis gives 2,700 Nm at 1,400 rpm. The rest of this engine is assumed.
_FULL_LOAD = np.array([(600, 1400), (800, 2050), (1000, 2700), (1400, 2700), (1800, 2090), (2100, 1350)], float)
_FUEL = Column("fuel", "flow", "fuel_consumption fuel_rate fuel_flow fc")
_FULL = Column("full_load", "torque", "full_load_torque max_torque torque", "Nm")
_MOTORING = Column("motoring", "torque", "motoring_torque drag_torque drag", "Nm")


class EngineSpec(Section):
    """The engine. Default masses and prices are assumed."""

    power_kw: float | None = key(None, "Rated power, to which the map is scaled. Unset: its own (396 built in).", gt=0)
    map_file: Path | None = key(None, "Fuel by speed and torque: CSV, xlsx or VECTO .vmap.")
    full_load_file: Path | None = key(None, "Full-load and motoring torque by speed: CSV, xlsx or VECTO .vfld.")
    curve_power_pct: tuple[float, ...] = key((), "In place of a map: shares of rated power, from 0 to 100.")
    curve_efficiency_pct: tuple[Annotated[float, Field(gt=1, le=100)], ...] = key((), "The efficiency at each.")
    idle_rpm: float = key(600.0, "Idling speed.", ge=100, le=1500)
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


def _friction(speed: Array) -> Array:
    return 100 + 0.03 * speed / RPM + 2.2e-5 * (speed / RPM) ** 2


def _willans(speed: Array, torque: Array, low: Array, high: Array) -> Array:
    """Fuel power from an indicated efficiency that falls with load and away from 1,250 rpm. It peaks at 45 % brake."""
    load = (torque - low[:, None]) / (high - low)[:, None]
    indicated = 0.505 * (1 - 0.05 * load**2 - 0.05 * np.minimum(((speed / RPM - 1250) / 750) ** 2, 4))
    return (torque - low[:, None]) * speed / indicated


def _read_full_load(source: Source, options: ReadOptions) -> tuple[Array, Array, Array]:
    table = Table(source, [SPEED, _FULL, _MOTORING], options)
    table.require("speed", "full_load", rows=2)
    table.keep(np.argsort(table.values("speed"), kind="stable"))
    speed = table.check_range(table.values("speed"), 0, 2e4 * RPM, "speed")
    full = table.check_range(table.values("full_load"), 0, 1e6, "full_load")
    low = -np.abs(table.values("motoring")) if "motoring" in table else -_friction(speed) * full.max() / 2700
    return speed, low, full


@lru_cache(maxsize=16)
def _build(spec: EngineSpec, fuel_map: Source | None, full_load: Source | None, options: ReadOptions) -> Machine:
    knots, high = _FULL_LOAD[:, 0] * RPM, _FULL_LOAD[:, 1]
    low = -_friction(knots)
    if fuel_map:
        table = Table(fuel_map, [SPEED, TORQUE, _FUEL], options)
        table.require("speed", "torque", "fuel", rows=4)
        points = table.check_range(table.values("speed"), 0, 2e4 * RPM, "speed"), table.values("torque")
        fuel = table.values("fuel", unit="g/h" if fuel_map.name.lower().endswith(".vmap") else None) * DIESEL_J_PER_KG
        impossible = (fuel < 0) | (points[0] * points[1] > 0.7 * fuel)
        table.check(impossible, "this fuel cannot give this power", "Check the units of the three columns.")
        knots = np.linspace(points[0].min(), points[0].max(), SPEEDS)
        high = upper_edge(*points, knots)
        low = np.maximum(-upper_edge(points[0], -points[1], knots), -_friction(knots) * high.max() / 2700)
    if full_load:
        knots, low, high = _read_full_load(full_load, options)
    speeds = np.linspace(spec.idle_rpm * RPM, knots[-1], SPEEDS)
    low, high = np.minimum(np.interp(speeds, knots, low), -1e-3), np.maximum(np.interp(speeds, knots, high), 1e-3)
    if knots[-1] < 1.5 * speeds[0] or high.max() < 1:
        name = (full_load or fuel_map or Source("vehicle.engine", "", b"")).name
        raise InputError(f"{name}: the engine gives no torque well above idle.\nCheck the speeds, and idle_rpm.")
    if spec.curve_power_pct:
        low = np.full(SPEEDS, -1e-3)  # a curve's efficiency includes friction, and it has no engine braking
    speed, torque = grid(speeds, low, high)
    if spec.curve_power_pct:
        power = np.maximum(speed * torque, 0)
        watts = 100 * power / np.interp(100 * power / power.max(), spec.curve_power_pct, spec.curve_efficiency_pct)
    elif fuel_map:  # interpolating the loss, not the fuel, keeps the efficiency believable beyond the measured points
        watts = scattered(fuel_map.name, points, fuel - points[0] * points[1], (speed, torque)) + speed * torque
        watts[:, 0] = 0
    else:
        watts = _willans(speed, torque, low, high)
    return Machine(float(speeds[0]), float(speeds[-1]), low, high, np.maximum(watts, 0))


def load_engine(spec: EngineSpec, files: Files, options: ReadOptions) -> Machine:
    """The engine at its map's own size."""
    fuel_map, full_load = (files.get(path) if path else None for path in (spec.map_file, spec.full_load_file))
    return _build(spec.model_copy(update={"power_kw": None}), fuel_map, full_load, options)
