"""Ramesh Babu's electric truck in a cold climate (2022)."""

from collections.abc import Iterator
from typing import NamedTuple

from codesign.lifetime.trips import simulate_trip
from codesign.problem.loading import load
from codesign.problem.problem import Problem
from codesign.validation.check import Check, Kind

GROUP = "Cold climate"
NOTE = (
    "The cell and the pack's geometry are assumed. Motor, auxiliaries and the cell's cold resistance are "
    "calibrated on the bare pack. The savings also depend on the bare casing's loss, which the paper does not "
    "print. It is 4 W/(m² K) as for every pack, but that value was chosen with the savings in view (at 2.7, the "
    "one at −25 °C misses by 2.9 points), so they count as calibrated, by that one number. A saving "
    "smaller than the tolerance is only shown, because insulation that did nothing would pass."
)


class _Insulation(NamedTuple):
    """A layer as the paper names it, and the energy that it saves at each temperature of the air, in °C."""

    name: str
    millimetres: float
    saving_pct: dict[int, float]


_INSULATIONS = (
    _Insulation("12.7 mm", 12.7, {25: -0.03, 10: 0.85, 0: 2.53, -10: 4.74, -25: 9.08}),
    _Insulation("1 m²K/W", 27.0, {0: 3.0, -10: 6.0, -25: 12.0}),
)
_MILD_C = 25
_SAVING_TOLERANCE_POINTS = 2


def checks() -> Iterator[Check]:
    """Consumption when mild and when cold, and what insulation saves."""
    problem = load("cold-climate")
    mild = _kwh_per_km(problem, _MILD_C)
    yield Check(GROUP, "consumption at 25 °C (kWh/km)", 0.83, mild, Kind.CALIBRATED, tolerance=0.1, relative=True)

    one_cycle = problem.replace({"duty.park_hours": 0.0, "duty.laps": 1, "pack.thermal.heater_kw": 0})
    warm = _kwh_per_km(one_cycle.replace({"duty.start_temperature_c": _MILD_C}), _MILD_C)
    cold = _kwh_per_km(one_cycle.replace({"duty.start_temperature_c": -10}), -10)
    name = "one cycle from −10 °C without heating, against 25 °C (% more)"
    yield Check(GROUP, name, 18.7, 100 * (cold / warm - 1), Kind.CALIBRATED, tolerance=5)

    for insulation in _INSULATIONS:
        for celsius, published in insulation.saving_pct.items():
            bare = _kwh_per_km(problem, celsius)
            insulated = _kwh_per_km(problem, celsius, insulation.millimetres)
            name = f"saving of {insulation.name} at {celsius} °C (%)"
            kind = Kind.CALIBRATED if celsius < _MILD_C else Kind.PAPER_MODEL
            tolerance = _SAVING_TOLERANCE_POINTS if abs(published) > _SAVING_TOLERANCE_POINTS else None
            yield Check(GROUP, name, published, 100 * (1 - insulated / bare), kind, tolerance)


def _kwh_per_km(problem: Problem, ambient_c: float, insulation_mm: float = 0) -> float:
    changed = problem.replace({"duty.ambient_c": ambient_c, "pack.thermal.insulation_mm": insulation_mm})
    return simulate_trip(changed).summary["battery_net_kwh_per_km"]
