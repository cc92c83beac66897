"""The problem's section for the gearbox, the axle and the retarder, and one table of what they lose together."""

import math
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from codesign.constants import KMH, Array
from codesign.files.schema import Section, key
from codesign.files.source import Files, Source
from codesign.vehicle.loss_maps import TorqueLoss, read_loss_map, read_retarder_drag

if TYPE_CHECKING:
    from codesign.vehicle.spec import VehicleSpec

Efficiency = Annotated[float, Field(gt=0.3, le=1)]
RetarderPlace = Literal["none", "primary", "secondary"]

_TWELVE_SPEED = (14.93, 11.64, 9.02, 7.04, 5.64, 4.4, 3.39, 2.65, 2.05, 1.6, 1.28, 1.0)
_TABLE_MAX_TORQUE = 4000.0
_TABLE_ROWS = 25
_TABLE_COLUMNS = 161


class _BuiltIn(NamedTuple):
    """A part's losses. Its drag is given as a power, so that it suits a fast motor as well as a slow engine."""

    cruise_drag_w: float  # without load, at the cruising speed in top gear
    speed_exponent: float  # half of that drag torque is constant, and half goes with speed to this power
    load_share: float  # of the input torque


# All assumed, for a heavy truck. Drag goes with the square of the wheels' radius, which stands for a vehicle's size.
_CRUISE_SPEED = 80 * KMH
_HEAVY_WHEEL_RADIUS_M = 0.5
_DIRECT_GEAR = _BuiltIn(1200.0, 1, 0.003)
_INDIRECT_GEAR = _BuiltIn(1200.0, 1, 0.02)  # two meshes
_AXLE = _BuiltIn(1800.0, 1, 0.02)
_RETARDER = _BuiltIn(1000.0, 2, 0.0)


class Gearbox(Section):
    """Gearbox, axle and retarder. Defaults are assumed. A part with no efficiency or file has built-in losses."""

    ratios: tuple[PositiveFloat, ...] = key(
        _TWELVE_SPEED, "Gear ratios, first gear first.", min_length=1, max_length=30
    )
    final_drive: float = key(2.64, "Axle ratio.", gt=0)
    max_torque_nm: tuple[PositiveFloat, ...] = key((), "The most input torque for each gear. Unset: no limit.")
    efficiency: float | None = key(None, "Of gearbox and axle together, in place of loss maps.", gt=0.3, le=1)
    loss_files: tuple[Path, ...] = key((), "For each gear, torque lost by speed and torque: CSV, xlsx or VECTO .vtlm.")
    gear_efficiencies: tuple[Efficiency, ...] = key((), "In place of those files: a constant for each gear.")
    axle_loss_file: Path | None = key(None, "The axle's torque loss, in the same form.")
    axle_efficiency: float | None = key(None, "In place of that file: a constant.", gt=0.3, le=1)
    retarder: RetarderPlace | None = key(
        None,
        "`primary` is before the gearbox, `secondary` behind it. Unset: secondary if it has a file, or if the truck "
        "has an engine and all its losses are built in; else none.",
    )
    retarder_loss_file: Path | None = key(None, "The idle retarder's drag by its speed: CSV, xlsx or VECTO .vrlm.")
    retarder_ratio: float = key(1.0, "For that file: the rotor's speed over its shaft's.", gt=0, le=20)
    shift_down_rpm: float = key(900.0, "Under load, a gear is left below this speed.", gt=0)
    shift_up_rpm: float = key(1000.0, "A gear is taken only above this speed.", gt=0)
    shift_s: float = key(1.0, "No torque passes for this long in a shift. 0: no interruption.", ge=0, le=5)

    @field_validator("ratios")
    @classmethod
    def _falling(cls, ratios: tuple[float, ...]) -> tuple[float, ...]:
        if any(following >= ratio for ratio, following in pairwise(ratios)):
            raise ValueError("each ratio must be below the one before")
        return ratios

    @model_validator(mode="after")
    def _one_for_each_gear(self) -> Self:
        for name in ("max_torque_nm", "loss_files", "gear_efficiencies"):
            if (entries := len(getattr(self, name))) not in (0, len(self.ratios)):
                raise ValueError(f"{name} needs one entry for each of the {len(self.ratios)} ratios, and has {entries}")
        return self

    @model_validator(mode="after")
    def _one_loss_for_each_part(self) -> Self:
        for rivals in (
            ("efficiency", "loss_files", "gear_efficiencies"),
            ("efficiency", "axle_loss_file", "axle_efficiency"),
        ):
            if len(given := [name for name in rivals if getattr(self, name)]) > 1:
                raise ValueError(f"{' and '.join(given)} give the same loss. Keep one of them")
        return self

    def retarder_place(self, has_engine: bool) -> RetarderPlace:
        """Where the retarder sits, with the default settled."""
        if self.retarder:
            return self.retarder
        own = (self.efficiency, self.loss_files, self.gear_efficiencies, self.axle_loss_file, self.axle_efficiency)
        return "secondary" if self.retarder_loss_file or (has_engine and not any(own)) else "none"


