"""Pack heat flow: modules along a cold plate, in a casing, under insulation. One module is the lumped model."""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.circuit import KELVIN, SOC, Electrics, State, step_current
from codesign.constants import Array
from codesign.jit import clamp, kernel

_INSULATION = -1  # its place in ``State.nodes``, after the modules
_LONGEST_STEP_S = 1800  # along a given SOC path
_RESTING_A = 1e-9  # below this current, the radiator of a parked pack is off


class Network(NamedTuple):
    """The whole pack's thermal values. The insulation is one node, halfway through its thickness."""

    heat_capacity: float  # J/K of all the modules
    inner_conductance: float  # W/K from the modules to the insulation's node
    outer_conductance: float  # W/K from that node to the air
    insulation_heat_capacity: float  # J/K
    plate_conductance: float  # W/K from all the modules to the coolant
    coolant_flow: float  # W/K: mass flow times specific heat
    heater: float  # W at full power
    heater_on: float  # K
    radiator_conductance: float  # W/K from the modules to the air, through the plate and the radiator
    radiator_on: float  # K
    fan: float  # W at full duty, with the pump
    preheat_seconds: float  # how long before departure the heater may run from the grid

    @property
    def resistance_to_air(self) -> float:
        """The steady rise of the modules over the air, in K/W, with the radiator off."""
        return 1 / self.inner_conductance + 1 / self.outer_conductance

    @property
    def time_constant(self) -> float:
        """The seconds in which a resting pack closes all but 1/e of its gap to the air."""
        return self.heat_capacity * self.resistance_to_air


class HeatStep(NamedTuple):
    """Mean watts over a step: what the heater and the fan drew, and the heat that left for the air."""

    heater: float
    fan: float
    to_air: float


class Warming(NamedTuple):
    """A pack's temperature at each sample of a path, and what its heater and fan took from the grid."""

    kelvin: Array
    grid_joules: float


@kernel
def _spread_along_plate(net: Network, nodes: Array, mean_kelvin: float, delivered: float, dt: float) -> None:
    """Move heat between the modules as the coolant passes each in turn. Their mean does not change.

    ``delivered`` is the watts that the coolant gives them all. Coolant temperatures are counted from the mean.
    """
    modules = len(nodes) - 1
    effectiveness = -math.expm1(-net.plate_conductance / modules / net.coolant_flow)  # of one module, by the NTU method
    outlet_for_mean_inlet = 0.0
    for module in range(modules):
        outlet_for_mean_inlet += effectiveness * (nodes[module] - mean_kelvin - outlet_for_mean_inlet)
    plate_effectiveness = 1 - (1 - effectiveness) ** modules
    coolant = (delivered / net.coolant_flow + outlet_for_mean_inlet) / plate_effectiveness  # at the inlet
    conductance = effectiveness * net.coolant_flow
    kelvin_per_watt = -math.expm1(-conductance * dt * modules / net.heat_capacity) / conductance  # stable at any step
    for module in range(modules):
        difference = coolant - (nodes[module] - mean_kelvin)
        nodes[module] += kelvin_per_watt * (conductance * difference - delivered / modules)
        coolant -= effectiveness * difference


@kernel
def heat_step(
    net: Network, state: State, heat: float, ambient: float, dt: float, may_heat: bool, may_cool: bool
) -> HeatStep:
    """Advance the temperatures by ``dt`` seconds, in which the cells make ``heat`` watts in air at ``ambient`` kelvin.

    The modules' mean follows its exact exponential and the insulation is implicit, so any step is stable. Each
    thermostat asks for the power that ends the step on its set point.
    """
    nodes = state.nodes
    start = state.values[KELVIN]

    # Over one step, the insulation and the air act as one sink behind one conductance.
    storage_conductance = net.insulation_heat_capacity / dt
    sink_conductance = storage_conductance + net.outer_conductance
    sink_kelvin = (storage_conductance * nodes[_INSULATION] + net.outer_conductance * ambient) / sink_conductance
    conductance = 1 / (1 / net.inner_conductance + 1 / sink_conductance)
    settled_share = -math.expm1(-conductance * dt / net.heat_capacity)
    kelvin_per_watt = settled_share / conductance
    uncontrolled_end = start + settled_share * (sink_kelvin - start) + kelvin_per_watt * heat

    heating = clamp((net.heater_on - uncontrolled_end) / kelvin_per_watt, 0.0, net.heater) if may_heat else 0.0
    most_cooling = max(start - ambient, 0.0) * min(net.radiator_conductance, 1 / kelvin_per_watt) if may_cool else 0.0
    cooling = clamp((uncontrolled_end - net.radiator_on) / kelvin_per_watt, 0.0, most_cooling)
    fan = net.fan * cooling / most_cooling if cooling > 0 else 0.0
    end = uncontrolled_end + kelvin_per_watt * (heating - cooling)

    through_casing = heat + heating - cooling - net.heat_capacity * (end - start) / dt
    insulation_kelvin = sink_kelvin + through_casing / sink_conductance
    kept_by_insulation = storage_conductance * (insulation_kelvin - nodes[_INSULATION])

    modules = len(nodes) - 1
    if modules > 1 and (heating > 0 or cooling > 0):
        _spread_along_plate(net, nodes, start, heating - cooling, dt)
    for module in range(modules):
        nodes[module] = end + (nodes[module] - start) * (1 - settled_share)
    nodes[_INSULATION] = insulation_kelvin
    state.values[KELVIN] = end
    return HeatStep(heating, fan, through_casing - kept_by_insulation + cooling)


@kernel
def _follow_soc(
    pack: Electrics, net: Network, state: State, time: Array, soc: Array, ambient: Array, departs: bool, kelvin: Array
) -> float:
    """Fill ``kelvin``, and give the joules drawn from the grid."""
    grid_joules = 0.0
    preheat_from = time[-1] - (net.preheat_seconds if departs else 0.0)
    state.values[SOC] = soc[0]
    kelvin[0] = state.values[KELVIN]
    for sample in range(1, len(time)):
        span = time[sample] - time[sample - 1]
        if span > 0:
            current = (soc[sample - 1] - soc[sample]) * pack.coulombs / span
            may_cool = abs(current) > _RESTING_A
            before_preheating = clamp(preheat_from - time[sample - 1], 0.0, span)
            for seconds, may_heat in ((before_preheating, False), (span - before_preheating, True)):
                steps = math.ceil(seconds / _LONGEST_STEP_S)
                for _ in range(steps):
                    dt = seconds / steps
                    heat = step_current(pack, state, current, dt).heat * pack.series * pack.parallel
                    drawn = heat_step(net, state, heat, ambient[sample], dt, may_heat, may_cool)
                    grid_joules += (drawn.heater + drawn.fan) * dt
        kelvin[sample] = state.values[KELVIN]
    return grid_joules


def follow_soc(
    pack: Electrics, net: Network, state: State, time: Array, soc: Array, ambient: Array | float, departs: bool = False
) -> Warming:
    """Advance ``state`` along a given path of SOC over seconds, in air at ``ambient`` kelvin.

    With ``departs``, the path ends in a departure, for which the pack is preheated.
    """
    kelvin = np.empty(len(time))
    time, soc, air = (np.array(np.broadcast_to(series, len(kelvin)), float) for series in (time, soc, ambient))
    grid_joules = _follow_soc(pack, net, state, time, soc, air, departs, kelvin)
    return Warming(kelvin, grid_joules)
