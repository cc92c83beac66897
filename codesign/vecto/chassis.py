"""A job's mass, tyres and air drag, with stand-ins for what declaration mode takes from VECTO's own tables."""

import math
import re
from typing import NamedTuple

from codesign.vecto.document import Document
from codesign.vecto.draft import Draft
from codesign.vehicle.spec import VehicleSpec

# All VECTO's, from its segment table and its generic vehicles.
_AIR_KG_PER_M3 = 1.188
_WIND_M_PER_S = 3.0
_WIND_HEIGHT_M = 4.0
_WIND_PROFILE_EXPONENT = 0.2
_FIRST_JOB_VERSION_WITH_WIND_PROFILE = 3
_LIGHTEST_TRACTOR_KG = 16_000  # a lighter one is declared as a rigid truck
_SEMITRAILER_KG = 7500
_LONG_HAUL_PAYLOAD_KG = 19_300
_SEMITRAILER_SHARE_PCT = 55
_SEMITRAILER_AXLES = 3
_TRACTOR_SHARES_PCT = {2: (20, 25), 3: (15, 10, 20)}  # by the number of axles; other layouts share alike
_RIGID_SHARES_PCT = {2: (45, 55), 3: (35, 40, 25)}
_CIRCUMFERENCE_OVER_DIAMETER = 3.05  # of a loaded tyre
_MM_PER_INCH = 25.4


class _Axle(NamedTuple):
    weight_share_pct: float
    tyres: int
    rolling_coefficient: float
    test_load_n: float
    wheel_inertia: float  # of each wheel, kg m²


_SEMITRAILER_AXLE = _Axle(_SEMITRAILER_SHARE_PCT / _SEMITRAILER_AXLES, 2, 0.0055, 41_690, 19.2)


def _read_axle(axle: Document) -> _Axle:
    axle.skip("Wheels", "Type", "Steered")
    return _Axle(
        weight_share_pct=100 * axle.number("AxleWeightShare", 0),
        tyres=4 if axle.flag("TwinTyres") else 2,
        rolling_coefficient=axle.number("RRCISO"),
        test_load_n=axle.number("FzISO"),
        wheel_inertia=axle.number("Inertia", 0),
    )


def _with_standard_shares(axles: list[_Axle], pulls_semitrailer: bool) -> list[_Axle]:
    trailer = [_SEMITRAILER_AXLE] * _SEMITRAILER_AXLES if pulls_semitrailer else []
    left_pct = 100 - sum(axle.weight_share_pct for axle in trailer)
    known = _TRACTOR_SHARES_PCT if pulls_semitrailer else _RIGID_SHARES_PCT
    shares = known.get(len(axles), [left_pct / len(axles)] * len(axles))
    return [axle._replace(weight_share_pct=share) for axle, share in zip(axles, shares, strict=True)] + trailer


def _wheel_radius_m(vehicle: Document, driven_axle: Document) -> float:
    """The file's own radius. Declaration mode may leave it to the size of the driven tyres, such as 315/70 R22.5."""
    size = re.search(r"(\d+)/(\d+) ?R ?(\d+(?:\.\d+)?)", driven_axle.text("Wheels", ""))
    if vehicle.number("rdyn", 0) or not size:
        return vehicle.positive("rdyn") / 1e3
    width_mm, height_pct, rim_inches = map(float, size.groups())
    diameter_mm = rim_inches * _MM_PER_INCH + 2 * width_mm * height_pct / 100
    return _CIRCUMFERENCE_OVER_DIAMETER * diameter_mm / (2 * math.pi) / 1e3


def _body(vehicle: Document, is_declared: bool) -> str:
    """The shape whose drag VECTO looks up in a cross wind."""
    layout = vehicle.part("AxleConfig")
    wheels = re.search(r"(\d)x\d", layout.choice("Type"))
    if vehicle.choice("VehCat") == "tractor":
        is_light = is_declared and 0 < 1e3 * vehicle.number("MassMax", 0) <= _LIGHTEST_TRACTOR_KG
        return "rigid" if is_light else "tractor-semitrailer"
    return "rigid-trailer" if wheels and len(layout.parts("Axles")) > int(wheels[1]) / 2 else "rigid"


def _add_mass(draft: Draft, vehicle: Document, body: str, is_declared: bool) -> None:
    kerb_kg = vehicle.positive("CurbWeight")
    rated_kg = 1e3 * vehicle.number("MassMax", 0)
    mass_kg = kerb_kg + vehicle.number("CurbWeightExtra", 0) + vehicle.number("Loading", 0)
    if is_declared:
        if body == "tractor-semitrailer":
            mass_kg = kerb_kg + _SEMITRAILER_KG + _LONG_HAUL_PAYLOAD_KG
            stand_in = (
                f"its semitrailer of {_SEMITRAILER_KG:,} kg and long-haul payload of {_LONG_HAUL_PAYLOAD_KG:,} kg"
            )
        else:
            mass_kg = max(mass_kg, rated_kg)
            stand_in = f"a load up to {mass_kg:,.0f} kg"
        draft.to_give["vehicle.mass_kg"] = (
            f"Declaration mode adds a body or trailer and a payload to the kerb mass of {kerb_kg:,.0f} kg, "
            f"for each cycle and loading. Standing in: {stand_in}."
        )
    limit_kg = rated_kg if body == "rigid" else VehicleSpec().mass_limit_kg
    draft.set("vehicle", mass_kg=mass_kg, mass_limit_kg=max(limit_kg, mass_kg))


