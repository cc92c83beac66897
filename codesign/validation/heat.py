"""Ramesh Babu's cold-climate truck (2022), and the radial model of Faraji-Niri and others (2020)."""

from collections.abc import Iterator

import numpy as np

from codesign.battery.cell import load_cell
from codesign.battery.radial import radial_model
from codesign.study.problem import load
from codesign.study.trips import simulate_trip
from codesign.validation.check import Check


def checks() -> Iterator[Check]:
    """Consumption, insulation's saving, and the steady radial profile."""
    problem, group = load("cold-climate"), "Cold climate"

    def used(celsius: float, millimetres: float = 0, **more: float) -> float:
        keys = {"duty.ambient_c": celsius, "pack.thermal.insulation_mm": millimetres}
        trip = simulate_trip(problem.replace(keys | {path.replace("__", "."): value for path, value in more.items()}))
        return trip.summary["battery_net_kwh_per_km"]

    yield Check(group, "consumption at 25 °C (kWh/km)", 0.83, used(25), 0.1, True, True)
    warm, cold = (
        used(c, duty__start_temperature_c=c, duty__park_hours=0, duty__laps=1, pack__thermal__heater_kw=0)
        for c in (25, -10)
    )
    yield Check(
        group,
        "one cycle from −10 °C without heating, against 25 °C (% more)",
        18.7,
        100 * (cold / warm - 1),
        5,
        calibrated=True,
    )
    for celsius, published in ((25, -0.03), (10, 0.85), (0, 2.53), (-10, 4.74), (-25, 9.08)):
        yield Check(
            group,
            f"saving of 12.7 mm at {celsius} °C (%)",
            published,
            100 * (1 - used(celsius, 12.7) / used(celsius)),
            2,
        )
    for celsius, published in ((0, 3), (-10, 6), (-25, 12)):
        yield Check(
            group, f"saving of 1 m²K/W at {celsius} °C (%)", published, 100 * (1 - used(celsius, 27) / used(celsius)), 2
        )

    model, inputs = radial_model(load_cell("nmc-21700")), np.array([1.0, 25.0])
    states = np.linalg.solve(model.rates[:, :2], -model.rates[:, 2:] @ inputs)
    core, surface = model.outputs @ np.append(states, inputs)
    for name, exact, ours in (("surface", 39.436, surface), ("mean", 40.620, states[0]), ("core", 41.804, core)):
        yield Check("Radial heat flow", f"steady {name} temperature at 1 W and 25 °C (°C)", exact, ours, 0.002)
