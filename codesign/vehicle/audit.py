"""A trip's trace and energy balance, summed apart from the kernel that made it.

Supply is the kernel's fuel, and the energy between the first and last SOC. Every use is worked out again here from the
speeds, the maps and the currents, so the residual is a real check.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.constants import DIESEL_J_PER_L, GRAVITY, HOUR, KMH, KWH, RPM, ZERO_C, Array
from codesign.vehicle.controllers.policy import EQUIVALENCE
from codesign.vehicle.driveline import lost_torque
from codesign.vehicle.machine import Machine
from codesign.vehicle.stored_energy import stored_joules
from codesign.vehicle.trip import RouteSimulation, Trip

_PULLING_NM = 0.01  # more than the rounding of a motor that only turns


class _Machines(NamedTuple):
    """What the machines did in each step, in rad/s and Nm. They turn faster than the gearbox while the clutch slips."""

    engine_running: Array
    gear: Array
    shaft_speed: Array  # the gearbox's input
    speed: Array
    engine_torque: Array
    motor_torque: Array
    belt_torque: Array  # for the auxiliaries of a truck without a pack


def _torque_drawing(motor: Machine, speed: Array, electric_power: Array, low: Array, high: Array) -> Array:
    """The torque at which the motor draws this power, by bisection."""
    for _ in range(40):
        middle = (low + high) / 2
        too_high = speed * middle + motor.watts(speed, middle) > electric_power
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    return (low + high) / 2


def _road_load(simulation: RouteSimulation, gear: Array, engine_running: Array) -> dict[str, Array]:
    """Watts that go to each part of the road load."""
    vehicle, motion, slope = simulation.truck.vehicle, simulation.motion, simulation.steps.slope
    body = vehicle.body
    start, end = motion.speed[:-1], motion.speed[1:]
    mean_speed = (start + end) / 2
    weight = body.mass * GRAVITY
    rotor_inertia = vehicle.motor_inertia + vehicle.engine_inertia * engine_running
    turning_mass = body.wheel_mass + rotor_inertia * vehicle.driveline.ratios[gear] ** 2
    drag_factor = np.interp(mean_speed, body.drag_speed_step * np.arange(len(body.drag_factors)), body.drag_factors)
    return {
        "drag": drag_factor * (start**3 + 4 * mean_speed**3 + end**3) / 6,
        "rolling": body.rolling_coefficient * weight * np.cos(np.arcsin(slope)) * mean_speed,
        "climbing": weight * slope * mean_speed,
        "kinetic": (body.mass + turning_mass) * (end**2 - start**2) / 2 / motion.seconds,
    }


def _demand(simulation: RouteSimulation, gear: Array, shaft_speed: Array, at_wheels: Array) -> Array:
    """The torque at the gearbox's input that gives this power at the wheels, by substitution."""
    delivered = at_wheels / np.maximum(shaft_speed, 1e-9)
    torque = delivered
    for _ in range(60):
        needed = delivered + lost_torque(simulation.truck.driveline.loss, gear, shaft_speed, torque)
        improved = (torque + 3 * needed) / 4  # damped, so that it cannot swing about a kink in the loss
        settled = np.abs(improved - torque).max() < 1e-3
        torque = improved
        if settled:
            break
    return np.where(shaft_speed > 0, torque, 0.0)


