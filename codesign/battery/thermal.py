"""Pack heat flow: modules along a cold plate, in a casing, under insulation. One module is the lumped model."""

import math
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from codesign.battery.circuit import KELVIN, SOC, Electrics, State, step_current
from codesign.constants import HOUR, ZERO_C, Array
from codesign.files.schema import Section, key
from codesign.jit import kernel

_BARE_W_PER_M2_K = 4.0  # assumed; the 40 kWh LEAF's 0.073 K/W over about 3.4 m²


class Network(NamedTuple):
    """The whole pack's thermal values, in SI. The insulation is one node, halfway through its thickness."""

    capacity: float
    inner: float
    outer: float
    shell_capacity: float
    plate: float
    flow: float
    heater: float
    heater_on: float
    radiator: float
    radiator_on: float
    fan: float
    preheat: float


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
    def _no_tug_of_war(self) -> Self:
        if self.heater_kw and self.radiator_w_per_k and self.heater_on_c > self.radiator_on_c:
            raise ValueError("heater_on_c must not be above radiator_on_c")
        return self

    def mass_kg(self, area: float) -> float:
        """Insulation, heater and radiator."""
        devices = self.heater_kw * self.heater_kg_per_kw + self.radiator_w_per_k * self.radiator_kg_per_w_per_k
        return area * self.insulation_mm / 1e3 * self.insulation_kg_per_m3 + devices

    def price(self, area: float) -> float:
        """Insulation, heater and radiator."""
        devices = self.heater_kw * self.heater_price_per_kw + self.radiator_w_per_k * self.radiator_price_per_w_per_k
        return area * self.insulation_mm / 1e3 * self.insulation_price_per_m3 + devices

    def network(self, capacity: float, casing: float | None, area: float) -> Network:
        """The network, given the pack's own heat capacity and casing resistance."""
        thickness = self.insulation_mm / 1e3
        half = max(thickness / (self.insulation_w_per_m_k * area) / 2, 1e-12)
        return Network(
            capacity=self.heat_capacity_j_per_k or capacity,
            inner=1 / ((self.casing_k_per_w or casing or 1 / (_BARE_W_PER_M2_K * area)) + half),
            outer=1 / half,
            shell_capacity=thickness * area * self.insulation_kg_per_m3 * self.insulation_j_per_kg_k,
            plate=1 / self.contact_k_per_w,
            flow=self.coolant_w_per_k,
            heater=self.heater_kw * 1e3,
            heater_on=self.heater_on_c + ZERO_C,
            radiator=self.radiator_w_per_k / (1 + self.radiator_w_per_k * self.contact_k_per_w),
            radiator_on=self.radiator_on_c + ZERO_C,
            fan=self.radiator_w_per_k * self.fan_w_per_w_per_k,
            preheat=self.preheat_hours * HOUR,
        )


@kernel
def _share_out(net: Network, nodes: Array, mean: float, delivered: float, dt: float) -> None:
    """Move heat between modules as the coolant passes each in turn. Their mean does not change."""
    count = len(nodes) - 1
    effect = -math.expm1(-net.plate / count / net.flow)
    outlet = 0.0  # above the mean, for coolant that enters at the mean
    for i in range(count):
        outlet += effect * (nodes[i] - mean - outlet)
    coolant = (delivered / net.flow + outlet) / (1 - (1 - effect) ** count)
    exchange = effect * net.flow
    gain = -math.expm1(-exchange * dt * count / net.capacity) / exchange  # stable at any step
    for i in range(count):
        difference = coolant - (nodes[i] - mean)
        nodes[i] += gain * (exchange * difference - delivered / count)
        coolant -= effect * difference


@kernel
def heat_step(
    net: Network, state: State, heat: float, ambient: float, dt: float, may_heat: bool, may_cool: bool
) -> tuple[float, float, float]:
    """Advance the temperatures. Gives the heater's and the fan's power, and the heat that left for the air.

    The modules' mean follows its exact exponential and the insulation is implicit, so any step is stable. Each
    thermostat asks for the power that ends the step on its set point.
    """
    nodes, mean = state.nodes, state.x[KELVIN]
    store = net.shell_capacity / dt
    sink = (store * nodes[-1] + net.outer * ambient) / (store + net.outer)
    conductance = 1 / (1 / net.inner + 1 / (store + net.outer))
    settle = -math.expm1(-conductance * dt / net.capacity)
    gain = settle / conductance
    drift = mean + settle * (sink - mean) + gain * heat
    heater = min(max((net.heater_on - drift) / gain, 0.0), net.heater) if may_heat else 0.0
    most = max(mean - ambient, 0.0) * min(net.radiator, 1 / gain) if may_cool else 0.0
    cooled = min(max((drift - net.radiator_on) / gain, 0.0), most)
    after = drift + gain * (heater - cooled)
    outflow = heat + heater - cooled - net.capacity * (after - mean) / dt
    shell = sink + outflow / (store + net.outer)
    to_air = outflow - store * (shell - nodes[-1]) + cooled
    if len(nodes) > 2 and (heater > 0 or cooled > 0):
        _share_out(net, nodes, mean, heater - cooled, dt)
    for i in range(len(nodes) - 1):
        nodes[i] = after + (nodes[i] - mean) * (1 - settle)
    nodes[-1], state.x[KELVIN] = shell, after
    return heater, net.fan * cooled / most if cooled > 0 else 0.0, to_air


@kernel
def _follow(
    pack: Electrics, net: Network, state: State, time: Array, soc: Array, ambient: Array, departs: bool, kelvin: Array
) -> float:
    drawn, preheat_from = 0.0, time[-1] - (net.preheat if departs else 0.0)
    state.x[SOC], kelvin[0] = soc[0], state.x[KELVIN]
    for i in range(1, len(time)):
        span = time[i] - time[i - 1]
        if span > 0:
            current = (soc[i - 1] - soc[i]) * pack.charge / span
            cold = min(max(preheat_from - time[i - 1], 0.0), span)
            for seconds, preheating in ((cold, False), (span - cold, True)):
                pieces = math.ceil(seconds / 1800)
                for _ in range(pieces):
                    dt = seconds / pieces
                    heat = step_current(pack, state, current, dt)[1] * pack.series * pack.parallel
                    heater, fan, _ = heat_step(net, state, heat, ambient[i], dt, preheating, abs(current) > 1e-9)
                    drawn += (heater + fan) * dt
        kelvin[i] = state.x[KELVIN]
    return drawn


def follow_soc(
    pack: Electrics, net: Network, state: State, time: Array, soc: Array, ambient: Array | float, departs: bool = False
) -> tuple[Array, float]:
    """A pack's temperature along a given SOC path, and the joules that its heater and fan take from the grid.

    With ``departs``, the path ends in a departure, for which the pack is preheated.
    """
    kelvin = np.empty(len(time))
    time, soc, air = (np.array(np.broadcast_to(series, len(kelvin)), float) for series in (time, soc, ambient))
    return kelvin, _follow(pack, net, state, time, soc, air, departs, kelvin)
