"""A whole job: which powertrain it has, its auxiliaries, and the check of the problem that it becomes."""

import tomllib
from collections import defaultdict
from pathlib import Path

from codesign.files.source import Files
from codesign.problem.problem import build
from codesign.vecto import battery, motor
from codesign.vecto.chassis import add_chassis
from codesign.vecto.document import Document
from codesign.vecto.draft import Draft
from codesign.vecto.driver import add_cycles, add_driver
from codesign.vecto.engine import add_engine, add_reference
from codesign.vecto.transmission import add_gearbox
from codesign.vehicle.spec import VehicleSpec

_POWERTRAINS = {
    "": "engine-only",
    "conventional": "engine-only",
    "conventionalvehicle": "engine-only",
    "parallelhybrid": "hybrid",
    "ihpc": "hybrid",
    "batteryelectric": "electric",
}
_TRIAL_PACK = {"series": 200, "parallel": 3}  # assumed: of the default cell, for trying a hybrid
_KINDS_READ = "Give the job of a conventional truck, a parallel hybrid or a battery-electric truck (E2, E3 or E4)."


def _read_vehicle(job: Document) -> Document:
    if job.flag("EngineOnlyMode"):
        raise job.fail("EngineOnlyMode", "this job runs an engine on a test bed, without a vehicle", _KINDS_READ)
    if "VehicleFile" not in job:
        raise job.fail("VehicleFile", "this is missing, so the file is not a vehicle's job", _KINDS_READ)
    vehicle = job.linked("VehicleFile")
    if vehicle.choice("PowertrainConfiguration") not in _POWERTRAINS:
        kind = vehicle.text("PowertrainConfiguration")
        raise vehicle.fail("PowertrainConfiguration", f"{kind:.40} is not modelled", _KINDS_READ)
    return vehicle


def _add_auxiliaries(draft: Draft, job: Document, vehicle: Document, is_declared: bool) -> None:
    """Engineering mode gives constant powers. Declaration mode names technologies, and old jobs name maps."""
    constant_kw = (job.number("Padd", 0) + job.number("Padd_electric", 0)) / 1e3
    units = job.parts("Aux")
    names = ", ".join(dict.fromkeys(unit.text("Type", "unnamed") for unit in units))
    for unit in units:
        unit.skip(*unit.names())
    job.skip("AuxiliaryAssembly", "AuxiliaryVersion")
    if is_declared or units or "BusAux" in job:
        origin = "Declaration mode looks them up by technology and cycle" if is_declared else "The job models each"
        stand_in = "the job's constant power alone" if constant_kw else "the default"
        draft.to_give["vehicle.auxiliary_kw"] = (
            f"The auxiliaries' mean power. {origin}{f' ({names})' if names else ''}: divide a run's E_aux by its "
            f"time. Standing in: {stand_in}."
        )
        constant_kw = constant_kw or VehicleSpec().auxiliary_kw
    draft.set("vehicle", auxiliary_kw=constant_kw)

    take_off = vehicle.part("PTO")
    take_off.skip(*take_off.names())
    if take_off.choice("Type"):
        draft.leave_out(vehicle.path, "the power take-off; add its mean power to vehicle.auxiliary_kw")


def _add_powertrain(draft: Draft, job: Document, vehicle: Document, powertrain: str) -> None:
    if powertrain != "electric":
        add_engine(draft, job.linked("EngineFile"), vehicle)
    if powertrain == "engine-only":
        add_gearbox(draft, job.linked("GearboxFile"), vehicle)
        draft.set("control", 'with "ecms", this is a hybrid with the default motor', strategy="engine-only")
        draft.set("pack", "assumed, as the job has no pack; an engine-only truck does not carry it", **_TRIAL_PACK)
        return
    batteries = battery.read_batteries(draft, vehicle)
    if powertrain == "hybrid":
        motor.add_hybrid_drive(draft, job, vehicle, batteries)
        battery.add_hybrid_window(draft, job, vehicle, batteries)
    else:
        motor.add_electric_drive(draft, job, vehicle, batteries)
        battery.add_electric_window(draft, vehicle, batteries)
    battery.add_pack(draft, vehicle, batteries)


def _list_the_rest(draft: Draft, job: Document) -> None:
    """Name every other value, so that nothing is passed over in silence, even in a version that is new to us."""
    names: dict[Path, dict[str, None]] = defaultdict(dict)
    for path, name in job.unread():
        names[path][name] = None
    for path, unread in names.items():
        draft.leave_out(path, ", ".join(unread))
    draft.not_used = list(dict.fromkeys(draft.not_used))


class Job:
    """A VECTO job, read and checked.

    Attributes:
        is_declared: Whether it was saved in declaration mode, and not in engineering mode.
        powertrain: ``engine-only``, ``hybrid`` or ``electric``.
        cycles: The files of its cycles that were found.
        draft: The problem that it becomes at ``out``.
    """

    def __init__(self, path: Path, out: Path) -> None:
        job = Document.read(path)
        vehicle = _read_vehicle(job)
        self.is_declared = job.flag("SavedInDeclMode") | vehicle.flag("SavedInDeclMode")
        self.powertrain = _POWERTRAINS[vehicle.choice("PowertrainConfiguration")]

        self.draft = draft = Draft(out)
        draft.keys |= {"title": path.stem, "description": f"Imported from the VECTO job {path.name}."}
        if self.powertrain == "electric":
            draft.set("vehicle", powertrain="electric")
        add_chassis(draft, job, vehicle, self.is_declared)
        _add_auxiliaries(draft, job, vehicle, self.is_declared)
        add_driver(draft, job, vehicle, is_engine_only=self.powertrain == "engine-only")
        _add_powertrain(draft, job, vehicle, self.powertrain)
        self.cycles = add_cycles(draft, job)
        _list_the_rest(draft, job)
        problem = build(tomllib.loads(draft.text()), f"{path} as a problem", Files())
        if problem.vehicle.has_engine:
            add_reference(draft, problem.vehicle)