def _machines(
    simulation: RouteSimulation, trip: Trip | None, gear: Array, running: Array, at_wheels: Array, auxiliary: Array
) -> _Machines:
    truck, motion = simulation.truck, simulation.motion
    shaft_speed = (motion.speed[:-1] + motion.speed[1:]) / 2 * truck.driveline.ratios[gear]
    demand = _demand(simulation, gear, shaft_speed, at_wheels)
    idling = running & ((shaft_speed < truck.engine.min_speed) | (motion.eco_rolling & (trip is None)))
    speed = np.where(idling, truck.engine.min_speed, shaft_speed)
    demand = np.where(idling, np.maximum(demand, 0), demand)
    motor_torque = belt_torque = np.zeros(len(speed))
    if trip:
        min_torque, max_torque = truck.motor.envelope(speed)
        low = np.where(running, min_torque, np.clip(demand, min_torque, 0))
        high = np.where(running, max_torque, np.maximum(demand, 0))
        to_motor = trip.trace.bus_power - auxiliary - trip.trace.thermal_power
        motor_torque = _torque_drawing(truck.motor, speed, to_motor, low, high)
    else:
        belt_torque = auxiliary / np.maximum(speed, 1)
    engine_torque = np.where(running, np.clip(demand + belt_torque - motor_torque, *truck.engine.envelope(speed)), 0.0)
    return _Machines(running, gear, shaft_speed, speed, engine_torque, motor_torque, belt_torque)


def _electric_losses(simulation: RouteSimulation, trip: Trip, machines: _Machines) -> dict[str, Array]:
    circuit, trace = trip.circuit, trip.trace
    cells = circuit.series * circuit.parallel
    mean_soc = (trace.soc[1:] + trace.soc[:-1]) / 2
    rested_volts = np.interp(mean_soc, np.linspace(0, 1, len(circuit.ocv)), circuit.ocv)
    motor_loss = simulation.truck.motor.watts(machines.speed, machines.motor_torque)
    return {
        "heating_and_cooling": trace.thermal_power,
        "motor_loss": np.where(simulation.steps.parked, 0.0, motor_loss),
        "inverter_loss": trace.cell_current**2 * circuit.link_resistance * cells,
        "battery_loss": trace.cell_current * (rested_volts - trace.cell_volts) * cells,
    }


def _mechanical_losses(simulation: RouteSimulation, machines: _Machines, at_wheels: Array) -> dict[str, Array]:
    truck, shaft_speed = simulation.truck, machines.shaft_speed
    fuel = truck.engine.watts(machines.speed, machines.engine_torque)
    torque = machines.engine_torque + machines.motor_torque - machines.belt_torque
    driveline_loss = shaft_speed * lost_torque(truck.driveline.loss, machines.gear, shaft_speed, torque)
    out_of_axle = shaft_speed * torque - driveline_loss
    return {
        "engine_loss": np.where(machines.engine_running, fuel - machines.speed * machines.engine_torque, 0.0),
        "clutch_loss": (machines.speed - shaft_speed) * torque,
        "gearbox_loss": driveline_loss,
        "brake": np.where(at_wheels < 0, np.maximum(out_of_axle - at_wheels, 0), 0.0),
    }


def _trace_table(simulation: RouteSimulation, trip: Trip | None, machines: _Machines, brake: Array) -> pd.DataFrame:
    steps, motion = simulation.steps, simulation.motion
    columns = {
        "time_s": simulation.time[1:],
        "distance_km": np.cumsum(steps.metres) / 1e3,
        "speed_kmh": motion.speed[1:] / KMH,
        "target_speed_kmh": steps.speed[1:] / KMH,
        "altitude_m": simulation.route.altitude[0] + np.cumsum(steps.metres * steps.slope),
        "gear": machines.gear + 1,
        "engine_rpm": np.where(machines.engine_running, machines.speed / RPM, 0.0),
        "engine_kw": machines.speed * machines.engine_torque / 1e3,
        "motor_kw": machines.speed * machines.motor_torque / 1e3,
        "brake_kw": brake / 1e3,
        "fuel_kw": (trip.trace.fuel_power if trip else simulation.engine_only_fuel) / 1e3,
    }
    if trip:
        columns |= {
            "battery_kw": trip.trace.bus_power / 1e3,
            "current_a": trip.trace.cell_current * trip.circuit.parallel,
            "voltage_v": trip.trace.cell_volts * trip.circuit.series,
            "soc_pct": 100 * trip.trace.soc[1:],
            "temperature_c": trip.trace.kelvin[1:] - ZERO_C,
        }
    return pd.DataFrame(columns)


