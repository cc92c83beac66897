"""Every limit, confirmed from a plan's power alone, without the optimiser's variables."""

import numpy as np

from codesign.constants import Array
from codesign.files.times import stamp
from codesign.grid.assets.vehicle import TAPER_DEPTH, SocPlan, Vehicle
from codesign.grid.site import Site

_SOC = 1e-5
_KW = 1e-2


def _vehicle_faults(vehicle: Vehicle, path: SocPlan, export: bool, least_kw: float) -> dict[str, Array]:
    depot, rows, kwh = vehicle.depot, vehicle.rows, vehicle.grid_kwh(path)
    kw, plugged = kwh / np.maximum(rows.hours, 1e-9), rows.step >= 0
    stored = np.where(kwh > 0, kwh * depot.charge_efficiency, kwh / depot.discharge_efficiency) / vehicle.kwh
    before = np.append(0, path.soc[:-1])
    after_driving = np.clip(before - rows.drive, 0, 1)
    knee = depot.taper_from_pct / 100
    tapered = vehicle.charge_kw * (1 - TAPER_DEPTH * np.maximum(path.soc - knee, 0) / max(1 - knee, 1e-9))
    reserve = np.minimum(depot.reserve_soc_pct / 100, vehicle.cap)
    return {
        "charges and discharges at once": (path.up > _SOC / 10) & (path.down > _SOC / 10),
        "has energy that no source supplies": path.soc > after_driving + stored + _SOC,
        "loses energy": (plugged | (rows.drive >= 0)) & (path.soc < after_driving + stored - _SOC),
        "draws power while away": ~plugged & (np.abs(kwh) > 1e-6),
        "passes its charger's power or the taper": kw > tapered + _KW,
        "passes its discharge limit": -kw > vehicle.discharge_kw * export + _KW,
        "runs below the least power": (np.abs(kw) > _KW) & (np.abs(kw) < least_kw - _KW),
        "discharges below its reserve": (kw < -_KW) & (path.soc < reserve - _SOC),
        "charges above its cap": (kw > _KW) & (path.soc > vehicle.cap + _SOC),
        "leaves the range of SOC": (path.soc < -_SOC) | (path.soc > 1 + _SOC),
    }


def violations(
    vehicles: list[Vehicle], site: Site, paths: list[SocPlan], export: bool, steady: bool = True
) -> list[str]:
    """What is wrong with a plan.

    One that is not ``steady`` may stop within a step, and so average below least power.
    """
    found, load = [], site.base.copy()
    for vehicle, path in zip(vehicles, paths, strict=True):
        load += vehicle.load(path, site)
        for fault, rows in _vehicle_faults(vehicle, path, export, vehicle.depot.min_power_kw * steady).items():
            if rows.any():
                found.append(f"{vehicle.name} {fault} at {stamp(vehicle.rows.end[rows.argmax()])}")
    for fault, steps in (
        ("import", load - site.solar > site.import_limit + _KW),
        ("export", -load > site.export_limit + _KW),
    ):
        if steps.any():
            found.append(f"the site passes its {fault} limit at {stamp(site.edges[steps.argmax()])}")
    return found


def shortfalls(vehicle: Vehicle, path: SocPlan) -> list[dict[str, object]]:
    """Each departure that is not met, with the limit that is the cause."""
    rows = vehicle.rows
    missed = np.flatnonzero(rows.due & (rows.target - path.soc > _SOC))
    best = vehicle.greedy(vehicle.cap) if len(missed) else path
    found: list[dict[str, object]] = []
    for row in missed:
        stay = slice(np.flatnonzero(rows.step[:row] < 0)[-1] + 1, row + 1)
        if best.soc[row] < rows.target[row] - _SOC:
            tapers = best.soc[stay.start - 1] + vehicle.most_up[stay].sum() >= rows.target[row]
            limit = "the cells' charging current" if vehicle.charge_kw < vehicle.charger_kw else "the charger's power"
            cause = (
                f"{'the taper near full' if tapers else limit} ({vehicle.charge_kw:.4g} kW for "
                f"{rows.hours[stay].sum():.3g} h)"
            )
        elif vehicle.depot.import_limit_kw is not None:
            cause = f"the site's import limit ({vehicle.depot.import_limit_kw:g} kW)"
        else:
            cause = f"the charger's least power ({vehicle.depot.min_power_kw:g} kW)"
        missing = (rows.target[row] - path.soc[row]) * vehicle.kwh
        found.append(
            {"vehicle": vehicle.name, "departure": stamp(rows.end[row]), "missing_kwh": missing, "cause": cause}
        )
    return found
