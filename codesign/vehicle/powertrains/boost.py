"""The charge that a hybrid's boost rests on: how much it can count on, and how much must be kept for it."""

from typing import NamedTuple

import numpy as np

from codesign.battery.circuit import Electrics, open_circuit, refresh, step_power
from codesign.battery.pack import Pack
from codesign.constants import Array
from codesign.vehicle.controllers.spec import ControlSpec
from codesign.vehicle.stored_energy import stored_joules
from codesign.vehicle.traction import BoostBudget

_PULSE_S = 60.0  # the pack's power is that which it can hold for this long
_SURE_CHARGING = 0.9  # share of the pack's charging power that is counted on
_FLOOR_MARGIN = 1.05  # times the energy that a boost needs


class _Pulse(NamedTuple):
    """Power at the bus, and that which leaves the cells' chemistry for it."""

    bus_w: float
    cells_w: float


def _pulse(pack: Pack, circuit: Electrics, soc: float, kelvin: float, watts: float) -> _Pulse:
    state = pack.state(soc, kelvin)
    refresh(circuit, state)
    step = step_power(circuit, state, watts, _PULSE_S, -1.0, 2.0)  # SOC is no limit here: energy is budgeted apart
    return _Pulse(step.bus_watts, step.current * open_circuit(circuit, soc).volts * circuit.series * circuit.parallel)


def boost_budget(
    pack: Pack, circuit: Electrics, control: ControlSpec, kelvin: float, caps: tuple[float, float]
) -> BoostBudget:
    """What a pack can be counted on for between its SOC target and the bottom of its band.

    ``caps`` are the controller's limits on discharging and charging power.
    """
    circuit = circuit.without_pulses()
    discharge_cap, charge_cap = caps
    soc_target = control.soc_target_pct / 100
    soc_low, _ = control.soc_band(soc_target)
    counted_on = control.boost_pct / 100
    discharging = _pulse(pack, circuit, soc_low + (soc_target - soc_low) / 4, kelvin, discharge_cap)
    charging = _pulse(pack, circuit, soc_target, kelvin, -charge_cap)
    return BoostBudget(
        energy_j=counted_on * (stored_joules(circuit, soc_target) - stored_joules(circuit, soc_low)),
        discharge_w=counted_on * discharging.bus_w,
        charge_w=-_SURE_CHARGING * charging.bus_w,
        discharge_efficiency=discharging.bus_w / discharging.cells_w if discharging.bus_w > 0 else 1.0,
        charge_efficiency=charging.cells_w / charging.bus_w if charging.bus_w < 0 else 1.0,
    )


class ChargeNeeded(NamedTuple):
    """Joules that the cells must hold at each step's edge, if the engine charges them as hard as it surely can."""

    for_boosting: Array  # above the bottom of the SOC band
    for_landing: Array  # above what they should hold at the end; negative where there is time to make it up


def charge_needed(least_drain_j: Array) -> ChargeNeeded:
    """What must be kept for the road ahead, given the least that each step takes from the cells."""
    drained = np.append(0, np.cumsum(least_drain_j))
    deepest_ahead = np.maximum.accumulate(drained[::-1])[::-1]
    return ChargeNeeded(_FLOOR_MARGIN * (deepest_ahead - drained), drained[-1] - drained)