def _add_wheels(draft: Draft, vehicle: Document, body: str, is_declared: bool) -> None:
    layout = vehicle.part("AxleConfig")
    listed = layout.parts("Axles")
    if len(listed) < 2:
        raise layout.fail("Axles", "a vehicle needs two axles or more")
    axles = [_read_axle(axle) for axle in listed]
    if is_declared:
        pulls_semitrailer = body == "tractor-semitrailer"
        axles = _with_standard_shares(axles, pulls_semitrailer)
        draft.to_give["vehicle.rolling_coefficient"] = (
            "Declaration mode shares the weight among the axles by cycle, and adds any trailer's. Standing in: "
            f"vehicle.axles, with VECTO's shares {'on long haul' if pulls_semitrailer else 'without a trailer'}."
        )
    draft.set(
        "vehicle",
        wheel_radius_m=_wheel_radius_m(vehicle, listed[1]),
        wheel_inertia_kg_m2=sum(axle.tyres * axle.wheel_inertia for axle in axles),
        axles=[
            {name: value for name, value in axle._asdict().items() if name != "wheel_inertia"}
            for axle in axles
            if axle.weight_share_pct  # a lifted axle carries nothing
        ],
    )


def _uniform_wind(height_m: float) -> float:
    """The wind that is the same at every height, and has the mean square of VECTO's over a vehicle this tall."""
    at_roof = _WIND_M_PER_S * (height_m / _WIND_HEIGHT_M) ** _WIND_PROFILE_EXPONENT
    return at_roof / math.sqrt(1 + 2 * _WIND_PROFILE_EXPONENT)


def _add_drag(draft: Draft, job: Document, vehicle: Document, body: str, is_declared: bool) -> None:
    area_m2 = vehicle.number("CdA", 0) or vehicle.number("CdxA", 0)
    area_m2 = area_m2 or vehicle.number("Cd", 0) * vehicle.number("CrossSecArea", 0)
    if not area_m2:
        area_m2 = VehicleSpec().drag_area_m2
        draft.to_give["vehicle.drag_area_m2"] = "The job leaves it to VECTO's table. Standing in: the default."
    draft.set("vehicle", drag_area_m2=area_m2, body=body)
    if is_declared and body == "rigid":
        draft.to_give["vehicle.body"] = (
            "On long haul, declaration mode gives most rigid trucks a trailer, with more drag area and "
            'body = "rigid-trailer". Standing in: no trailer.'
        )

    correction = vehicle.choice("CdCorrMode")
    height_m = vehicle.number("VehicleHeight", 0)
    if not is_declared and correction in ("", "off", "nocorrection"):
        draft.set("vehicle", cross_wind_m_per_s=0)
        return
    if not is_declared and correction not in ("cdofvdecl", "declarationmodecorrection"):
        vehicle.skip("CdCorrFile")
        draft.leave_out(vehicle.path, "its own table of drag in a cross wind; declaration mode's wind stands in")
    elif vehicle.choice("VehCat") not in ("tractor", "rigidtruck"):
        draft.leave_out(vehicle.path, "the shape of a bus or van in a cross wind; a rigid truck's stands in")
    if job.version < _FIRST_JOB_VERSION_WITH_WIND_PROFILE:
        draft.set("vehicle", cross_wind_m_per_s=_WIND_M_PER_S)
    else:
        wind = _uniform_wind(height_m if height_m > 0 else _WIND_HEIGHT_M)
        draft.set("vehicle", "3 m/s at 4 m, and less near the road", cross_wind_m_per_s=round(wind, 3))


def add_chassis(draft: Draft, job: Document, vehicle: Document, is_declared: bool) -> None:
    """The mass, the wheels and the air drag, in VECTO's air, which has no seasons."""
    vehicle.skip("Rim", "LegislativeClass")
    body = _body(vehicle, is_declared)
    _add_mass(draft, vehicle, body, is_declared)
    _add_drag(draft, job, vehicle, body, is_declared)
    draft.set(
        "vehicle",
        "this key and the next three are VECTO's conditions: remove them to follow a climate",
        air_density_kg_per_m3=_AIR_KG_PER_M3,
        air_follows_climate=False,
        rolling_pct_per_k=0,
        cab_heating_w_per_k=0,
    )
    _add_wheels(draft, vehicle, body, is_declared)
