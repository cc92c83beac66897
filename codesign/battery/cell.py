"""The cell file: one format for presets, users' cells and fitted cells."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, field_validator, model_validator

from codesign.battery.ageing.laws import CALENDAR_LAWS, CYCLE_LAWS
from codesign.constants import Array
from codesign.errors import nearest
from codesign.files.schema import FORMAT, Section, key, read_toml, rising, validate
from codesign.files.source import Files, Source

Numbers = tuple[float, ...]
Grid = float | Numbers | tuple[Numbers, ...] | tuple[tuple[Numbers, ...], ...]
PRESETS = "battery/cells"


class Derating(Section):
    """Shares of the current limits that hold along one axis."""

    at: Numbers = key((0.0,), "Temperatures in °C, or SOCs in %.", min_length=1)
    discharge_pct: tuple[NonNegativeFloat, ...] = key((100.0,), "Share of the discharge limit at each.")
    charge_pct: tuple[NonNegativeFloat, ...] = key((100.0,), "Share of the charge limit at each.")

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        rising(self.at, "at")
        if not len(self.at) == len(self.discharge_pct) == len(self.charge_pct):
            raise ValueError("at, discharge_pct and charge_pct must be equally long")
        return self


class Limits(Section):
    """What the cell may be asked for."""

    voltage_min_v: float = key(..., "Least terminal voltage.", gt=0)
    voltage_max_v: float = key(..., "Greatest terminal voltage.", gt=0)
    discharge_a: float = key(..., "Greatest discharge current.", gt=0)
    charge_a: float = key(..., "Greatest charge current.", gt=0)
    by_temperature: Derating = key(Derating(), "Derating by temperature.")
    by_soc: Derating = key(Derating(), "Derating by SOC.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        rising((self.voltage_min_v, self.voltage_max_v), "voltage_min_v, voltage_max_v")
        return self


class OpenCircuit(Section):
    """The rested voltage."""

    soc_pct: Numbers = key(..., "SOC of each point, from 0 to 100.", min_length=2)
    voltage_v: tuple[PositiveFloat, ...] = key(..., "Voltage at each point.")
    entropic_mv_per_k: float | Numbers = key(0.0, "dU/dT for reversible heat: one value, or one for each point.")

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        rising(self.soc_pct, "soc_pct")
        if (self.soc_pct[0], self.soc_pct[-1]) != (0, 100):
            raise ValueError("soc_pct must run from 0 to 100")
        if len(self.voltage_v) != len(self.soc_pct) or np.size(self.entropic_mv_per_k) not in (1, len(self.soc_pct)):
            raise ValueError("give one value for each entry of soc_pct")
        if (np.diff(self.voltage_v) < 0).any():
            raise ValueError("voltage_v must not fall as SOC rises")
        return self


class Circuit(Section):
    """A resistor and up to two RC pairs. A table nests its axes as temperature, SOC, current."""

    temperature_c: Numbers = key((25.0,), "Temperature axis.", min_length=1)
    soc_pct: Numbers = key((50.0,), "SOC axis.", min_length=1)
    current_a: Numbers = key((0.0,), "Current axis; positive discharges.", min_length=1)
    r0_mohm: Grid = key(..., "Ohmic resistance: a constant, or a table over the axes that have several entries.")
    r1_mohm: Grid = key(0.0, "First pair's resistance; 0 leaves it out.")
    tau1_s: Grid = key(10.0, "First pair's time constant.")
    r2_mohm: Grid = key(0.0, "Second pair's resistance; 0 leaves it out.")
    tau2_s: Grid = key(100.0, "Second pair's time constant.")
    activation_j_per_mol: float = key(0.0, "Arrhenius rise of resistance beyond the temperature axis.", ge=0, le=1e5)

    def table(self) -> Array:
        """R0, R1, τ1, R2 and τ2 in SI, along the last axis."""
        shape = (len(self.temperature_c), len(self.soc_pct), len(self.current_a))
        varying = tuple(size for size in shape if size > 1)
        layers = []
        for name in ("r0_mohm", "r1_mohm", "tau1_s", "r2_mohm", "tau2_s"):
            values = np.array(getattr(self, name), dtype=object)
            if values.shape not in ((), varying, shape):
                raise ValueError(f"{name} must be one number, or a table of shape {varying or (1,)}")
            values = values.astype(float)
            if (values < 0).any() or (name[:2] in ("r0", "ta") and (values == 0).any()):
                raise ValueError(f"{name} must be above zero")
            values = values.reshape(shape) if values.shape else np.full(shape, values)
            layers.append(values * (1e-3 if name.endswith("mohm") else 1))
        return np.stack(layers, axis=-1)

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        for name in ("temperature_c", "soc_pct", "current_a"):
            rising(getattr(self, name), name)
        self.table()
        return self


class CellThermal(Section):
    """How the cell holds and sheds heat."""

    heat_capacity_j_per_kg_k: float = key(1050.0, "Specific heat (default assumed).", gt=0)
    surface_k_per_w: float | None = key(None, "Bare cell's surface to air. Unset: 15 W/(m² K) over its area.", gt=0)
    core_k_per_w: float | None = key(None, "Core to surface, at steady state. Unset: from 0.48 W/(m K).", gt=0)
    radius_mm: float | None = key(None, "Radius of a cylindrical cell. Unset: from the mass.", gt=0)
    length_mm: float = key(70.0, "Length of a cylindrical cell.", gt=0)
    in_pack_j_per_k: float | None = key(None, "A measured pack's heat capacity, per cell.", gt=0)
    in_pack_k_per_w: float | None = key(None, "A measured pack's resistance to air, times its cells.", gt=0)


class CellAgeing(Section):
    """The cell's ageing laws, and where they were tested."""

    calendar_law: str = key(..., f"One of {', '.join(CALENDAR_LAWS)}.")
    cycle_law: str = key(..., f"One of {', '.join(CYCLE_LAWS)}, or table.")
    depth_pct: Numbers = key((), "Table law: depths of discharge.")
    c_rate: Numbers = key((1.0,), "Table law: C-rates.", min_length=1)
    cycles: Numbers | tuple[Numbers, ...] = key((), "Table law: cycles to 80 %, by depth, or a row of C-rates a depth.")
    cycle_life_file: Path | None = key(None, "Table law from a file of dod_pct and cycles, beside the cell file.")
    calendar_scale: float = key(1.0, "Multiplies the pace of calendar ageing.", ge=0)
    cycle_scale: float = key(1.0, "Multiplies the pace of cycle ageing.", ge=0)
    tested_temperature_c: tuple[float, float] = key((25.0, 25.0), "Tested temperatures.")
    tested_depth_pct: tuple[float, float] = key((80.0, 100.0), "Tested depths. A table law uses its own span.")
    tested_c_rate: float = key(1.0, "Highest tested C-rate.", gt=0)
    tested_years: float = key(2.0, "Length of the longest test.", gt=0)

    @field_validator("calendar_law", "cycle_law")
    @classmethod
    def _known(cls, name: str, info: Any) -> str:
        known = list(CALENDAR_LAWS) if info.field_name == "calendar_law" else [*CYCLE_LAWS, "table"]
        if name not in known:
            raise ValueError(f"there is no such law. {nearest(name, known)[:-1]}")
        return name

    @model_validator(mode="after")
    def _whole_table(self) -> Self:
        if self.cycle_law == "table" and not self.cycle_life_file:
            rising((0, *self.depth_pct, 100.001), "depth_pct, between 0 and 100,")
            rising((0, *self.c_rate), "c_rate")
            cycles = np.array(self.cycles, dtype=object)
            if len(self.depth_pct) < 2 or cycles.size != len(self.depth_pct) * len(self.c_rate) or (cycles <= 0).any():
                raise ValueError(
                    "a table law needs two depths or more, and cycles above zero for each depth and c_rate"
                )
        return self


