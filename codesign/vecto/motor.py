"""A job's electric motor, and how its place in the driveline maps to the gearbox's input."""

import math
from pathlib import Path

import numpy as np

from codesign.constants import RPM, Array
from codesign.vecto.battery import Battery
from codesign.vecto.curves import as_csv, read_columns
from codesign.vecto.document import Document
from codesign.vecto.draft import Draft
from codesign.vecto.transmission import DIRECT, Stage, add_gearbox, add_stages, read_axle, read_stage

_SECTION = "vehicle.motor"
_GEAR_LOSS_MAP = "MechanicalTransmissionLossMap"
_GEAR_EFFICIENCY = "MechanicalEfficiency"
_VOLTAGE_MARGIN = 4.0  # keeps the inverter's limits out of the way of the battery's own


def _only_entry(vehicle: Document) -> Document:
    entries = vehicle.parts("ElectricMotors")
    if len(entries) != 1:
        raise vehicle.fail(
            "ElectricMotors", f"there are {len(entries)} kinds of motor, and one is modelled", "Give a job with one."
        )
    return entries[0]


def _own_gear(entry: Document) -> Stage:
    if _GEAR_LOSS_MAP in entry or _GEAR_EFFICIENCY in entry:
        return read_stage(entry, _GEAR_LOSS_MAP, _GEAR_EFFICIENCY)
    return Stage(entry.positive("Ratio", 1), 1.0)


def _voltage_level(draft: Draft, motor: Document, volts: float) -> Document:
    """From version 3, a motor is described at several voltages. The one nearest to the battery's is taken."""
    levels = motor.parts("VoltageLevels")
    if not levels:
        return motor
    nearest = min(levels, key=lambda level: abs(level.number("Voltage") - volts))
    for level in levels:
        if level is not nearest:
            level.skip(*level.names())
    if len(levels) > 1:
        draft.leave_out(motor.path, f"the voltage levels other than {nearest.number('Voltage'):g} V")
    return nearest


def _map_file(draft: Draft, level: Document) -> Path:
    """A motor that is built into its gearbox has a map for each gear."""
    if not level.is_part("EfficiencyMap"):
        return level.file("EfficiencyMap")
    by_gear = level.part("EfficiencyMap")
    by_gear.skip(*by_gear.names())
    draft.leave_out(level.path, "the maps of the lower gears; the top gear's holds in all")
    return by_gear.file(max(by_gear.names(), key=lambda gear: (len(gear), gear), default="1"))


def _behind_gear(torque: Array, efficiency: float) -> Array:
    return np.where(torque > 0, torque * efficiency, torque / efficiency)


def _add_maps(draft: Draft, map_file: Path, full_load_file: Path, gear_efficiency: float) -> None:
    """Where the motor's own gear has a loss, copies of both files hold the torque that is left behind it."""
    if gear_efficiency != 1:
        table, (rpm, torque, power) = read_columns(map_file, "n", "T", "P_el")
        header = [table.title(name) for name in table.columns]
        map_file = draft.add_file("motor.vemo", as_csv(header, rpm, _behind_gear(torque, gear_efficiency), power))
        table, (rpm, driving, generating) = read_columns(full_load_file, "n", "T_drive", "T_recuperation")
        limits = (_behind_gear(limit, gear_efficiency) for limit in (np.abs(driving), -np.abs(generating)))
        full_load_file = draft.add_file(
            "motor.vemp", as_csv(["n [rpm]", "T_drive [Nm]", "T_recuperation [Nm]"], rpm, *limits)
        )
    remark = f"with the efficiency of its gear, {gear_efficiency:g}" if gear_efficiency != 1 else ""
    draft.set(_SECTION, remark, map_file=map_file, full_load_file=full_load_file)


def _add_rating(draft: Draft, motor: Document, level: Document) -> None:
    """The continuous rating, and how long full load takes to make the heat of the overload test."""
    rating = level if "ContinuousTorque" in level else motor  # each level has its own from version 5
    _, (rpm, full_load) = read_columns(level.file("FullLoadCurve"), "n", "T_drive")

    def share_of_full_load(torque: float, at_rpm: float) -> float:
        full = abs(float(np.interp(at_rpm, rpm, full_load)))
        return torque / full if 0 < torque < full else 1.0

    if "ContinuousPower" in rating:
        at_rpm = rating.positive("ContinuousPowerSpeed")
        continuous = share_of_full_load(rating.number("ContinuousPower") / (at_rpm * RPM), at_rpm)
    else:
        continuous = share_of_full_load(rating.number("ContinuousTorque", 0), rating.number("ContinuousTorqueSpeed", 0))
    overload = share_of_full_load(rating.number("OverloadTorque", 0), rating.number("OverloadTorqueSpeed", 0))
    overload_s = rating.number("OverloadTime", 0)
    draft.set(_SECTION, continuous_pct=100 * continuous)
    if continuous < 1:  # heat goes with the square of the torque
        draft.set(_SECTION, peak_s=overload_s * max(overload**2 - continuous**2, 0) / (1 - continuous**2))


