"""Dynamic programming over SOC. Its policy is the price of charge, by step and SOC."""

import numpy as np

from codesign.battery.circuit import (
    KELVIN,
    LIMIT_IN,
    LIMIT_OUT,
    SOC,
    Electrics,
    State,
    current_for,
    open_circuit,
    refresh,
)
from codesign.constants import Array
from codesign.files import limits
from codesign.jit import kernel
from codesign.vehicle.controllers.spec import EQUIVALENCE, Policy, cheapest
from codesign.vehicle.options import Options, fuel_at
from codesign.vehicle.plant import T_CURRENT, T_KELVIN, T_SOC, T_VOLTS, pulse_resistance

_MISS = 1.5  # ending off the target costs this many times the usual price of charge, on top of it


@kernel
def _describe(pack: Electrics, state: State, policy: Policy, sustained: float, levels: Array) -> None:
    """For each SOC level: the whole pack's voltage and resistance, and its least and greatest power."""
    count = levels.shape[1]
    for j in range(count):
        state.x[SOC] = policy.soc_low + (policy.soc_high - policy.soc_low) * j / (count - 1)
        refresh(pack, state)
        volts, own = open_circuit(pack, state.x[SOC])[0], pulse_resistance(pack, state)
        ohms, cells = sustained + pack.link_resistance, pack.series * pack.parallel
        out = max(min(state.x[LIMIT_OUT], (volts - max(pack.voltage_min, volts / 2)) / own), 0.0)
        into = max(min(state.x[LIMIT_IN], (pack.voltage_max - volts) / own), 0.0)
        levels[0, j], levels[1, j] = volts * pack.series, ohms * pack.series / pack.parallel
        levels[2, j] = max(-into * (volts + ohms * into) * cells, -policy.most_in)
        levels[3, j] = min(out * (volts - ohms * out) * cells, policy.most_out)


@kernel
def _backward(options: Options, policy: Policy, levels: Array, coulombs: float, later: Array, now: Array) -> None:
    last = len(later) - 1
    for i in range(len(options.seconds) - 1, -1, -1):
        dt = options.seconds[i]
        for j in range(last):
            policy.prices[i, j] = (later[j] - later[j + 1]) / (coulombs * (levels[0, j] + levels[0, j + 1]) / 2)
        for j in range(last + 1):
            volts, ohms = levels[0, j], levels[1, j]
            down, up = min(j * coulombs / dt, volts / (2 * ohms)), (last - j) * coulombs / dt
            least = max(levels[2, j], -up * (volts + ohms * up))
            most = min(levels[3, j], down * (volts - ohms * down))
            now[j] = np.inf
            stopped = options.engine_off[i] <= most
            for side in range(1 if stopped else 2):  # charge has one price on the way down, and another on the way up
                if stopped:
                    power, fuel = max(options.engine_off[i], least), 0.0
                else:
                    price = policy.prices[i, min(max(j - 1 + side, 0), last - 1)]
                    power = min(
                        max(cheapest(options, i, 0.0, price, ohms / volts**2, policy, least, most), least), most
                    )
                    fuel = fuel_at(options, i, power)
                place = min(max(j - current_for(volts, ohms, power) * dt / coulombs, 0.0), last - 1e-9)
                k = int(place)
                wear = policy.wear_linear * abs(power) + policy.wear_square * power * power
                now[j] = min(now[j], (fuel + wear) * dt + later[k] + (place - k) * (later[k + 1] - later[k]))
        for j in range(last + 1):
            later[j] = now[j] - now[0]


def charge_prices(options: Options, policy: Policy, pack: Electrics, state: State, pilot: Array, grid: int) -> Array:
    """The worth of a joule in the battery, in joules of fuel, for each step and each gap between SOC levels.

    SOC is the only state. Temperature and the RC pairs enter through the trace of a ``pilot`` trip, as the mean
    temperature and the one resistance that gives its losses.
    """
    current, weights = pilot[T_CURRENT], pilot[T_CURRENT] ** 2 * options.seconds + 1e-12
    drop = np.interp(pilot[T_SOC], np.linspace(0, 1, len(pack.ocv)), pack.ocv) - pilot[T_VOLTS]
    sustained = max(float((current * drop) @ options.seconds / weights.sum()), 1e-6)
    state.nodes[:] = state.x[KELVIN] = np.average(pilot[T_KELVIN], weights=weights)
    count = len(options.seconds)
    limits.refuse_above(count * grid, limits.DP_STATES, "control.dp_grid times the route's steps", "Use fewer levels.")
    levels, prices = np.empty((4, grid)), np.empty((count, grid - 1), np.float32)
    _describe(pack, state, policy, sustained, levels)
    coulombs = pack.charge * pack.parallel
    spare = (np.linspace(policy.soc_low, policy.soc_high, grid) - policy.soc_end) * coulombs * levels[0].mean()
    final = EQUIVALENCE * (_MISS * np.abs(spare) - spare)
    spacing = coulombs * (policy.soc_high - policy.soc_low) / (grid - 1)
    _backward(options, policy._replace(prices=prices), levels, spacing, final, np.empty(grid))
    return prices