class UsualPack(Section):
    """The pack that this cell is known from, for reading a vehicle's log."""

    series: int = key(1, "Cells in series.", ge=1)
    parallel: int = key(1, "Cells in parallel.", ge=1)
    consumption_wh_per_km: float | None = key(None, "Battery energy for a kilometre.", gt=0)


class Cell(Section):
    """One cell."""

    format: int = key(FORMAT, "Version of the file format.")
    name: str = key(..., "Short name.")
    description: str = key("", "One line about the cell.")
    chemistry: str = key("unknown", "Such as LFP or NMC.")
    capacity_ah: float = key(..., "Capacity when new.", gt=0, le=1e5)
    nominal_voltage_v: float = key(..., "Nominal voltage.", gt=0, le=1e4)
    mass_kg: float = key(..., "Mass.", gt=0, le=1e5)
    price_per_kwh: float = key(..., "Price of the bare cell, in the problem's currency.", ge=0)
    limits: Limits = key(..., "Voltage and current limits.")
    ocv: OpenCircuit = key(..., "Open-circuit voltage.")
    circuit: Circuit = key(..., "Equivalent circuit.")
    thermal: CellThermal = key(CellThermal(), "Thermal values.")
    ageing: CellAgeing = key(..., "Ageing laws.")
    pack: UsualPack = key(UsualPack(), "The usual pack.")
    sources: dict[str, str] = key({}, "Where each group of values comes from, or that it is assumed.")

    @property
    def energy_kwh(self) -> float:
        """Nominal energy."""
        return self.capacity_ah * self.nominal_voltage_v / 1e3

    def __hash__(self) -> int:
        return hash((self.name, self.capacity_ah))


@lru_cache(maxsize=64)
def _parse(source: Source) -> Cell:
    cell = validate(Cell, read_toml(source), source.name)
    if cell.ageing.cycle_life_file:
        path = Path(source.name).parent / cell.ageing.cycle_life_file
        return cell.model_copy(update={"ageing": cell.ageing.model_copy(update={"cycle_life_file": path})})
    return cell


def load_cell(name: str | Path, files: Files | None = None) -> Cell:
    """A preset by its name, or a cell file by its path."""
    return _parse((files or Files()).named(name, PRESETS, "cell"))
