"""A trip's trace and energy balance, summed apart from the kernel that made it."""

import numpy as np
import pandas as pd

from codesign.constants import DIESEL_J_PER_L, GRAVITY, HOUR, KMH, KWH, RPM, ZERO_C, Array
from codesign.vehicle import plant
from codesign.vehicle.controllers.spec import EQUIVALENCE
from codesign.vehicle.machine import Machine
from codesign.vehicle.trip import RouteSimulation, Trip, stored_joules


def _motor_torque(motor: Machine, speed: Array, electric: Array, low: Array, high: Array) -> Array:
    """The torque at which the motor draws this power, by bisection."""
    for _ in range(40):
        middle = (low + high) / 2
        above = speed * middle + motor.watts(speed, middle) > electric
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


def _road(run: RouteSimulation) -> tuple[dict[str, Array], Array]:
    """Watts that go to each part of the road load, and the power that this asks of the gearbox's input."""
    body, motion, steps = run.truck.body, run.motion, run.steps
    start, end, dt = motion.speed[:-1], motion.speed[1:], motion.seconds
    mean = (start + end) / 2
    turning = body.wheel_mass + body.rotor_inertia * body.ratios[motion.gear] ** 2
    road = {
        "drag": body.drag * (start**3 + 4 * mean**3 + end**3) / 6,
        "rolling": body.rolling * body.mass * GRAVITY * np.cos(np.arcsin(steps.slope)) * mean,
        "climbing": body.mass * GRAVITY * steps.slope * mean,
        "kinetic": (body.mass + turning) * (end**2 - start**2) / 2 / dt,
    }
    wheels = np.sum(list(road.values()), axis=0)
    return road, np.where(wheels > 0, wheels / body.efficiency, wheels * body.efficiency)


