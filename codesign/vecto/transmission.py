"""A job's gears, axle, angle drive and retarder."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from codesign.vecto.curves import as_csv
from codesign.vecto.document import Document
from codesign.vecto.draft import Draft

_NO_LIMIT_NM = 100_000
_FASTEST_RPM = 30_000
_RETARDER_PLACES = {
    "primary": "primary",
    "transmissioninputretarder": "primary",
    "engineretarder": "primary",
    "secondary": "secondary",
    "transmissionoutputretarder": "secondary",
    "axlegearinputretarder": "secondary",
}
_WITH_TORQUE_CONVERTER = ("at", "atserial", "atpowersplit", "apts", "aptp")
_WITHOUT_INTERRUPTION = ("aptn", "ihpc")


class Stage(NamedTuple):
    """One ratio, and its loss as a map's file or an efficiency."""

    ratio: float
    loss: Path | float


DIRECT = Stage(1.0, 1.0)


def read_stage(entry: Document, map_name: str = "LossMap", efficiency_name: str = "Efficiency") -> Stage:
    """A gear, an axle or a motor's own gear. As in VECTO, a map goes before an efficiency."""
    entry.skip(efficiency_name)
    loss = entry.file(map_name) if map_name in entry else entry.positive(efficiency_name)
    return Stage(entry.positive("Ratio"), loss)


def _as_map(draft: Draft, number: int, loss: Path | float) -> Path:
    """A gear's loss as a file, for a gearbox in which some gears have a map and others an efficiency."""
    if isinstance(loss, Path):
        return loss
    speed, torque = (grid.ravel() for grid in np.meshgrid([0, _FASTEST_RPM], [-_NO_LIMIT_NM, 0, _NO_LIMIT_NM]))
    lost = torque * np.where(torque > 0, 1 - loss, 1 - 1 / loss)
    header = ["Input Speed [rpm]", "Input Torque [Nm]", "Torque Loss [Nm]"]
    return draft.add_file(f"gear-{number}.vtlm", as_csv(header, speed, torque, lost))


def _add_retarder(draft: Draft, vehicle: Document, angle_ratio: float) -> None:
    retarder = vehicle.part("Retarder")
    kind = retarder.choice("Type")
    place = _RETARDER_PLACES.get(kind, "none")
    draft.set("vehicle.gearbox", retarder=place)
    if place == "none":
        if kind and not kind.startswith("lossesincluded"):
            draft.leave_out(vehicle.path, f"the retarder of type {retarder.text('Type')}")
        retarder.skip("Ratio", "File")
        return
    is_before_angle_drive = place == "secondary" and not kind.startswith("axlegear")
    ratio = retarder.positive("Ratio", 1) * (angle_ratio if is_before_angle_drive else 1)
    draft.set("vehicle.gearbox", retarder_loss_file=retarder.file("File"), retarder_ratio=ratio)


def _angle_ratio(draft: Draft, vehicle: Document) -> float:
    drive = vehicle.part("Angledrive")
    drive.skip("Ratio", "LossMap", "Efficiency")
    if drive.choice("Type") != "separateangledrive":
        return 1.0
    draft.leave_out(vehicle.path, "the angle drive's loss; its ratio is in the gears'")
    return drive.positive("Ratio")


def add_stages(draft: Draft, vehicle: Document, gears: list[Stage], axle: Stage) -> None:
    """These gears and this axle, with the vehicle's angle drive and retarder."""
    section = "vehicle.gearbox"
    angle_ratio = _angle_ratio(draft, vehicle)
    draft.set(section, ratios=[gear.ratio * angle_ratio for gear in gears], final_drive=axle.ratio)
    if any(isinstance(gear.loss, Path) for gear in gears):
        draft.set(section, loss_files=[_as_map(draft, number, gear.loss) for number, gear in enumerate(gears, 1)])
    else:
        draft.set(section, gear_efficiencies=[gear.loss for gear in gears])
    if isinstance(axle.loss, Path):
        draft.set(section, axle_loss_file=axle.loss)
    else:
        draft.set(section, axle_efficiency=axle.loss)
    _add_retarder(draft, vehicle, angle_ratio)


def read_axle(gearbox: Document) -> Stage:
    """A gearbox file's first gear is the axle."""
    gearbox.skip("SavedInDeclMode", "ModelName")
    if not gearbox.parts("Gears"):
        raise gearbox.fail("Gears", "there is no axle, and no gear")
    return read_stage(gearbox.parts("Gears")[0])


def _locked_gears(gearbox: Document) -> list[Document]:
    """Up to version 5, a gear is listed once more for when it runs through the torque converter."""
    gears = gearbox.parts("Gears")[1:]
    if not gears:
        raise gearbox.fail("Gears", "there is an axle, but no gear")
    locked = []
    for gear, following in zip(gears, [*gears[1:], None], strict=True):
        if gear.flag("TCactive") and following and following.positive("Ratio") >= gear.positive("Ratio"):
            gear.skip(*gear.names())
        else:
            locked.append(gear)
    return locked


def add_gearbox(draft: Draft, gearbox: Document, vehicle: Document) -> None:
    """Every gear and the axle, with the gears' torque limits and the time of a shift."""
    axle = read_axle(gearbox)
    gears = _locked_gears(gearbox)
    add_stages(draft, vehicle, [read_stage(gear) for gear in gears], axle)

    vehicle_limits = vehicle.part("TorqueLimits")
    limits = [
        min(gear.number("MaxTorque", 0) or _NO_LIMIT_NM, vehicle_limits.number(str(number), 0) or _NO_LIMIT_NM)
        for number, gear in enumerate(gears, 1)
    ]
    if min(limits) < _NO_LIMIT_NM:
        draft.set("vehicle.gearbox", f"{_NO_LIMIT_NM} stands for no limit", max_torque_nm=limits)

    kind = gearbox.choice("GearboxType")
    has_converter = kind in _WITH_TORQUE_CONVERTER
    interruption_s = gearbox.number("TracInt", 1)
    draft.set("vehicle.gearbox", shift_s=0 if has_converter or kind in _WITHOUT_INTERRUPTION else interruption_s)
    gearbox.skip("TorqueConverter")
    if has_converter:
        draft.leave_out(gearbox.path, "the torque converter; a clutch stands in, so town driving takes too little fuel")
