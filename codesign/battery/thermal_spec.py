"""The ``[pack.thermal]`` section: insulation, heater and radiator, with their mass and price."""

from typing import Self

from pydantic import model_validator

from codesign.battery.thermal import Network
from codesign.constants import HOUR, ZERO_C
from codesign.files.schema import Section, key

_BARE_W_PER_M2_K = 4.0  # assumed; the 40 kWh LEAF's 0.073 K/W over about 3.4 m²
_NO_INSULATION_K_PER_W = 1e-12  # stands for zero, whose conductance would be infinite


class Thermal(Section):
    """Heat flow in the whole pack. Defaults are assumed; the insulation's are Ramesh Babu's (2022)."""

    modules: int = key(1, "Modules along the cold plate; 1 is the lumped model.", ge=1, le=200)
    heat_capacity_j_per_k: float | None = key(None, "Unset: from the cells and their structure.", gt=0)
    surface_m2: float | None = key(None, "Outer area. Unset: a flat box of the pack's mass.", gt=0)
    casing_k_per_w: float | None = key(None, "Modules to air when bare. Unset: the cell file's, or by area.", gt=0)
    contact_k_per_w: float = key(0.002, "Modules to the coolant.", gt=0)
    coolant_w_per_k: float = key(1000.0, "Coolant mass flow times its specific heat.", gt=0)
    insulation_mm: float = key(0.0, "Insulation thickness.", ge=0, le=500)
    insulation_w_per_m_k: float = key(0.027, "Its conductivity.", gt=0)
    insulation_kg_per_m3: float = key(61.0, "Its density.", gt=0)
    insulation_j_per_kg_k: float = key(2500.0, "Its specific heat.", gt=0)
    insulation_price_per_m3: float = key(2500.0, "Its price, fitted.", ge=0)
    heater_kw: float = key(0.0, "Heater power. It runs while driving and preheating.", ge=0, le=1000)
    heater_on_c: float = key(15.0, "The heater's set point.", ge=-60, le=60)
    heater_price_per_kw: float = key(60.0, "The heater's price.", ge=0)
    heater_kg_per_kw: float = key(0.5, "The heater's mass.", ge=0)
    preheat_hours: float = key(0.0, "How long before departure the heater may run from the grid.", ge=0, le=24)
    radiator_w_per_k: float = key(0.0, "Radiator conductance. It runs while driving and while current flows.", ge=0)
    radiator_on_c: float = key(25.0, "The radiator's set point.", ge=-60, le=80)
    fan_w_per_w_per_k: float = key(1.0, "Fan and pump power at full duty, for each W/K of radiator.", ge=0)
    radiator_price_per_w_per_k: float = key(2.0, "The radiator's price.", ge=0)
    radiator_kg_per_w_per_k: float = key(0.04, "The radiator's mass.", ge=0)

    @model_validator(mode="after")
    def _heater_does_not_fight_radiator(self) -> Self:
        if self.heater_kw and self.radiator_w_per_k and self.heater_on_c > self.radiator_on_c:
            raise ValueError("heater_on_c must not be above radiator_on_c")
        return self

    def _insulation_m3(self, area_m2: float) -> float:
        return area_m2 * self.insulation_mm / 1e3

    def mass_kg(self, area_m2: float) -> float:
        """The mass of the insulation, heater and radiator, for a pack with this outer area."""
        heater = self.heater_kw * self.heater_kg_per_kw
        radiator = self.radiator_w_per_k * self.radiator_kg_per_w_per_k
        return self._insulation_m3(area_m2) * self.insulation_kg_per_m3 + heater + radiator

    def price(self, area_m2: float) -> float:
        """The price of the insulation, heater and radiator, for a pack with this outer area."""
        heater = self.heater_kw * self.heater_price_per_kw
        radiator = self.radiator_w_per_k * self.radiator_price_per_w_per_k
        return self._insulation_m3(area_m2) * self.insulation_price_per_m3 + heater + radiator

    def network(self, pack_j_per_k: float, measured_casing_k_per_w: float | None, area_m2: float) -> Network:
        """The network of a pack with this heat capacity, casing and area. Keys that are set here come first."""
        casing_k_per_w = self.casing_k_per_w or measured_casing_k_per_w or 1 / (_BARE_W_PER_M2_K * area_m2)
        insulation_k_per_w = self.insulation_mm / 1e3 / (self.insulation_w_per_m_k * area_m2)
        half_insulation_k_per_w = max(insulation_k_per_w / 2, _NO_INSULATION_K_PER_W)
        insulation_kg = self._insulation_m3(area_m2) * self.insulation_kg_per_m3
        return Network(
            heat_capacity=self.heat_capacity_j_per_k or pack_j_per_k,
            inner_conductance=1 / (casing_k_per_w + half_insulation_k_per_w),
            outer_conductance=1 / half_insulation_k_per_w,
            insulation_heat_capacity=insulation_kg * self.insulation_j_per_kg_k,
            plate_conductance=1 / self.contact_k_per_w,
            coolant_flow=self.coolant_w_per_k,
            heater=self.heater_kw * 1e3,
            heater_on=self.heater_on_c + ZERO_C,
            radiator_conductance=self.radiator_w_per_k / (1 + self.radiator_w_per_k * self.contact_k_per_w),
            radiator_on=self.radiator_on_c + ZERO_C,
            fan=self.radiator_w_per_k * self.fan_w_per_w_per_k,
            preheat_seconds=self.preheat_hours * HOUR,
        )
