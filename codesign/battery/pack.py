"""A pack: its section of the problem, its size, mass and price, and the plain data that kernels run on."""

import math
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.model import Ageing, AgeingSettings
from codesign.battery.cell import Cell, load_cell
from codesign.battery.circuit import OCV_POINTS, Electrics, State, new_state
from codesign.battery.thermal import Network
from codesign.battery.thermal_spec import Thermal
from codesign.constants import HOUR, ZERO_C, Array
from codesign.files.schema import Section, key
from codesign.files.source import Files
from codesign.files.table import ReadOptions

_PACK_DENSITY = 1400.0  # kg/m³, assumed
_FLAT_BOX = 8.0  # surface over volume^(2/3), assumed
_OVERHEAD_J_PER_KG_K = 900.0  # aluminium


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
    """The (series, parallel) counts just above and just below a wanted voltage and capacity."""
    exact = voltage_v / cell.nominal_voltage_v, capacity_ah / cell.capacity_ah
    series, parallel = (round(count, 9) for count in exact)
    return NearestCounts(
        above=Counts(math.ceil(series), math.ceil(parallel)),
        below=Counts(max(math.floor(series), 1), max(math.floor(parallel), 1)),
    )


@lru_cache(maxsize=64)
def cell_electrics(cell: Cell) -> Electrics:
    """One new cell, as the battery step sees it."""
    ocv, circuit, limits = cell.ocv, cell.circuit, cell.limits
    grid = np.linspace(0, 100, OCV_POINTS)
    warm, full = (np.array([d.at, d.discharge_pct, d.charge_pct]) for d in (limits.by_temperature, limits.by_soc))
    return Electrics(
        series=1.0,
        parallel=1.0,
        coulombs=cell.capacity_ah * HOUR,
        resistance_factor=1.0,
        voltage_min=limits.voltage_min_v,
        voltage_max=limits.voltage_max_v,
        discharge_limit=limits.discharge_a,
        charge_limit=limits.charge_a,
        current_cap=math.inf,
        link_resistance=0.0,
        activation_energy=circuit.activation_j_per_mol,
        ocv=np.interp(grid, ocv.soc_pct, ocv.voltage_v),
        entropic=np.interp(grid, ocv.soc_pct, np.broadcast_to(ocv.entropic_mv_per_k, len(ocv.soc_pct))) / 1e3,
        kelvin_axis=np.array(circuit.temperature_c) + ZERO_C,
        soc_axis=np.array(circuit.soc_pct) / 100,
        current_axis=np.array(circuit.current_a),
        table=circuit.table(),
        derating_by_kelvin=np.array([warm[0] + ZERO_C, *warm[1:] / 100]),
        derating_by_soc=full / 100,
    )


class Pack:
    """So many of one cell, in a housing."""

    def __init__(self, spec: PackSpec, files: Files | None = None, options: ReadOptions | None = None) -> None:
        self.spec, self._files, self._options = spec, files, options
        self.cell = cell = load_cell(spec.cell, files)
        self.series, self.parallel = spec.series or cell.pack.series, spec.parallel or cell.pack.parallel
        self.cells = self.series * self.parallel
        self.energy_kwh = self.cells * cell.energy_kwh
        self.voltage_v = self.series * cell.nominal_voltage_v
        self.cell_mass_kg = self.cells * cell.mass_kg
        self._structure_kg = self.cell_mass_kg * spec.overhead_mass_pct / 100 + self.cells * spec.overhead_kg_per_cell
        bare_kg = self.cell_mass_kg + self._structure_kg + spec.overhead_kg
        self.surface_m2 = spec.thermal.surface_m2 or _FLAT_BOX * (bare_kg / _PACK_DENSITY) ** (2 / 3)
        self.mass_kg = bare_kg + spec.thermal.mass_kg(self.surface_m2)
        per_kwh = cell.price_per_kwh if spec.cell_price_per_kwh is None else spec.cell_price_per_kwh
        parts = self.energy_kwh * (per_kwh + spec.overhead_price_per_kwh) + self.cells * spec.overhead_price_per_cell
        self.price = spec.price_scale * (parts + spec.overhead_price)
        self.thermal_price = spec.thermal.price(self.surface_m2)

    @cached_property
    def ageing(self) -> Ageing:
        """The cell's laws."""
        return Ageing(self.cell, self.spec.ageing, self._files, self._options)

    @cached_property
    def network(self) -> Network:
        """The thermal network."""
        own = self.cell.thermal
        capacity = self.cell_mass_kg * own.heat_capacity_j_per_kg_k + self._structure_kg * _OVERHEAD_J_PER_KG_K
        if own.in_pack_j_per_k:
            capacity = own.in_pack_j_per_k * self.cells
        return self.spec.thermal.network(
            capacity, own.in_pack_k_per_w and own.in_pack_k_per_w / self.cells, self.surface_m2
        )

    def electrics(self, health: float = 1.0, growth: float = 1.0) -> Electrics:
        """The circuit, with this share of the capacity left and this factor on resistance."""
        one = cell_electrics(self.cell)
        return one._replace(
            series=float(self.series),
            parallel=float(self.parallel),
            coulombs=float(one.coulombs * health),
            resistance_factor=float(growth * self.spec.resistance_scale),
            current_cap=(self.spec.current_limit_a or math.inf) / self.parallel,
        )

    def state(self, soc: float, kelvin: float | Array) -> State:
        """A rested pack. ``kelvin`` is one temperature, or one for each module and the insulation."""
        return new_state(cell_electrics(self.cell), soc, kelvin, self.spec.thermal.modules)
