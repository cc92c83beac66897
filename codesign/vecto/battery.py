"""A job's batteries as one cell, and the window of SOC in which they are used."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from codesign.battery.cell import Cell
from codesign.constants import Array
from codesign.files.schema import FORMAT, validate
from codesign.vecto.curves import read_columns
from codesign.vecto.document import Document
from codesign.vecto.draft import Draft

_SOC_PCT = np.linspace(0, 100, 101)
_MOST_PACKS = 1000
_NEARLY_NO_MASS_KG = 0.001  # a job's kerb mass includes the battery
_VOLTAGE_MARGIN = 2.0  # VECTO bounds the current and not the voltage, so the cell's limits stay out of the way
_MOST_LEAST_SOC_PCT = 50  # the range of control.least_soc_pct
# A job has none of these. All are assumed.
_PRICE_PER_KWH = 150.0
_AGEING_LAW = "nmc-50"
_J_PER_K_PER_KWH = 6000.0
_COOLED_K_PER_W = 0.001


class Battery(NamedTuple):
    """A battery, or several joined. Arrays hold a value for each whole percent of SOC."""

    capacity_ah: float
    volts: Array
    ohms: Array
    charge_a: Array
    discharge_a: Array
    least_soc_pct: float
    most_soc_pct: float

    @property
    def nominal_v(self) -> float:
        """The mean rested voltage."""
        return float(np.trapezoid(self.volts, _SOC_PCT) / 100)


def _by_soc(path: Path, *names: str) -> list[Array]:
    table, (soc_pct, *columns) = read_columns(path, "SoC", *names)
    for name, column in zip(list(table.columns)[1:], columns, strict=True):
        if not column.any():
            raise table.fail(0, f"{name} is zero at every SOC", "Give values above zero.")
    return [np.interp(_SOC_PCT, soc_pct, np.abs(column)) for column in columns]


def _ohms(draft: Draft, path: Path) -> Array:
    """A file gives one resistance, or one each for pulses of 2, 10, 20 and perhaps 120 s."""
    if len(read_columns(path, "SoC")[0].header) < 4:
        return _by_soc(path, "Ri")[0]
    draft.leave_out(path, "how resistance grows during a pulse; that after 10 s holds throughout")
    return _by_soc(path, "Ri-2", "Ri-10")[1]


def _read_battery(draft: Draft, battery: Document) -> Battery:
    if battery.choice("REESSType") not in ("", "battery"):
        raise battery.fail("REESSType", "a supercapacitor is not modelled", "Give a job with a battery.")
    battery.skip("SavedInDeclMode", "Model", "TestingTemperature")
    capacity_ah = battery.positive("Capacity")
    if "MaxCurrentFactor" in battery and "MaxCurrentMap" not in battery:
        charge_a = discharge_a = np.full(len(_SOC_PCT), battery.positive("MaxCurrentFactor") * capacity_ah)
    else:
        charge_a, discharge_a = _by_soc(battery.file("MaxCurrentMap"), "I_charge", "I_discharge")
    return Battery(
        capacity_ah=capacity_ah,
        volts=_by_soc(battery.file("SoCCurve"), "V")[0],
        ohms=_ohms(draft, battery.file("InternalResistanceCurve")),
        charge_a=charge_a,
        discharge_a=discharge_a,
        least_soc_pct=battery.number("SOC_min", 0),
        most_soc_pct=battery.number("SOC_max", 100),
    )


def _in_series(packs: list[Battery]) -> Battery:
    capacity_ah, volts, ohms, charge_a, discharge_a, least, most = map(np.array, zip(*packs, strict=True))
    return Battery(
        capacity_ah.min(), volts.sum(0), ohms.sum(0), charge_a.min(0), discharge_a.min(0), least.max(), most.min()
    )


def _in_parallel(strings: list[Battery]) -> Battery:
    capacity_ah, volts, ohms, charge_a, discharge_a, least, most = map(np.array, zip(*strings, strict=True))
    mean_volts = np.average(volts, axis=0, weights=capacity_ah)
    joint_ohms = 1 / (1 / np.maximum(ohms, 1e-9)).sum(0)
    return Battery(
        capacity_ah.sum(), mean_volts, joint_ohms, charge_a.sum(0), discharge_a.sum(0), least.max(), most.min()
    )


def read_batteries(draft: Draft, vehicle: Document) -> Battery:
    """All of a vehicle's batteries. As in VECTO, the packs of one stream are in series, and streams in parallel."""
    entries = vehicle.parts("Batteries") or vehicle.parts("Battery")
    if not entries:
        raise vehicle.fail("Batteries", "this is missing")
    streams: dict[float, list[Battery]] = defaultdict(list)
    for entry in entries:
        count = entry.positive("NumPacks", 1)
        if not count.is_integer() or count > _MOST_PACKS:
            raise entry.fail("NumPacks", f"{count:g} should be a whole number, up to {_MOST_PACKS}")
        streams[entry.number("StreamId", 0)] += [_read_battery(draft, entry.linked("BatteryFile"))] * int(count)
    if len({entry.file("BatteryFile") for entry in entries}) > 1:
        draft.leave_out(vehicle.path, "that unlike batteries drift apart in SOC; they are joined into one")
    return _in_parallel([_in_series(packs) for packs in streams.values()])