def _pack_figures(trip: Trip) -> dict[str, float]:
    trace = trip.trace
    return {
        "soc_min_pct": 100 * trace.soc.min(),
        "soc_max_pct": 100 * trace.soc.max(),
        "peak_cell_discharge_a": trace.cell_current.max(),
        "peak_cell_charge_a": -trace.cell_current.min(),
        "temperature_start_c": trace.kelvin[0] - ZERO_C,
        "temperature_end_c": trace.kelvin[-1] - ZERO_C,
        "unmet_kwh": trip.unmet_j / KWH,
    }


def audit(simulation: RouteSimulation, trip: Trip | None) -> tuple[dict[str, float], pd.DataFrame]:
    """A trip's figures and its trace. ``trip`` holds a full trace, or is None for the engine-only truck."""
    seconds, parked = simulation.motion.seconds, simulation.steps.parked
    gear = trip.trace.gear.astype(int) if trip else simulation.motion.gear
    running = trip.trace.engine_running > 0 if trip else ~parked
    uses = _road_load(simulation, gear, running)
    at_wheels = np.sum(list(uses.values()), axis=0)
    uses["auxiliary"] = np.where(parked, 0.0, simulation.truck.auxiliary_w)
    machines = _machines(simulation, trip, gear, running, at_wheels, uses["auxiliary"])
    if trip:
        uses |= _electric_losses(simulation, trip, machines)
    uses |= _mechanical_losses(simulation, machines, at_wheels)
    used_j = {name: float(watts @ seconds) for name, watts in uses.items()}

    starts = int(np.count_nonzero(np.diff(machines.engine_running.astype(int), prepend=0) > 0))
    soc_start = soc_end = drained_j = battery_out_j = battery_in_j = 0.0
    if trip:
        burnt_j = trip.fuel_j
        used_j["engine_loss"] += max(starts - 1, 0) * trip.policy.start_fuel
        soc_start, soc_end = trip.trace.soc[[0, -1]]
        drained_j = stored_joules(trip.circuit, soc_start) - stored_joules(trip.circuit, soc_end)
        battery_out_j = float(np.maximum(trip.trace.bus_power, 0) @ seconds)
        battery_in_j = float(np.maximum(-trip.trace.bus_power, 0) @ seconds)
    else:
        burnt_j = simulation.engine_only_fuel_j

    km = simulation.metres / 1e3
    hours_with_key_on = seconds[~parked].sum() / HOUR
    litres = (burnt_j + EQUIVALENCE * drained_j) / DIESEL_J_PER_L if simulation.truck.powertrain.has_engine else 0.0
    electric = ~running & (machines.motor_torque > _PULLING_NM) if simulation.truck.powertrain.has_engine else ~running
    residual_j = burnt_j + drained_j - sum(used_j.values())
    figures = {
        "distance_km": km,
        "duration_s": simulation.time[-1],
        "time_lost_s": simulation.time_lost_s,
        "fuel_l": litres,
        "fuel_burnt_l": burnt_j / DIESEL_J_PER_L,
        "fuel_l_per_100km": 100 * litres / km,
        "soc_start_pct": 100 * soc_start,
        "soc_end_pct": 100 * soc_end,
        "battery_out_kwh": battery_out_j / KWH,
        "battery_in_kwh": battery_in_j / KWH,
        "battery_net_kwh_per_km": drained_j / KWH / km,
        "gear_changes_per_hour": np.count_nonzero(np.diff(gear)) / hours_with_key_on,
        "engine_starts_per_hour": starts / hours_with_key_on,
        **{f"{name}_kwh": joules / KWH for name, joules in used_j.items()},
        "driveline_loss_kwh": used_j["gearbox_loss"] / KWH,  # the same: gearbox, axle and retarder
        "electric_km": simulation.steps.metres[electric].sum() / 1e3,
        "energy_residual_pct": 100 * abs(residual_j) / max(burnt_j + battery_out_j, 1.0),
        **(_pack_figures(trip) if trip else {}),
    }
    table = _trace_table(simulation, trip, machines, uses["brake"])
    return {name: float(value) for name, value in figures.items()}, table
