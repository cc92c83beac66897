"""A vehicle's limits, confirmed from a plan's power and SOC alone, without the optimiser's variables."""

from typing import TypedDict

import numpy as np

from codesign.constants import Array
from codesign.files.times import stamp
from codesign.grid.assets.asset import Terms
from codesign.grid.assets.vehicle import TAPER_DEPTH, SocPlan, Vehicle
from codesign.grid.check import TOLERANCE_KW

TOLERANCE_SOC = 1e-5
_TOLERANCE_KWH = 1e-6
_NOT_ZERO = 1e-9  # keeps a divisor from zero


def vehicle_faults(vehicle: Vehicle, plan: SocPlan, terms: Terms) -> dict[str, Array]:
    """For each fault that a plan can have, whether each row has it."""
    depot = vehicle.depot
    rows = vehicle.rows
    kwh = vehicle.grid_kwh(plan)
    kw = kwh / np.maximum(rows.hours, _NOT_ZERO)
    stored = np.where(kwh > 0, kwh * depot.charge_efficiency, kwh / depot.discharge_efficiency) / vehicle.kwh
    soc_before = np.append(0, plan.soc[:-1])
    expected_soc = np.clip(soc_before - rows.drive, 0, 1) + stored
    gains_while_away = ~rows.plugged & (rows.drive < 0)
    into_taper = np.maximum(plan.soc - vehicle.taper_knee, 0) / max(1 - vehicle.taper_knee, _NOT_ZERO)
    most_kw = vehicle.charge_kw * (1 - TAPER_DEPTH * into_taper)
    least_kw = depot.min_power_kw if terms.steady else 0.0
    export_kw = vehicle.discharge_kw if terms.export else 0.0
    charging = kw > TOLERANCE_KW
    discharging = kw < -TOLERANCE_KW
    return {
        "charges and discharges at once": np.minimum(plan.charge, plan.discharge) > TOLERANCE_SOC / 10,
        "has energy that no source supplies": plan.soc > expected_soc + TOLERANCE_SOC,
        "loses energy": ~gains_while_away & (plan.soc < expected_soc - TOLERANCE_SOC),
        "draws power while away": ~rows.plugged & (np.abs(kwh) > _TOLERANCE_KWH),
        "passes its charger's power or the taper": kw > most_kw + TOLERANCE_KW,
        "passes its discharge limit": -kw > export_kw + TOLERANCE_KW,
        "charges outside its cells' temperatures": charging & ~vehicle.temperature_allows("charge"),
        "discharges outside its cells' temperatures": discharging & ~vehicle.temperature_allows("discharge"),
        "runs below the least power": (charging | discharging) & (np.abs(kw) < least_kw - TOLERANCE_KW),
        "discharges below its reserve": discharging & (plan.soc < vehicle.reserve - TOLERANCE_SOC),
        "charges above its cap": charging & (plan.soc > vehicle.cap + TOLERANCE_SOC),
        "leaves the range of SOC": (plan.soc < -TOLERANCE_SOC) | (plan.soc > 1 + TOLERANCE_SOC),
    }


class Shortfall(TypedDict):
    """A departure that is not met, as a schedule's summary lists it."""

    vehicle: str
    departure: str
    missing_kwh: float
    cause: str


def _cause(vehicle: Vehicle, fullest_soc: Array, departure: int) -> str:
    """The limit that keeps a row's departure short. ``fullest_soc`` is the most that the charger alone can reach."""
    rows = vehicle.rows
    depot = vehicle.depot
    if fullest_soc[departure] >= rows.target[departure] - TOLERANCE_SOC:
        if depot.import_limit_kw is not None:
            return f"the site's import limit ({depot.import_limit_kw:g} kW)"
        return f"the charger's least power ({depot.min_power_kw:g} kW)"
    arrival = np.flatnonzero(~rows.plugged[:departure])[-1]
    stay = slice(arrival + 1, departure + 1)
    if barred_hours := rows.hours[stay][~vehicle.temperature_allows("charge")[stay]].sum():
        return f"the cells' temperature limits (too cold or hot to charge for {barred_hours:.3g} h)"
    if fullest_soc[arrival] + vehicle.most_charge[stay].sum() >= rows.target[departure]:
        limit = "the taper near full"
    elif vehicle.charge_kw < vehicle.charger_kw:
        limit = "the cells' charging current"
    else:
        limit = "the charger's power"
    return f"{limit} ({vehicle.charge_kw:.4g} kW for {rows.hours[stay].sum():.3g} h)"


def shortfalls(vehicle: Vehicle, plan: SocPlan) -> list[Shortfall]:
    """Each departure that each of the like vehicles does not meet, with the limit that is the cause."""
    rows = vehicle.rows
    missing = rows.target - plan.soc
    missed = np.flatnonzero(rows.due & (missing > TOLERANCE_SOC))
    if not len(missed):
        return []
    fullest_soc = vehicle.charge_at_once(vehicle.cap).soc
    found = []
    for row in missed:
        departure = stamp(rows.end[row])
        cause = _cause(vehicle, fullest_soc, int(row))
        for name in vehicle.names:
            found.append(
                Shortfall(vehicle=name, departure=departure, missing_kwh=missing[row] * vehicle.kwh, cause=cause)
            )
    return found
