"""The trip kernel: every controller drives this one plant."""

from codesign.battery.circuit import KELVIN, SOC, Electrics, State, open_circuit, refresh, source, step_power
from codesign.battery.thermal import Network, heat_step
from codesign.constants import Array
from codesign.jit import kernel
from codesign.vehicle.controllers.spec import ELECTRIC, Policy, choose
from codesign.vehicle.options import Options, fuel_at

# Rows of the trace. SOC and temperature are at the end of each step; current and voltage are one cell's.
T_SOC, T_KELVIN, T_CURRENT, T_VOLTS, T_BUS, T_FUEL, T_CLIMATE, T_RUNNING = range(8)
_SLOW_S = 10.0  # temperature, and what depends on it, is brought up to date this often


@kernel
def pulse_resistance(pack: Electrics, state: State) -> float:
    """A cell's mean resistance over a minute at 1C, which is how the controllers reckon its loss."""
    cell = source(pack, state, pack.charge / 3600, 60.0)
    return cell.resistance - cell.sag


@kernel
def drive(
    options: Options, policy: Policy, pack: Electrics, net: Network, state: State, ambient: float, trace: Array
) -> tuple[float, float, float, int]:
    """One pass. Gives joules of fuel, of heating and cooling, and of demand that went unmet, and engine starts."""
    cells = pack.series * pack.parallel
    often = 0.0 if net.heater > 0 or policy.mode == ELECTRIC else _SLOW_S
    fuel = climate = unmet = heat = waited = extra = loss = 0.0
    starts, running, refused = 0, False, False
    low, high = policy.soc_low, policy.soc_high
    for i in range(len(options.seconds)):
        dt, soc, stopped = options.seconds[i], state.x[SOC], options.engine_off[i]
        if waited == 0:
            refresh(pack, state)
            loss = (pulse_resistance(pack, state) + pack.link_resistance) / (open_circuit(pack, soc)[0] ** 2 * cells)
        low = policy.soc_end if i == policy.floor_from else low
        high = policy.soc_end if i == policy.ceiling_from else high
        parked = stopped == 0
        refused = refused and stopped < 1e30 and not parked  # once the battery has refused, the engine stays on
        off = stopped < 1e30 and not refused
        drawn = 0.0 if parked else extra
        wanted = max(stopped + drawn, -policy.most_in) if off else choose(options, i, drawn, soc, loss, policy)
        current, volts, warmth, given = step_power(pack, state, wanted, dt, low, high)
        burning = 0.0
        if policy.mode == ELECTRIC:
            unmet += max(wanted - given, 0.0) * dt
        elif not off or given < wanted - 1:
            refused, burning = stopped < 1e30, fuel_at(options, i, given - drawn)
            unmet += max(options.bus[i, 0] + drawn - given, 0.0) * dt
            starts += not running
            off = False
        running = not off
        fuel += burning * dt
        climate += drawn * dt
        heat += warmth * cells * dt
        waited += dt
        if waited >= often or i == len(options.seconds) - 1:
            heater, fan, _ = heat_step(net, state, heat / waited, ambient, waited, not parked, not parked)
            extra, heat, waited = heater + fan, 0.0, 0.0
        trace[T_SOC, i], trace[T_KELVIN, i] = state.x[SOC], state.x[KELVIN]
        if len(trace) > T_CURRENT:
            trace[T_CURRENT, i], trace[T_VOLTS, i], trace[T_BUS, i] = current, volts, given
            trace[T_FUEL, i], trace[T_CLIMATE, i], trace[T_RUNNING, i] = burning, drawn, running
    return fuel + max(starts - 1, 0) * policy.start_fuel, climate, unmet, starts