def audit(run: RouteSimulation, trip: Trip | None) -> tuple[dict[str, float], pd.DataFrame]:
    """A trip's figures and its trace. ``trip`` is None for the engine-only truck.

    Supply is the kernel's fuel and the energy between the first and last SOC. Every use is worked out again here from
    the speeds, the maps and the currents, so the residual is a real check.
    """
    truck, motion, dt = run.truck, run.motion, run.motion.seconds
    uses, asked = _road(run)
    nothing = np.zeros(len(dt))
    running = trip.trace[plant.T_RUNNING] > 0 if trip else ~run.steps.parked
    slipping = running & (motion.shaft < truck.engine.slowest)
    speed = np.where(slipping, truck.engine.slowest, motion.shaft)
    demand = np.where(slipping, np.maximum(motion.torque, 0), motion.torque)
    uses["auxiliary"] = np.where(run.steps.parked, 0.0, run.auxiliary)
    motor, belt, fuel, bus = nothing, uses["auxiliary"] / np.maximum(speed, 1), nothing, nothing
    if trip:
        current, volts, bus, fuel, uses["heating_and_cooling"] = trip.trace[plant.T_CURRENT : plant.T_RUNNING]
        low, high = truck.motor.envelope(speed)
        low, high = np.where(running, low, np.clip(demand, low, 0)), np.where(running, high, np.maximum(demand, 0))
        motor = _motor_torque(truck.motor, speed, bus - uses["auxiliary"] - uses["heating_and_cooling"], low, high)
        cells, belt, soc = trip.pack.series * trip.pack.parallel, nothing, trip.history.soc
        rested = np.interp((soc[1:] + soc[:-1]) / 2, np.linspace(0, 1, len(trip.pack.ocv)), trip.pack.ocv)
        uses["motor_loss"] = np.where(run.steps.parked, 0.0, truck.motor.watts(speed, motor))
        uses["inverter_loss"] = current**2 * trip.pack.link_resistance * cells
        uses["battery_loss"] = current * (rested - volts) * cells
    else:
        fuel = run.engine_only
    engine = np.where(running, np.clip(demand + belt - motor, *truck.engine.envelope(speed)), 0.0)
    uses["engine_loss"] = np.where(running, truck.engine.watts(speed, engine) - speed * engine, 0.0)
    uses["clutch_loss"] = (speed - motion.shaft) * demand
    shaft = motion.shaft * (engine + motor - belt)
    through = np.where(shaft > 0, shaft * truck.body.efficiency, shaft / truck.body.efficiency)
    uses["gearbox_loss"] = shaft - through
    wheels = np.where(asked > 0, asked * truck.body.efficiency, asked / truck.body.efficiency)
    uses["brake"] = np.where(wheels < 0, np.maximum(through - wheels, 0), 0.0)
    joules = {name: float(watts @ dt) for name, watts in uses.items()}
    starts = trip.starts if trip else int(running[0] + (running[1:] & ~running[:-1]).sum())
    burnt = trip.fuel if trip else float(fuel @ dt)
    joules["engine_loss"] += max(starts - 1, 0) * trip.policy.start_fuel if trip else 0.0
    drained = stored_joules(trip.pack, soc[0]) - stored_joules(trip.pack, soc[-1]) if trip else 0.0
    out = float(np.maximum(bus, 0) @ dt)
    km, hours = run.metres / 1e3, dt[~run.steps.parked].sum() / HOUR
    litres = (0.0 if truck.electric else burnt + EQUIVALENCE * drained) / DIESEL_J_PER_L
    figures = {
        "distance_km": km,
        "duration_s": run.time[-1],
        "time_lost_s": max(run.time[-1] - run.route.duration, 0.0),
        "fuel_l": litres,
        "fuel_burnt_l": burnt / DIESEL_J_PER_L,
        "fuel_l_per_100km": 100 * litres / km,
        "soc_start_pct": 100 * soc[0] if trip else 0.0,
        "soc_end_pct": 100 * soc[-1] if trip else 0.0,
        "battery_out_kwh": out / KWH,
        "battery_in_kwh": (out - float(bus @ dt)) / KWH,
        "battery_net_kwh_per_km": drained / KWH / km,
        "gear_changes_per_hour": np.count_nonzero(np.diff(motion.gear)) / hours,
        "engine_starts_per_hour": starts / hours,
        **{f"{name}_kwh": amount / KWH for name, amount in joules.items()},
        "energy_residual_pct": 100 * abs(burnt + drained - sum(joules.values())) / max(burnt + out, 1.0),
    }
    trace = {
        "time_s": run.time[1:],
        "distance_km": np.cumsum(run.steps.metres) / 1e3,
        "speed_kmh": motion.speed[1:] / KMH,
        "target_speed_kmh": run.steps.speed[1:] / KMH,
        "altitude_m": run.route.altitude[0] + np.cumsum(run.steps.metres * run.steps.slope),
        "gear": motion.gear + 1,
        "engine_rpm": np.where(running, speed / RPM, 0.0),
        "engine_kw": speed * engine / 1e3,
        "motor_kw": speed * motor / 1e3,
        "brake_kw": uses["brake"] / 1e3,
        "fuel_kw": fuel / 1e3,
    }
    if trip:
        trace |= {
            "battery_kw": bus / 1e3,
            "current_a": current * trip.pack.parallel,
            "voltage_v": volts * trip.pack.series,
            "soc_pct": 100 * soc[1:],
            "temperature_c": trip.history.kelvin[1:] - ZERO_C,
        }
        figures |= {
            "soc_min_pct": 100 * soc.min(),
            "soc_max_pct": 100 * soc.max(),
            "peak_cell_discharge_a": current.max(),
            "peak_cell_charge_a": -current.min(),
            "temperature_start_c": trip.history.kelvin[0] - ZERO_C,
            "temperature_end_c": trip.history.kelvin[-1] - ZERO_C,
            "unmet_kwh": trip.unmet / KWH,
        }
    return {name: float(value) for name, value in figures.items()}, pd.DataFrame(trace)