def _at_corners(*curves: Array) -> list[list[float]]:
    """The SOCs at which any of these curves bends or ends, and each curve's values there."""
    bends = np.any([np.abs(np.diff(curve, 2)) > 1e-9 * curve.max() for curve in curves], axis=0)
    kept = np.concatenate([[True], bends, [True]])
    return [[float(f"{value:.7g}") for value in curve[kept]] for curve in (_SOC_PCT, *curves)]


def _cell(battery: Battery, name: str, origin: str) -> dict[str, Any]:
    """The tables of a cell file."""
    ocv_soc_pct, volts = _at_corners(battery.volts)
    circuit_soc_pct, milliohms = _at_corners(1e3 * battery.ohms)
    shares = (100 * amps / amps.max() for amps in (battery.discharge_a, battery.charge_a))
    limit_soc_pct, discharge_pct, charge_pct = _at_corners(*shares)
    energy_kwh = float(battery.capacity_ah) * battery.nominal_v / 1e3
    return {
        "format": FORMAT,
        "name": name,
        "description": "The whole battery of a VECTO job, as one cell.",
        "capacity_ah": float(battery.capacity_ah),
        "nominal_voltage_v": round(battery.nominal_v, 2),
        "mass_kg": _NEARLY_NO_MASS_KG,
        "price_per_kwh": _PRICE_PER_KWH,
        "limits": {
            "voltage_min_v": min(volts) / _VOLTAGE_MARGIN,
            "voltage_max_v": max(volts) * _VOLTAGE_MARGIN,
            "discharge_a": float(battery.discharge_a.max()),
            "charge_a": float(battery.charge_a.max()),
            "by_soc": {"at": limit_soc_pct, "discharge_pct": discharge_pct, "charge_pct": charge_pct},
        },
        "ocv": {"soc_pct": ocv_soc_pct, "voltage_v": volts},
        "circuit": {"soc_pct": circuit_soc_pct, "r0_mohm": milliohms},
        "thermal": {"in_pack_j_per_k": round(_J_PER_K_PER_KWH * energy_kwh, 1), "in_pack_k_per_w": _COOLED_K_PER_W},
        "ageing": {"calendar_law": _AGEING_LAW, "cycle_law": _AGEING_LAW},
        "sources": {
            "electrical": f"Capacity, voltage, resistance and current limits: {origin}.",
            "mass": "Left out, since the vehicle's mass includes it.",
            "price": "Assumed.",
            "thermal": "Assumed, for a well-cooled pack.",
            "ageing": f"Assumed: the laws of the preset {_AGEING_LAW}.",
        },
    }


def add_pack(draft: Draft, vehicle: Document, battery: Battery) -> None:
    """The cell file, and a pack of that one cell."""
    cell = _cell(battery, f"{draft.path.stem}-cell", vehicle.path.name)
    validate(Cell, cell, f"{vehicle.path}, its battery as a cell")
    draft.set("pack", cell=draft.add_file("cell.toml", tomli_w.dumps(cell)), series=1, parallel=1)
    draft.set(
        "pack", "the vehicle's mass includes the pack", overhead_kg=0, overhead_mass_pct=0, overhead_kg_per_cell=0
    )
    draft.to_give["pack.cell"] = (
        "A job has no mass, price or ageing for its battery. That does for one trip. Before evaluate or a search, "
        "give them, and take the pack's and the motor's mass off vehicle.mass_kg. Standing in: no mass, "
        f"{_PRICE_PER_KWH:g} a kWh and the laws of {_AGEING_LAW}."
    )


def add_electric_window(draft: Draft, vehicle: Document, battery: Battery) -> None:
    """The SOC at which an electric truck leaves, and the least that it may reach."""
    start_pct = vehicle.number("InitialSoC", 0) or battery.most_soc_pct
    draft.set("control", start_soc_pct=start_pct, least_soc_pct=min(battery.least_soc_pct, _MOST_LEAST_SOC_PCT))


def add_hybrid_window(draft: Draft, job: Document, vehicle: Document, battery: Battery) -> None:
    """A hybrid's target SOC, and the widest band about it that both its battery and its strategy allow."""
    least_pct, most_pct = battery.least_soc_pct, battery.most_soc_pct
    target_pct = start_pct = vehicle.number("InitialSoC", 0)
    if "HybridStrategyParams" in job:
        strategy = job.linked("HybridStrategyParams")
        least_pct = max(least_pct, strategy.number("MinSoC", 0))
        most_pct = min(most_pct, strategy.number("MaxSoC", 100))
        target_pct = strategy.number("TargetSoC", start_pct)
    if not least_pct < target_pct < most_pct:
        target_pct = (least_pct + most_pct) / 2
    window_pct = 2 * min(target_pct - least_pct, most_pct - target_pct)
    draft.set("control", soc_target_pct=target_pct, soc_window_pct=window_pct)
    if start_pct and start_pct != target_pct:
        draft.leave_out(vehicle.path, f"the initial SOC of {start_pct:g} %; a trip starts and ends at the target")
    if window_pct < most_pct - least_pct - 1e-6:
        draft.leave_out(vehicle.path, f"part of the SOC from {least_pct:g} to {most_pct:g} %; the band is symmetric")
