"""A job's engine."""

from pathlib import Path

from codesign.files.source import Files
from codesign.vecto.document import Document
from codesign.vecto.draft import Draft
from codesign.vehicle.engine import load_engine
from codesign.vehicle.spec import VehicleSpec

_CORRECTIONS = ("WHTC-Urban", "WHTC-Rural", "WHTC-Motorway", "WHTC-Engineering", "ColdHotBalancingFactor", "CFRegPer")
# Declaration mode's inertia of an engine with its clutch.
_BASE_KG_M2 = 1.71
_KG_M2_PER_LITRE = 0.27


def _full_load_file(draft: Draft, engine: Document) -> Path:
    """Up to version 2, a file lists a curve for each range of gears."""
    curves = engine.parts("FullLoadCurves")
    if not curves:
        return engine.file("FullLoadCurve")
    for curve in curves:
        curve.skip("Gears", "Path")
    if len(curves) > 1:
        draft.leave_out(engine.path, "the full-load curves of the lower gears; the last curve holds in all")
    return curves[-1].file("Path")


def _fuel(draft: Draft, engine: Document) -> Document:
    """What holds the fuel's map and factors: the engine itself or, from version 5, its list of fuels."""
    fuel, *others = engine.parts("Fuels") or [engine]
    if others:
        raise engine.fail("Fuels", "an engine that burns two fuels at once is not modelled", "Give one with one fuel.")
    if fuel.choice("FuelType") not in ("", "dieselci"):
        draft.leave_out(engine.path, f"the fuel {fuel.text('FuelType')}; its grams count as diesel in litres and CO₂")
    factors = [f"{name} {factor:g}" for name in _CORRECTIONS if (factor := fuel.number(name, 1)) not in (0, 1)]
    if factors:
        draft.leave_out(
            engine.path,
            f"the corrections to fuel ({', '.join(factors)}). Fuel is the map's own, VECTO's FC-Map, "
            "unless you set vehicle.engine.fuel_factor",
        )
    return fuel


def add_reference(draft: Draft, vehicle: VehicleSpec) -> None:
    """Name the job's engine as the reference truck's, which then stays when the design's engine is resized."""
    files = {name: draft.keys[f"vehicle.engine.{name}"].resolve() for name in ("map_file", "full_load_file")}
    rated_kw = load_engine(vehicle.engine.model_copy(update=files), Files()).rated_kw
    draft.set("reference", "the job's own engine, which designs are judged against", engine_power_kw=round(rated_kw, 2))


def add_engine(draft: Draft, engine: Document, vehicle: Document) -> None:
    """The fuel map, the full-load curve, the idling speed and the inertia."""
    engine.skip("SavedInDeclMode", "ModelName", "RatedPower", "RatedSpeed", "MaxTorque")
    declared_inertia = _BASE_KG_M2 + _KG_M2_PER_LITRE * engine.number("Displacement", 0) / 1e3
    draft.set(
        "vehicle.engine",
        map_file=_fuel(draft, engine).file("FuelMap"),
        full_load_file=_full_load_file(draft, engine),
        idle_rpm=max(engine.number("IdlingSpeed"), vehicle.number("IdlingSpeed", 0)),
        inertia_kg_m2=engine.number("Inertia", declared_inertia),
    )
    if recovery := engine.texts("WHRType"):
        draft.leave_out(engine.path, f"waste heat recovery ({', '.join(recovery)})")
    if not recovery:
        engine.skip("WHRCorrectionFactors")
