"""A pack: its section of the problem, its size, mass and price, and the plain data that kernels run on."""

import math
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import Cell, Derating, Limits, load_cell
from codesign.battery.circuit import OCV_POINTS, Electrics, State, new_state
from codesign.battery.thermal import Network
from codesign.battery.thermal_spec import Thermal
from codesign.constants import HOUR, ZERO_C, Array
from codesign.files.schema import Section, key
from codesign.files.source import Files

_PACK_KG_PER_M3 = 1400.0  # assumed
_FLAT_BOX_SHAPE = 8.0  # surface over volume^(2/3), assumed
_STRUCTURE_J_PER_KG_K = 900.0  # aluminium


class PackSpec(Section):
    """The battery pack. Default masses and prices are assumed."""

    cell: Path = key(Path("lfp-1865140"), "A preset's name, or a cell file.")
    series: int | None = key(None, "Cells in series. Unset: the cell's usual pack.", ge=1, le=5000)
    parallel: int | None = key(None, "Cells in parallel. Unset: the cell's usual pack.", ge=1, le=5000)
    current_limit_a: float | None = key(None, "The pack's own current limit, both ways.", gt=0)
    resistance_scale: float = key(1.0, "Multiplies the cell's resistances.", gt=0, le=100)
    overhead_kg: float = key(40.0, "Housing, contactors and cooling loop.", ge=0)
    overhead_mass_pct: float = key(25.0, "Module structure, as a share of the cells' mass.", ge=0)
    overhead_kg_per_cell: float = key(0.005, "Interconnects.", ge=0)
    cell_price_per_kwh: float | None = key(None, "In place of the cell file's price.", ge=0)
    price_scale: float = key(1.0, "Multiplies the price of the whole pack.", ge=0)
    overhead_price: float = key(1200.0, "Housing, contactors and management.", ge=0)
    overhead_price_per_kwh: float = key(25.0, "Module structure.", ge=0)
    overhead_price_per_cell: float = key(0.4, "Interconnects and assembly.", ge=0)
    thermal: Thermal = key(Thermal(), "Heat flow, insulation, heating and cooling.")
    ageing: AgeingSettings = key(AgeingSettings(), "How life is worked out.")


class Counts(NamedTuple):
    """A pack's cells in series and in parallel."""

    series: int
    parallel: int


class NearestCounts(NamedTuple):
    """The packs just above and just below a wanted size."""

    above: Counts
    below: Counts


def nearest_counts(cell: Cell, voltage_v: float, capacity_ah: float) -> NearestCounts:
    """The packs of this cell that come nearest to a nominal voltage and a capacity."""
    series = round(voltage_v / cell.nominal_voltage_v, 9)  # so that an exact fit is not missed by a rounding error
    parallel = round(capacity_ah / cell.capacity_ah, 9)
    return NearestCounts(
        above=Counts(math.ceil(series), math.ceil(parallel)),
        below=Counts(max(math.floor(series), 1), max(math.floor(parallel), 1)),
    )


def _derating_table(axis: Array, derating: Derating) -> Array:
    return np.array([axis, np.array(derating.discharge_pct) / 100, np.array(derating.charge_pct) / 100])


def _temperature_table(limits: Limits) -> Array:
    """The derating by temperature, with both windows cut in."""
    celsius = np.union1d(limits.derating("discharge")[0], limits.derating("charge")[0])
    return np.array([celsius + ZERO_C, limits.share_at(celsius, "discharge"), limits.share_at(celsius, "charge")])


def cell_electrics(cell: Cell) -> Electrics:
    """One new cell, as the battery step sees it."""
    circuit = cell.circuit
    limits = cell.limits
    socs = np.linspace(0, 1, OCV_POINTS)
    return Electrics(
        series=1.0,
        parallel=1.0,
        coulombs=cell.capacity_ah * HOUR,
        resistance_factor=1.0,
        voltage_min=limits.voltage_min_v,
        voltage_max=limits.voltage_max_v,
        discharge_limit=limits.discharge_a,
        charge_limit=limits.charge_a,
        discharge_pulse=limits.peak_a.discharge / limits.discharge_a,
        charge_pulse=limits.peak_a.charge / limits.charge_a,
        pulse_seconds=limits.pulse_s,
        current_cap=math.inf,
        link_resistance=0.0,
        activation_energy=circuit.activation_j_per_mol,
        ocv=cell.ocv.volts_at(socs),
        entropic=cell.ocv.volts_per_kelvin_at(socs),
        kelvin_axis=np.array(circuit.temperature_c) + ZERO_C,
        soc_axis=np.array(circuit.soc_pct) / 100,
        current_axis=np.array(circuit.current_a),
        table=circuit.table(),
        derating_by_kelvin=_temperature_table(limits),
        derating_by_soc=_derating_table(np.array(limits.by_soc.at) / 100, limits.by_soc),
    )