def _add_machine(draft: Draft, entry: Document, gear: Stage, battery: Battery) -> None:
    """The motor, behind a gear that joins it to the gearbox's input."""
    motor = entry.linked("MotorFile")
    motor.skip("SavedInDeclMode", "Model")
    level = _voltage_level(draft, motor, battery.nominal_v)
    if isinstance(gear.loss, Path):
        draft.leave_out(entry.path, f"the loss map of the motor's own gear, {gear.loss.name}")
    efficiency = 1.0 if isinstance(gear.loss, Path) else gear.loss
    _add_maps(draft, _map_file(draft, level), level.file("FullLoadCurve"), efficiency)
    _add_rating(draft, motor, level)
    count = entry.positive("Count", 1)
    draft.set(_SECTION, count=count, ratio=gear.ratio, inertia_kg_m2=count * motor.number("Inertia", 0) * gear.ratio**2)
    draft.set(
        _SECTION,
        "the map includes the inverter, and only the battery limits the current",
        inverter_loss_pct=0,
        min_voltage_v=0,
        rated_voltage_v=math.ceil(battery.nominal_v / _VOLTAGE_MARGIN),
        max_voltage_v=math.ceil(battery.nominal_v * _VOLTAGE_MARGIN),
    )
    draft.set(_SECTION, "the vehicle's mass includes the motor", base_kg=0, kg_per_kw=0)


def add_hybrid_drive(draft: Draft, job: Document, vehicle: Document, battery: Battery) -> None:
    """The gearbox, and the motor between it and the clutch. One from elsewhere keeps its speed in top gear."""
    add_gearbox(draft, job.linked("GearboxFile"), vehicle)
    entry = _only_entry(vehicle)
    gear = _own_gear(entry)
    top_gear = draft.keys["vehicle.gearbox.ratios"][-1]
    shaft_speeds = {  # of the shaft that the motor's gear drives, over that of the gearbox's input
        "p1": 1.0,
        "p2": 1.0,
        "ihpc": 1.0,
        "p25": (entry.numbers("RatioPerGear") or [top_gear])[-1] / top_gear,
        "p3": 1 / top_gear,
        "p4": 1 / top_gear / draft.keys["vehicle.gearbox.final_drive"],
    }
    position = entry.choice("Position").removeprefix("hybrid")
    if position not in shaft_speeds:
        raise entry.fail("Position", f"{entry.text('Position')} is not a parallel hybrid's", "Give P1 to P4, or IHPC.")
    if position not in ("p2", "ihpc"):
        draft.leave_out(
            vehicle.path,
            f"the motor's place, {entry.text('Position')}. It stands between clutch and gearbox (P2), with the same "
            "speed in top gear, so this is another hybrid than the job's",
        )
    _add_machine(draft, entry, gear._replace(ratio=gear.ratio * shaft_speeds[position]), battery)


def add_electric_drive(draft: Draft, job: Document, vehicle: Document, battery: Battery) -> None:
    """The motor before a gearbox (E2), before the axle (E3) or at the wheels (E4). Early files write B for E."""
    entry = _only_entry(vehicle)
    gear = _own_gear(entry)
    position = entry.choice("Position").removeprefix("batteryelectric")
    if position in ("e2", "b2"):
        add_gearbox(draft, job.linked("GearboxFile"), vehicle)
        _add_machine(draft, entry, gear, battery)
    elif position in ("e3", "b3", "e4", "b4"):
        axle = read_axle(job.linked("GearboxFile")) if position.endswith("3") else DIRECT
        add_stages(draft, vehicle, [gear], axle)
        _add_machine(draft, entry, DIRECT, battery)
    else:
        raise entry.fail("Position", f"{entry.text('Position')} is not an electric truck's", "Give E2, E3 or E4.")
