"""A job's driver and cycles."""

import re
from pathlib import Path

import numpy as np

from codesign.files.source import Source
from codesign.files.units import squash
from codesign.vecto.curves import read_columns
from codesign.vecto.document import Document, find_file
from codesign.vecto.draft import Draft

_SECTION = "vehicle.driver"
_GENTLEST, _HARDEST = 0.05, 1.0  # the range of the driver's keys, m/s²
_USUAL_ABOVE_KMH = 50.0
_LEAST_ABOVE_KMH = 10.0
_PREDICTIVE_CRUISE = ("PCCEnableSpeed", "PCCMinSpeed", "PCCOverSpeed", "PCCPreviewDistanceUC1", "PCCPreviewDistanceUC2")
_ECO_ROLL = ("EcoRollMinSpeed", "EcoRollActivationDelay", "EcoRollUnderspeedThreshold", "EcoRollMaxAcceleration")
_USUAL_COASTING = {"PreviewDistanceFactor": 10.0, "DF_offset": 2.5, "DF_scaling": 1.5}
_UNREAD_CYCLE_COLUMN = re.compile(r"\b(padd\w*|aux_\w+|vair_\w+|pto\w*|gear|n)\b", re.IGNORECASE)


def _add_acceleration(draft: Draft, job: Document) -> None:
    """The driver's defaults are VECTO's own curve for trucks, which a job may name without having the file."""
    written = job.text("VACC", "")
    path = find_file(job.path.parent, written)
    if not path:
        if written and squash(written) not in ("truck", "truckvacc"):
            draft.leave_out(job.path, f"the acceleration limits, since there is no file {written}; a truck's stand in")
        return
    _, (speed_kmh, *limits) = read_columns(path, "v", "acc", "dec")
    wanted = np.abs(limits)
    acceleration, braking = np.clip(wanted, _GENTLEST, _HARDEST)
    if wanted.max() > _HARDEST:
        draft.leave_out(path, f"acceleration and braking beyond {_HARDEST:g} m/s²")
    draft.set(
        _SECTION, speed_kmh=list(speed_kmh), acceleration_m_per_s2=list(acceleration), braking_m_per_s2=list(braking)
    )


def _add_coasting_and_overspeed(draft: Draft, job: Document) -> None:
    coasting = job.part("LAC")
    downhill = job.part("OverSpeedEcoRoll")
    coasts = coasting.flag("Enabled")
    runs_over = downhill.choice("Mode") not in ("", "off")
    overspeed_kmh = downhill.number("OverSpeed", 0)
    draft.set(_SECTION, coasting=coasts, overspeed_kmh=overspeed_kmh if runs_over else 0)

    deceleration = abs(coasting.number("Dec", 0))
    if coasts and deceleration and "DF_offset" not in coasting:
        draft.set(_SECTION, coast_deceleration_m_per_s2=deceleration)
    if coasts and any(coasting.number(name, usual) != usual for name, usual in _USUAL_COASTING.items()):
        draft.leave_out(job.path, "its own factors for when to coast; VECTO's usual ones stand in")
    coasting.skip(*_USUAL_COASTING)

    coast_above_kmh = coasting.number("MinSpeed", _USUAL_ABOVE_KMH)
    over_above_kmh = downhill.number("MinSpeed", _USUAL_ABOVE_KMH)
    above_kmh = max(coast_above_kmh if coasts else over_above_kmh, _LEAST_ABOVE_KMH)
    draft.set(_SECTION, above_kmh=above_kmh)
    if runs_over and over_above_kmh != above_kmh:
        draft.leave_out(job.path, f"that overspeed begins at {over_above_kmh:g} km/h; here it does at {above_kmh:g}")
    if downhill.choice("Mode") != "ecoroll":
        downhill.skip("UnderSpeed")


def _add_assistants(draft: Draft, job: Document, vehicle: Document, is_engine_only: bool) -> None:
    """Predictive cruise, eco-roll and stop-start. VECTO lets only a truck without a motor eco-roll."""
    predicts = bool(vehicle.choice("PredictiveCruiseControl"))
    eco_roll = vehicle.choice("EcoRoll") or job.part("OverSpeedEcoRoll").choice("Mode") == "ecoroll"
    rolls = is_engine_only and bool(eco_roll)
    draft.set(_SECTION, predictive_cruise=predicts, eco_roll=rolls)
    if (underspeed_kmh := job.number("PCCUnderspeed", 0)) and predicts:
        draft.set(_SECTION, underspeed_kmh=underspeed_kmh)
    if not predicts:
        job.skip(*_PREDICTIVE_CRUISE)
    if not rolls:
        job.skip(*_ECO_ROLL)

    stop_start = job.part("StartStop")
    stops = stop_start.flag("Enabled") | vehicle.flag("EngineStopStart")
    stop_start.skip(*stop_start.names())
    if is_engine_only or "EngineFile" not in job:  # a hybrid's bear on VECTO's result, and so are listed
        job.skip(*(name for name in job.names() if name.startswith("EngineStopStart")))
    if is_engine_only and (stops or eco_roll == "withenginestop"):
        draft.leave_out(vehicle.path, "stopping the engine; without a motor it idles")


def add_driver(draft: Draft, job: Document, vehicle: Document, is_engine_only: bool) -> None:
    """How the job's cycles are driven."""
    _add_acceleration(draft, job)
    _add_coasting_and_overspeed(draft, job)
    _add_assistants(draft, job, vehicle, is_engine_only)


def _named_like(folder: Path, name: str) -> Path | None:
    """The one cycle in a folder whose name begins as this one does, such as long-haul-2015.vdri for Long Haul."""
    first_word = re.match(r"[A-Za-z][a-z]+", name)
    cycles = [path for path in folder.iterdir() if path.suffix.lower() == ".vdri" and path.is_file()]
    for start in filter(None, (squash(name), first_word and first_word[0].lower())):
        if len(alike := [path for path in cycles if squash(path.stem).startswith(start)]) == 1:
            return alike[0]
    return None


def _find_cycle(draft: Draft, job: Document, name: str) -> Path | None:
    """A job names a cycle by its file, or by the name of one that is built into VECTO."""
    folder = job.path.parent
    if path := find_file(folder, name) or find_file(folder, f"{name}.vdri"):
        return path
    if "." in name:
        draft.leave_out(job.path, f"the cycle {name}, since there is no such file")
        return None
    path = _named_like(folder, name)
    stand_in = f"{path.name} is taken for it, by its name" if path else "no file beside the job is named like it"
    draft.leave_out(job.path, f"VECTO's built-in cycle {name}; {stand_in}")
    return path


def add_cycles(draft: Draft, job: Document) -> list[Path]:
    """The first cycle that can be found becomes the route. Gives all that were."""
    found = (_find_cycle(draft, job, name) for name in job.texts("Cycles"))
    cycles = list(dict.fromkeys(filter(None, found)))
    if cycles:
        others = ", ".join(path.name for path in cycles[1:])
        draft.set("duty", others and f"the job also has {others}", route=cycles[0])
    else:
        draft.set("duty", route="lyon-clermont")
        draft.to_give["duty.route"] = "No cycle came with the job: name a .vdri file. Standing in: a shipped route."
    for path in cycles:
        lines = (line for line in Source.read(path).text().splitlines() if not line.startswith("#"))
        if columns := _UNREAD_CYCLE_COLUMN.findall(next(lines, "")):
            draft.leave_out(path, f"the columns {', '.join(columns)}")
    draft.set("duty", alternate=False, ambient_c=20)
    return cycles
