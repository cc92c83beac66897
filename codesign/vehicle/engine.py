"""The diesel engine: a built-in 13 L map, a user's map, or an efficiency curve."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from codesign.constants import DIESEL_J_PER_KG, RPM, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.schema import Section, key, rising
from codesign.files.source import Files, Source
from codesign.vehicle.machine import (
    NEARLY_NO_TORQUE,
    SPEED_POINTS,
    Envelope,
    Machine,
    MeasuredMap,
    Points,
    table_points,
    upper_edge,
)
from codesign.vehicle.machine_files import SPEED_COLUMN, TORQUE_COLUMN, is_vecto, machine_table

# The thesis gives 2,700 Nm at 1,400 rpm. The rest of this engine is assumed.
_BUILT_IN_FULL_LOAD_RPM = np.array([600.0, 800, 1000, 1400, 1800, 2100])
_BUILT_IN_FULL_LOAD_NM = np.array([1400.0, 2050, 2700, 2700, 2090, 1350])
_FASTEST = 20_000 * RPM
_BEST_EFFICIENCY = 0.7  # a map that passes this has wrong units
_FUEL_COLUMN = Column("fuel", "flow", "fuel_consumption fuel_rate fuel_flow fc")
_FULL_LOAD_COLUMN = Column("full_load", "torque", "full_load_torque max_torque m_full m_max m_fl torque", "Nm")
_MOTORING_COLUMN = Column("motoring", "torque", "motoring_torque drag_torque drag m_drag m_min m_frict", "Nm")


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
    start_kj: float = key(100.0, "Fuel for one start, which spins the engine up against its drag. Assumed.", ge=0)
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


def _read_full_load(source: Source) -> Envelope:
    """The motoring and full-load curves."""
    table = machine_table(source, [SPEED_COLUMN, _FULL_LOAD_COLUMN, _MOTORING_COLUMN])
    table.require("speed", "full_load", rows=2)
    table.keep(np.argsort(table.values("speed"), kind="stable"))
    speed = table.check_range(table.values("speed"), 0, _FASTEST, "speed")
    full_load = table.values("full_load")
    at_top_speed = speed == speed[-1]  # where the governor has cut the fuel, the curve may end on the motoring curve
    table.check_range(np.where(at_top_speed, np.abs(full_load), full_load), 0, 1e6, "full_load")
    friction = np.abs(table.values("motoring")) if "motoring" in table else _scaled_friction(speed, full_load)
    return Envelope(speed, -friction, full_load, tuple(table.notes))


def _read_fuel_map(source: Source) -> MeasuredMap:
    """The loss at each measured point. Interpolating that, and not the fuel, keeps the efficiency believable."""
    table = machine_table(source, [SPEED_COLUMN, TORQUE_COLUMN, _FUEL_COLUMN])
    table.require("speed", "torque", "fuel", rows=4)
    points = Points(table.check_range(table.values("speed"), 0, _FASTEST, "speed"), table.values("torque"))
    fuel = table.values("fuel", unit="g/h" if is_vecto(source) else None) * DIESEL_J_PER_KG
    impossible = (fuel < 0) | (points.power > _BEST_EFFICIENCY * fuel)
    table.check(impossible, "this fuel cannot give this power", "Check the units of the three columns.")
    if any("whr" in header.lower() for header in table.header):
        table.note("its waste heat recovery (WHR) is not used")
    return MeasuredMap(source.name, points, fuel - points.power, tuple(table.notes))


def _edges_of_map(measured: MeasuredMap) -> Envelope:
    """The envelope of an engine that comes without a full-load curve."""
    points = measured.points
    speed = np.linspace(points.speed.min(), points.speed.max(), SPEED_POINTS)
    full_load = upper_edge(points.speed, points.torque, speed)
    lower_edge = -upper_edge(points.speed, -points.torque, speed)
    note = (
        f"{measured.file_name}: the map's edge is taken as full load, which may overstate the engine. "
        "Give the curve with vehicle.engine.full_load_file."
    )
    return Envelope(speed, np.maximum(lower_edge, -_scaled_friction(speed, full_load)), full_load, (note,))


def _down_to_motoring(measured: MeasuredMap, motoring: Points) -> MeasuredMap:
    """A map with the motoring curve added, at no fuel, where that lies below the measured points."""
    covered = measured.nearest_covered(motoring)
    is_below = (motoring.torque < covered.torque - NEARLY_NO_TORQUE) & (motoring.speed == covered.speed)
    speed = np.append(measured.points.speed, motoring.speed[is_below])
    torque = np.append(measured.points.torque, motoring.torque[is_below])
    return measured._replace(points=Points(speed, torque), loss=np.append(measured.loss, -motoring.power[is_below]))


def _build(spec: EngineSpec, fuel_map: Source | None, full_load: Source | None) -> tuple[Machine, list[str]]:
    """The engine at its map's own size, and what was assumed in reading its files."""
    measured = _read_fuel_map(fuel_map) if fuel_map else None
    if full_load:
        envelope = _read_full_load(full_load)
    elif measured:
        envelope = _edges_of_map(measured)
    else:
        built_in_speed = _BUILT_IN_FULL_LOAD_RPM * RPM
        envelope = Envelope(built_in_speed, -friction_torque(built_in_speed), _BUILT_IN_FULL_LOAD_NM)

    idle, max_speed = spec.idle_rpm * RPM, float(envelope.speed[-1])
    speeds = np.linspace(idle, max_speed, SPEED_POINTS)
    min_torque, max_torque = envelope.at(speeds)
    if max_speed < 1.5 * idle or max_torque.max() < 1:
        file = full_load or fuel_map
        raise InputError(
            f"{file.name if file else 'vehicle.engine'}: the engine gives no torque well above idle.\n"
            "Check the speeds, and idle_rpm."
        )
    if spec.curve_power_pct:  # a curve's efficiency includes friction, and it has no engine braking
        min_torque = np.full(SPEED_POINTS, -NEARLY_NO_TORQUE)

    notes = list(envelope.notes)
    points = table_points(speeds, min_torque, max_torque)
    if spec.curve_power_pct:
        output = np.maximum(points.power, 0)
        fuel = 100 * output / np.interp(100 * output / output.max(), spec.curve_power_pct, spec.curve_efficiency_pct)
    elif measured:
        notes += measured.notes
        notes += measured.coverage_notes(Points(speeds, max_torque)) if full_load else []
        fuel = points.power + _down_to_motoring(measured, Points(speeds, min_torque)).loss_at(points)
        fuel[:, 0] = 0  # on the motoring curve, fuel is cut
    else:
        fuel = willans_fuel(points, min_torque, max_torque)
    return Machine(idle, max_speed, min_torque, max_torque, spec.fuel_factor * np.maximum(fuel, 0)), notes


def _own_size(spec: EngineSpec, files: Files) -> tuple[Machine, list[str]]:
    fuel_map = files.input(spec.map_file, "map") if spec.map_file else None
    full_load = files.input(spec.full_load_file, "map") if spec.full_load_file else None
    return files.remember(_build, spec.model_copy(update={"power_kw": None}), fuel_map, full_load)


def load_engine(spec: EngineSpec, files: Files) -> Machine:
    """The engine at its map's own size."""
    return _own_size(spec, files)[0]


def engine_notes(spec: EngineSpec, files: Files) -> list[str]:
    """What was assumed in reading the engine's files, for the user to see."""
    return list(_own_size(spec, files)[1])
