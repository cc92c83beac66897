"""What a cell file amounts to, in the figures and curves of a datasheet."""

from typing import Any

import numpy as np
import pandas as pd

from codesign.battery.ageing.damage import Damage
from codesign.battery.ageing.model import LONGEST_LIFE, Ageing
from codesign.battery.cell import Cell, CycleLife
from codesign.battery.circuit import new_state, refresh, resistance_over
from codesign.battery.datasheet import USUAL_TEST, cycles_to_end
from codesign.battery.pack import cell_electrics
from codesign.constants import YEAR, ZERO_C

_CELSIUS = np.arange(-30.0, 65.1, 0.5)
_AGEING_CELSIUS = np.arange(-20.0, 60.1, 5.0)
_DEPTHS_PCT = np.arange(10.0, 100.1, 5.0)
_RESISTANCE_S = 10.0


def reference_test(cell: Cell) -> CycleLife:
    """The conditions around which cycle life is shown: the datasheet's first test, or else a usual one."""
    return cell.cycle_life[0] if cell.cycle_life else USUAL_TEST


def ratings(ageing: Ageing) -> dict[str, Any]:
    """The figures by which to recognise a cell. Each name ends in its unit."""
    cell = ageing.cell
    limits = cell.limits
    test = reference_test(cell)
    pulses = {"pulse_discharge_a": limits.pulse_discharge_a, "pulse_charge_a": limits.pulse_charge_a}
    return {
        **{name: getattr(cell, name) for name in ("name", "like", "chemistry", "capacity_ah", "nominal_voltage_v")},
        "mass_kg": cell.mass_kg,
        "energy_wh_per_kg": 1e3 * cell.energy_kwh / cell.mass_kg,
        "price_per_kwh": cell.price_per_kwh,
        "resistance_mohm": _resistance_mohm(cell, 25.0),
        "discharge_a": limits.discharge_a,
        "charge_a": limits.charge_a,
        **pulses,
        "pulse_s": limits.pulse_s if any(pulses.values()) else None,
        "charge_temperature_c": limits.charge_temperature_c,
        "discharge_temperature_c": limits.discharge_temperature_c,
        "cycle_life": round(float(f"{cycles_to_end(ageing, test):.3g}")),
        "cycle_life_test": f"{test.depth_pct:g} % deep at {test.temperature_c:g} °C, {test.charging_c_rate:g}C in and "
        f"{test.c_rate:g}C out, until {test.end_capacity_pct:g} % is left",
        "calendar_basis": cell.ageing.calendar_evidence.basis,
        "cycle_basis": cell.ageing.cycle_evidence.basis,
    }


def assumptions(cell: Cell) -> list[str]:
    """What a user should know before relying on this cell."""
    notes = []
    if cell.like:
        notes.append(f"What the file leaves out is borrowed from {cell.like}; the sources say which values those are.")
    if cell.like and not cell.cycle_life and cell.ageing.cycle_evidence.basis == "assumed":
        notes.append("The file has no [[cycle_life]], so its cycle life is assumed.")
    if not cell.limits.charge_temperature_c and np.isfinite(coldest_c := cell.limits.window_c("charge")[0]):
        notes.append(f"No charging below {coldest_c:g} °C is assumed; limits.charge_temperature_c sets it.")
    return notes


def _resistance_mohm(cell: Cell, celsius: float) -> float:
    """The mean over a short discharge at 1C, from half charge."""
    circuit = cell_electrics(cell)
    state = new_state(circuit, 0.5, celsius + ZERO_C)
    refresh(circuit, state)
    return 1e3 * resistance_over(circuit, state, cell.capacity_ah, _RESISTANCE_S)


def currents_by_temperature(cell: Cell) -> pd.DataFrame:
    """The continuous and the peak current each way, and the resistance, against ``temperature_c``."""
    limits = cell.limits
    table = pd.DataFrame({"temperature_c": _CELSIUS})
    for direction in ("discharge", "charge"):
        share = limits.share_at(_CELSIUS, direction)
        table[f"{direction}_a"] = share * getattr(limits, f"{direction}_a")
        table[f"peak_{direction}_a"] = share * getattr(limits.peak_a, direction)
    return table.assign(resistance_mohm=[_resistance_mohm(cell, celsius) for celsius in _CELSIUS])


def life_by_temperature(ageing: Ageing) -> pd.DataFrame:
    """The reference test's ``cycles``, and the years in storage at half and at full charge, by ``temperature_c``."""
    test = reference_test(ageing.cell)
    celsius = np.union1d(_AGEING_CELSIUS, [point.temperature_c for point in ageing.cell.cycle_life])
    cycles = [cycles_to_end(ageing, test.model_copy(update={"temperature_c": degrees})) for degrees in celsius]
    table = pd.DataFrame({"temperature_c": celsius, "cycles": cycles})
    rates = ageing.calendar_rate(np.array([0.5, 1.0]), celsius + ZERO_C)
    for column, name in enumerate(("half_charged_years", "full_years")):
        seconds = [ageing.life(Damage(calendar=rates.at((row, column)))) for row in range(len(celsius))]
        table[name] = np.minimum(seconds, LONGEST_LIFE) / YEAR
    return table


def life_by_depth(ageing: Ageing) -> pd.DataFrame:
    """The reference test's ``cycles`` against ``depth_pct``."""
    test = reference_test(ageing.cell)
    depths_pct = np.union1d(_DEPTHS_PCT, [point.depth_pct for point in ageing.cell.cycle_life])
    cycles = [cycles_to_end(ageing, test.model_copy(update={"depth_pct": depth})) for depth in depths_pct]
    return pd.DataFrame({"depth_pct": depths_pct, "cycles": cycles})
