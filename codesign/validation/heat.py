"""Ramesh Babu's cold-climate truck (2022), and the radial model of Faraji-Niri and others (2020)."""

from collections.abc import Iterator

import numpy as np

from codesign.battery.cell import load_cell
from codesign.battery.radial import radial_model
from codesign.lifetime.trips import simulate_trip
from codesign.problem.problem import load
from codesign.validation.check import Check

_SAVINGS_PCT = {  # by insulation, and then by the air's temperature
    ("12.7 mm", 12.7): {25: -0.03, 10: 0.85, 0: 2.53, -10: 4.74, -25: 9.08},
    ("1 m²K/W", 27.0): {0: 3.0, -10: 6.0, -25: 12.0},
}


def checks() -> Iterator[Check]:
    """Consumption, insulation's saving, and the steady radial profile."""
    problem, group = load("cold-climate"), "Cold climate"

    def used(celsius: float, millimetres: float = 0, more: dict[str, float] | None = None) -> float:
        keys = {"duty.ambient_c": celsius, "pack.thermal.insulation_mm": millimetres} | (more or {})
        return simulate_trip(problem.replace(keys)).summary["battery_net_kwh_per_km"]

    yield Check(group, "consumption at 25 °C (kWh/km)", 0.83, used(25), 0.1, relative=True, calibrated=True)
    one_cycle = {"duty.park_hours": 0.0, "duty.laps": 1, "pack.thermal.heater_kw": 0}
    warm, cold = (used(celsius, more=one_cycle | {"duty.start_temperature_c": celsius}) for celsius in (25, -10))
    name = "one cycle from −10 °C without heating, against 25 °C (% more)"
    yield Check(group, name, 18.7, 100 * (cold / warm - 1), 5, calibrated=True)
    for (words, millimetres), savings in _SAVINGS_PCT.items():
        for celsius, published in savings.items():
            saving = 100 * (1 - used(celsius, millimetres) / used(celsius))
            yield Check(group, f"saving of {words} at {celsius} °C (%)", published, saving, 2, calibrated=celsius < 25)

    model, inputs = radial_model(load_cell("nmc-21700")), np.array([1.0, 25.0])
    states = np.linalg.solve(model.rates[:, :2], -model.rates[:, 2:] @ inputs)
    core, surface = model.outputs @ np.append(states, inputs)
    for name, exact, ours in (("surface", 39.436, surface), ("mean", 40.620, states[0]), ("core", 41.804, core)):
        yield Check("Radial heat flow", f"steady {name} temperature at 1 W and 25 °C (°C)", exact, ours, 0.002)