class LossTable(NamedTuple):
    """The torque in Nm that gearbox, axle and retarder lose together, referred to the gearbox's input shaft.

    ``torque[gear, row, column]`` is never negative, and is subtracted from the input torque in driving and braking
    alike. Rows are evenly spaced in that shaft's speed from 0 to ``max_speed`` (rad/s). Columns are evenly spaced in
    its torque from ``-max_torque`` to ``max_torque``, with one at 0; beyond them, the edge's slope goes on.
    """

    max_speed: float
    max_torque: float
    torque: Array


class _LossFiles(NamedTuple):
    gears: tuple[Source, ...]
    axle: Source | None
    retarder: Source | None


def _constant(efficiency: float) -> TorqueLoss:
    """The same share of the power is lost whichever way it flows."""
    return lambda speed, torque: np.where(torque > 0, torque * (1 - efficiency), torque * (1 - 1 / efficiency))


def _built_in(part: _BuiltIn, cruise_speed: float, wheel_radius_m: float) -> TorqueLoss:
    """``cruise_speed`` is that of the part's own input shaft."""
    cruise_drag = part.cruise_drag_w * (wheel_radius_m / _HEAVY_WHEEL_RADIUS_M) ** 2 / cruise_speed
    return lambda speed, torque: (
        cruise_drag * (1 + (speed / cruise_speed) ** part.speed_exponent) / 2 + part.load_share * np.abs(torque)
    )


def _gear_losses(gearbox: Gearbox, sources: tuple[Source, ...], cruise_speed: float, radius: float) -> list[TorqueLoss]:
    if sources:
        maps = {source: read_loss_map(source) for source in dict.fromkeys(sources)}
        return [maps[source] for source in sources]
    if gearbox.efficiency:
        return [_constant(gearbox.efficiency)] * len(gearbox.ratios)
    if gearbox.gear_efficiencies:
        return [_constant(efficiency) for efficiency in gearbox.gear_efficiencies]
    parts = [_DIRECT_GEAR if math.isclose(ratio, 1, abs_tol=1e-3) else _INDIRECT_GEAR for ratio in gearbox.ratios]
    return [_built_in(part, cruise_speed, radius) for part in parts]


def _axle_loss(gearbox: Gearbox, source: Source | None, cruise_speed: float, radius: float) -> TorqueLoss:
    if source:
        return read_loss_map(source)
    if gearbox.efficiency:  # the gears bear it all
        return _constant(1.0)
    if gearbox.axle_efficiency:
        return _constant(gearbox.axle_efficiency)
    return _built_in(_AXLE, cruise_speed, radius)


def _retarder_loss(gearbox: Gearbox, source: Source | None, cruise_speed: float, radius: float) -> TorqueLoss:
    if source is None:
        return _built_in(_RETARDER, cruise_speed, radius)
    drag, step_up = read_retarder_drag(source), gearbox.retarder_ratio
    return lambda speed, torque: step_up * drag(step_up * speed)


def _build(gearbox: Gearbox, place: RetarderPlace, sources: _LossFiles, radius: float, max_speed: float) -> LossTable:
    """Follow the torque from the gearbox's input, through each part in turn, to the wheels."""
    output_cruise_speed = _CRUISE_SPEED / radius * gearbox.final_drive
    input_cruise_speed = output_cruise_speed * gearbox.ratios[-1]
    gears = _gear_losses(gearbox, sources.gears, input_cruise_speed, radius)
    axle = _axle_loss(gearbox, sources.axle, output_cruise_speed, radius)
    before_gearbox = behind_gearbox = _constant(1.0)
    if place == "primary":
        before_gearbox = _retarder_loss(gearbox, sources.retarder, input_cruise_speed, radius)
    elif place == "secondary":
        behind_gearbox = _retarder_loss(gearbox, sources.retarder, output_cruise_speed, radius)

    speed, put_in = np.meshgrid(
        np.linspace(0, max_speed, _TABLE_ROWS),
        np.linspace(-_TABLE_MAX_TORQUE, _TABLE_MAX_TORQUE, _TABLE_COLUMNS),
        indexing="ij",
    )
    into_gear = put_in - before_gearbox(speed, put_in)
    lost = []
    for ratio, gear in zip(gearbox.ratios, gears, strict=True):
        torque = (into_gear - gear(speed, into_gear)) * ratio
        torque -= behind_gearbox(speed / ratio, torque)
        torque -= axle(speed / ratio, torque)
        lost.append(put_in - torque / ratio)
    return LossTable(float(max_speed), _TABLE_MAX_TORQUE, np.maximum(lost, 0))


def loss_table(spec: "VehicleSpec", files: Files, max_speed: float) -> LossTable:
    """The vehicle's losses, up to this speed of the gearbox's input shaft in rad/s. Callers share the result."""
    gearbox = spec.gearbox
    sources = _LossFiles(
        gears=tuple(files.input(path, "map") for path in gearbox.loss_files),
        axle=files.input(gearbox.axle_loss_file, "map") if gearbox.axle_loss_file else None,
        retarder=files.input(gearbox.retarder_loss_file, "map") if gearbox.retarder_loss_file else None,
    )
    place = gearbox.retarder_place(spec.has_engine)
    return files.remember(_build, gearbox, place, sources, spec.wheel_radius_m, max_speed)
