"""The trip's kernel: every controller drives this one plant."""

import math
from typing import Any, NamedTuple

from codesign.battery.circuit import KELVIN, SOC, Electrics, State, open_circuit, refresh, step_power
from codesign.battery.thermal import Network, heat_step
from codesign.constants import KMH
from codesign.jit import clamp, kernel
from codesign.vehicle.controllers.dp import dp_price
from codesign.vehicle.controllers.ecms import cheapest_power, ecms_price, pulse_resistance
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy, Strategy, planned_soc
from codesign.vehicle.controllers.rule import rule_power
from codesign.vehicle.motion import Motion
from codesign.vehicle.options import FREE_BRAKING, MOST_ASSIST, MOST_CHARGING, EngineUse, Options, fuel_at
from codesign.vehicle.trace import Trace

_THERMAL_STEP_S = 10.0  # temperature, and what depends on it, is brought up to date this often


class Totals(NamedTuple):
    """One pass's sums. Fuel is NaN if a plug-in controller gave no power."""

    fuel_j: float
    unmet_j: float
    engine_starts: int


@kernel
def _within_limits(power: float, options: Options, step: int, thermal_power: float, policy: Policy) -> float:
    """A battery power, held within the controller's caps and then within what the machines can do."""
    capped = clamp(power, -policy.max_charge, policy.max_discharge)
    return clamp(
        capped, options.bus[step, MOST_CHARGING] + thermal_power, options.bus[step, MOST_ASSIST] + thermal_power
    )


@kernel
def _built_in_power(
    options: Options, step: int, thermal_power: float, soc: float, loss_factor: float, policy: Policy
) -> float:
    """The battery power that a built-in controller asks for while the engine runs."""
    if policy.strategy == Strategy.RULE:
        wanted = rule_power(options, step, thermal_power, soc, policy)
        return _within_limits(wanted, options, step, thermal_power, policy)
    if policy.strategy == Strategy.DP:
        price = dp_price(policy, step, soc)
    else:
        price = ecms_price(policy, step, options.progress[step], soc)
        loss_factor *= policy.loss_weight
    least, most = -policy.max_charge, policy.max_discharge
    return cheapest_power(options, step, thermal_power, price, loss_factor, policy.wear, least, most)


@kernel
def _plugin_power(
    plugin: Any, options: Options, motion: Motion, step: int, thermal_power: float, state: State, policy: Policy
) -> float:
    """The battery power that a plug-in asks for, or NaN. Its arguments are the fields of ``Situation``, in order."""
    kw = plugin(
        state.values[SOC],
        planned_soc(policy, options.progress[step]),
        policy.soc_low,
        policy.soc_high,
        motion.shaft_speed[step] * motion.shaft_torque[step] / 1e3,
        (motion.speed[step] + motion.speed[step + 1]) / 2 / KMH,
        options.seconds[step],
        options.progress[step],
        state.values[KELVIN],
        _within_limits(-math.inf, options, step, thermal_power, policy) / 1e3,
        _within_limits(math.inf, options, step, thermal_power, policy) / 1e3,
        (options.bus[step, FREE_BRAKING] + thermal_power) / 1e3,
        min(policy.setting / EQUIVALENCE - 1, 1.0),
    )
    return _within_limits(1e3 * kw, options, step, thermal_power, policy) if math.isfinite(kw) else math.nan


@kernel
def drive(
    options: Options,
    motion: Motion,
    policy: Policy,
    plugin: Any,
    circuit: Electrics,
    network: Network,
    state: State,
    ambient: float,
    trace: Trace,
) -> Totals:
    """One pass over a route, which advances ``state`` and fills ``trace``. ``plugin`` is a function pointer or None."""
    cells = circuit.series * circuit.parallel
    motor_alone = policy.strategy == Strategy.MOTOR_ALONE
    thermal_step_s = 0.0 if network.heater > 0 or motor_alone else _THERMAL_STEP_S
    last_step = len(options.seconds) - 1
    soc_low, soc_high = policy.soc_low, policy.soc_high
    fuel_j = unmet_j = 0.0
    heat_j = since_thermal_step_s = thermal_demand = loss_factor = 0.0
    engine_starts = 0
    engine_running = False
    battery_fell_short = False  # once it has, the engine stays on until it is needed anyway
    trace.soc[0], trace.kelvin[0] = state.values[SOC], state.values[KELVIN]
    for step in range(last_step + 1):
        dt, soc = options.seconds[step], state.values[SOC]
        if since_thermal_step_s == 0:
            refresh(circuit, state)
            cell_ohms = pulse_resistance(circuit, state) + circuit.link_resistance
            loss_factor = cell_ohms / (open_circuit(circuit, soc).volts ** 2 * cells)
        if step == policy.floor_from:
            soc_low = policy.soc_end
        if step == policy.ceiling_from:
            soc_high = policy.soc_end

        engine_use = options.engine_use[step]
        key_on = engine_use != EngineUse.KEY_OFF
        thermal_power = thermal_demand if key_on else 0.0
        battery_fell_short = battery_fell_short and engine_use == EngineUse.MAY_STOP
        engine_on = engine_use == EngineUse.MUST_RUN or battery_fell_short
        if not engine_on:
            wanted = max(options.engine_off_bus[step] + thermal_power, -policy.max_charge)
        elif plugin is None:
            wanted = _built_in_power(options, step, thermal_power, soc, loss_factor, policy)
        else:
            wanted = _plugin_power(plugin, options, motion, step, thermal_power, state, policy)
            if math.isnan(wanted):
                return Totals(math.nan, unmet_j, engine_starts)
        battery = step_power(circuit, state, wanted, dt, soc_low, soc_high)

        fuel_power = 0.0
        if motor_alone:
            unmet_j += max(wanted - battery.bus_watts, 0.0) * dt
        elif engine_on or battery.bus_watts < wanted - 1:
            engine_on = True
            battery_fell_short = engine_use != EngineUse.MUST_RUN
            fuel_power = fuel_at(options, step, battery.bus_watts - thermal_power)
            unmet_j += max(options.bus[step, MOST_CHARGING] + thermal_power - battery.bus_watts, 0.0) * dt
        engine_starts += engine_on and not engine_running
        engine_running = engine_on
        fuel_j += fuel_power * dt

        heat_j += battery.heat * cells * dt
        since_thermal_step_s += dt
        if since_thermal_step_s >= thermal_step_s or step == last_step:
            mean_heat = heat_j / since_thermal_step_s
            drawn = heat_step(network, state, mean_heat, ambient, since_thermal_step_s, key_on, key_on)
            thermal_demand = drawn.heater + drawn.fan
            heat_j = since_thermal_step_s = 0.0

        trace.soc[step + 1], trace.kelvin[step + 1] = state.values[SOC], state.values[KELVIN]
        if len(trace.bus_power):
            trace.cell_current[step] = battery.current
            trace.cell_volts[step] = battery.volts
            trace.bus_power[step] = battery.bus_watts
            trace.fuel_power[step] = fuel_power
            trace.thermal_power[step] = thermal_power
            trace.engine_running[step] = engine_running
    restarts = max(engine_starts - 1, 0)  # the engine-only truck has the first start too
    return Totals(fuel_j + restarts * policy.start_fuel, unmet_j, engine_starts)
