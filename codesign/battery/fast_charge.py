"""A stop at a direct-current charger: the pack takes what it can, at its SOC and temperature and with its cooling."""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.history import History
from codesign.battery.circuit import KELVIN, SOC, Electrics, State, refresh, step_power
from codesign.battery.thermal import Network, heat_step
from codesign.constants import Array
from codesign.jit import kernel

_STEP_S = 5.0
_REACHED = 1e-6  # of SOC


class ChargeOrder(NamedTuple):
    """What is asked of a stop. Times count from the arrival."""

    charger_w: float  # feeds the pack's heater and fan too
    plugged_in_s: float  # charging starts
    due_to_leave_s: float
    latest_s: float
    wished_soc: float  # charged to, while the stop lasts
    needed_soc: float  # charged to even after that, until the latest time


class Charge(NamedTuple):
    """What a stop gave. ``charger_w`` holds the power drawn between each two samples of the history."""

    history: History
    charger_w: Array

    @property
    def joules(self) -> float:
        """The energy drawn from the charger."""
        return float(self.charger_w @ np.diff(self.history.time))


@kernel
def _step_through_stop(
    circuit: Electrics, network: Network, state: State, order: ChargeOrder, air_k: float, out: Charge
) -> int:
    """Write the stop's samples into ``out``, and give the count of steps until the vehicle leaves."""
    time, soc, kelvin = out.history
    time[0], soc[0], kelvin[0] = 0.0, state.values[SOC], state.values[KELVIN]
    thermal_w = 0.0  # what the heater and the fan drew in the last step
    for step in range(len(out.charger_w)):
        now = time[step]
        overrunning = now >= order.due_to_leave_s
        target = order.needed_soc if overrunning else order.wished_soc
        wants_charge = soc[step] < target - _REACHED
        if overrunning and (now >= order.latest_s or not wants_charge):
            return step
        charging = wants_charge and now >= order.plugged_in_s
        dt = min(_STEP_S, (order.latest_s if overrunning else order.due_to_leave_s) - now)

        refresh(circuit, state)
        asked_w = max(order.charger_w - thermal_w, 0.0) if charging else 0.0
        taken = step_power(circuit, state, -asked_w, dt, 0.0, max(target, soc[step]))
        heat_w = taken.heat * circuit.series * circuit.parallel
        drawn = heat_step(network, state, heat_w, air_k, dt, charging, charging)
        thermal_w = drawn.heater + drawn.fan
        out.charger_w[step] = thermal_w - taken.bus_watts
        time[step + 1], soc[step + 1], kelvin[step + 1] = now + dt, state.values[SOC], state.values[KELVIN]
    return len(out.charger_w)


def fast_charge(circuit: Electrics, network: Network, state: State, order: ChargeOrder, air_k: float) -> Charge:
    """Advance ``state`` through a stop, in air at ``air_k`` kelvin."""
    most_steps = math.ceil(order.latest_s / _STEP_S) + 2
    out = Charge(History(*np.empty((3, most_steps + 1))), np.empty(most_steps))
    steps = _step_through_stop(circuit, network, state, order, float(air_k), out)
    return Charge(History(*(samples[: steps + 1] for samples in out.history)), out.charger_w[:steps])