class Pack:
    """So many of one cell, in a housing.

    Attributes:
        cells: How many there are, in ``series`` times ``parallel``.
        energy_kwh: Nominal energy when new.
        voltage_v: Nominal voltage.
        cell_mass_kg: The mass of all the bare cells.
        mass_kg: The whole mass, with the structure, housing, insulation, heater and radiator.
        surface_m2: The outer area.
        price: What a new pack costs, and so each replacement.
        thermal_price: What the insulation, heater and radiator cost besides.
    """

    def __init__(self, spec: PackSpec, files: Files | None = None) -> None:
        self.spec = spec
        self._files = files or Files()
        self.cell = load_cell(spec.cell, self._files)
        self.series = spec.series or self.cell.pack.series
        self.parallel = spec.parallel or self.cell.pack.parallel
        self.cells = self.series * self.parallel
        self.energy_kwh = self.cells * self.cell.energy_kwh
        self.voltage_v = self.series * self.cell.nominal_voltage_v

        self.cell_mass_kg = self.cells * self.cell.mass_kg
        self._structure_kg = self.cell_mass_kg * spec.overhead_mass_pct / 100 + self.cells * spec.overhead_kg_per_cell
        bare_kg = self.cell_mass_kg + self._structure_kg + spec.overhead_kg
        self.surface_m2 = spec.thermal.surface_m2 or _FLAT_BOX_SHAPE * (bare_kg / _PACK_KG_PER_M3) ** (2 / 3)
        self.mass_kg = bare_kg + spec.thermal.mass_kg(self.surface_m2)

        cell_price_per_kwh = self.cell.price_per_kwh if spec.cell_price_per_kwh is None else spec.cell_price_per_kwh
        modules_price = self.energy_kwh * (cell_price_per_kwh + spec.overhead_price_per_kwh)
        assembly_price = self.cells * spec.overhead_price_per_cell
        self.price = spec.price_scale * (modules_price + assembly_price + spec.overhead_price)
        self.thermal_price = spec.thermal.price(self.surface_m2)

    @cached_property
    def ageing(self) -> Ageing:
        """The cell's laws. A plug-in among them is taken as it stands when this is first read."""
        return Ageing(self.cell, self.spec.ageing, self._files)

    @cached_property
    def network(self) -> Network:
        """The thermal network. A measured pack's values in the cell file come before estimates."""
        thermal = self.cell.thermal
        if thermal.in_pack_j_per_k:
            heat_capacity = thermal.in_pack_j_per_k * self.cells
        else:
            of_cells = self.cell_mass_kg * thermal.heat_capacity_j_per_kg_k
            heat_capacity = of_cells + self._structure_kg * _STRUCTURE_J_PER_KG_K
        casing_k_per_w = thermal.in_pack_k_per_w / self.cells if thermal.in_pack_k_per_w else None
        return self.spec.thermal.network(heat_capacity, casing_k_per_w, self.surface_m2)

    @cached_property
    def _new_cell(self) -> Electrics:
        return self._files.remember(cell_electrics, self.cell)

    def electrics(self, health: float = 1.0, growth: float = 1.0) -> Electrics:
        """The circuit, with the share ``health`` of the capacity left and the factor ``growth`` on resistance."""
        return self._new_cell._replace(
            series=float(self.series),
            parallel=float(self.parallel),
            coulombs=float(self._new_cell.coulombs * health),
            resistance_factor=float(growth * self.spec.resistance_scale),
            current_cap=(self.spec.current_limit_a or math.inf) / self.parallel,
        )

    def state(self, soc: float, kelvin: float | Array) -> State:
        """A rested pack. ``kelvin`` is one temperature, or one for each module and the insulation."""
        return new_state(self._new_cell, soc, kelvin, self.spec.thermal.modules)
