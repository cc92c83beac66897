"""The cell file: one format for presets, users' cells and fitted cells."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from codesign.battery.ageing.settings import CellAgeing, Numbers
from codesign.battery.borrowing import Tables, borrow
from codesign.constants import Array
from codesign.errors import InputError, nearest
from codesign.files.schema import FORMAT, Section, key, read_toml, rising, validate
from codesign.files.shipped import shipped
from codesign.files.source import Files, Source

Grid = float | Numbers | tuple[Numbers, ...] | tuple[tuple[Numbers, ...], ...]
PRESETS = "battery/cells"
_ELEMENT_KEYS = ("r0_mohm", "r1_mohm", "tau1_s", "r2_mohm", "tau2_s")  # in the order of circuit.R0 to circuit.TAU2
_NOMINAL_VOLTAGE_SLACK = 0.08  # a nominal voltage lies within this share of the rested voltage at half charge
_OPTIONAL_RESISTORS = ("r1_mohm", "r2_mohm")  # zero leaves the pair out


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

    def volts_at(self, soc: Array) -> Array:
        """The voltage at each SOC, which is a fraction."""
        return np.interp(100 * soc, self.soc_pct, self.voltage_v)

    def volts_per_kelvin_at(self, soc: Array) -> Array:
        """dU/dT at each SOC, which is a fraction."""
        at_each_point = np.broadcast_to(self.entropic_mv_per_k, len(self.soc_pct))
        return np.interp(100 * soc, self.soc_pct, at_each_point) / 1e3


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
        """Ohms and seconds by temperature, SOC, current and element. The elements are R0, R1, τ1, R2 and τ2."""
        return np.stack([self._element(name) for name in _ELEMENT_KEYS], axis=-1)

    def _element(self, name: str) -> Array:
        """One key's values in SI, spread over all three axes."""
        full_shape = (len(self.temperature_c), len(self.soc_pct), len(self.current_a))
        varying_shape = tuple(size for size in full_shape if size > 1)
        values = np.array(getattr(self, name), dtype=object)  # rows may differ in length
        if values.shape not in ((), varying_shape, full_shape):
            raise ValueError(f"{name} must be one number, or a table of shape {varying_shape or (1,)}")
        values = values.astype(float)
        if (values < 0).any() or (name not in _OPTIONAL_RESISTORS and (values == 0).any()):
            raise ValueError(f"{name} must be above zero")
        values = values.reshape(full_shape) if values.shape else np.full(full_shape, values)
        return values * 1e-3 if name.endswith("_mohm") else values

    @model_validator(mode="after")
    def _aligned(self) -> Self:
        for name in ("temperature_c", "soc_pct", "current_a"):
            rising(getattr(self, name), name)
        self.table()  # raises if a table does not fit the axes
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


class UsualPack(Section):
    """The pack that this cell is known from, for reading a vehicle's log."""

    series: int = key(1, "Cells in series.", ge=1)
    parallel: int = key(1, "Cells in parallel.", ge=1)
    consumption_wh_per_km: float | None = key(None, "Battery energy for a kilometre.", gt=0)


class Cell(Section):
    """One cell."""

    format: int = key(FORMAT, "Version of the file format.")
    like: str | None = key(
        None, "A preset. What this file leaves out is borrowed from it, scaled to `capacity_ah`.", exclude=True
    )
    name: str = key(..., "Short name. With `like`, the file's name by default.")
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


class _Size(Section):
    """What must be known of a file before anything can be borrowed for it."""

    like: str = key(..., "The preset.")
    capacity_ah: float | None = key(None, "Unset: the preset's.", ge=1e-6, le=1e5)


def _completed(own: Tables, file_name: str) -> Tables:
    """A file's tables with what they borrow, if they are ``like`` a preset."""
    if "like" not in own:
        return own
    size = validate(_Size, {name: own[name] for name in _Size.model_fields if name in own}, file_name)
    presets = shipped(PRESETS)
    if size.like not in presets:
        raise InputError(f"{file_name}, like = {size.like!r}: there is no such preset.\n{nearest(size.like, presets)}")
    preset = load_cell(size.like)
    ratio = (size.capacity_ah or preset.capacity_ah) / preset.capacity_ah
    named = {"name": Path(file_name).stem, "description": f"A cell like {size.like}"} | own
    return borrow(named, preset.model_dump(mode="json", exclude_defaults=True), ratio)


def _check_borrowed_voltages(cell: Cell, own: Tables, file_name: str) -> None:
    """Refuse a voltage curve that was borrowed from another chemistry, or for a module of several cells."""
    if not cell.like or "voltage_v" in own.get("ocv", {}):
        return
    middle_v = float(cell.ocv.volts_at(np.array(0.5)))
    is_within_limits = cell.limits.voltage_min_v < middle_v < cell.limits.voltage_max_v
    if not is_within_limits or abs(cell.nominal_voltage_v / middle_v - 1) > _NOMINAL_VOLTAGE_SLACK:
        raise InputError(
            f"{file_name}: nominal_voltage_v or the voltage limits do not fit the curve of {cell.like}, which has "
            f"{middle_v:.2f} V at half charge.\nGive one cell's voltages, and a preset of its chemistry or an [ocv]."
        )


def _read_cell(source: Source) -> Cell:
    own = read_toml(source)
    cell = validate(Cell, _completed(own, source.name), source.name)
    _check_borrowed_voltages(cell, own, source.name)
    if not cell.ageing.cycle_life_file:
        return cell
    beside_cell_file = Path(source.name).parent / cell.ageing.cycle_life_file
    ageing = cell.ageing.model_copy(update={"cycle_life_file": beside_cell_file})
    return cell.model_copy(update={"ageing": ageing})


def load_cell(name: str | Path, files: Files | None = None) -> Cell:
    """A preset by its name, or a cell file by its path. ``files`` remembers it for the next call."""
    files = files or Files()
    return files.remember(_read_cell, files.named(name, PRESETS, "cell"))
