"""The KTH thesis's own life estimate, for comparison: one equivalent cycle a trip, and no calendar ageing."""

from dataclasses import dataclass

import numpy as np

from codesign.constants import HOUR, ZERO_C
from codesign.lifetime.trips import Simulation, simulate_trip
from codesign.problem.problem import Problem, pack_of

STEP_TRIPS = 1500
_MOST_TRIPS = 1e7


@dataclass(frozen=True)
class EquivalentCycle:
    """All of a trip's swings as one cycle.

    ``c_rate`` is the thesis's trip average; the chart is read at the pulses'.
    """

    depth: float
    c_rate: float
    pulse_c_rate: float
    trip: Simulation


def equivalent_cycle(problem: Problem, health: float = 1.0) -> EquivalentCycle:
    """One trip of a pack with this share of its capacity left."""
    trip = simulate_trip(problem, health)
    swings = np.abs(np.diff(trip.trace["soc_pct"], prepend=trip.summary["soc_start_pct"])) / 100
    rates = swings * HOUR / np.diff(trip.trace["time_s"], prepend=0)
    depth = float(swings.sum() / 2)
    pulses = float(swings @ rates / max(swings.sum(), 1e-12))
    return EquivalentCycle(depth, depth / (trip.summary["duration_s"] / HOUR / 2), pulses, trip)


def thesis_life(problem: Problem) -> dict[str, float]:
    """The optimistic life is the first trip's cycle life. The conservative one comes from the thesis's loop.

    Each step of that loop loses the whole allowed fade over the trips that the chart has left for the faded pack.
    """
    ageing = pack_of(problem).ageing
    allowed = 1 - ageing.settings.end_of_life_pct / 100
    losses = np.linspace(0, allowed, 3)
    cycles = [equivalent_cycle(problem, 1 - loss) for loss in losses]
    depths, rates = np.array([(cycle.depth, cycle.pulse_c_rate) for cycle in cycles]).T
    kelvin = cycles[0].trip.trace["temperature_c"].mean() + ZERO_C
    damage = ageing.per_throughput(
        np.minimum(depths, 1), problem.control.soc_target_pct / 100, rates, kelvin, 1 - losses
    )[0]
    chart = np.minimum(allowed ** (1 / ageing.exponents[1]) / np.maximum(damage * depths, 1e-300), _MOST_TRIPS)
    loss = trips = 0.0
    while loss < allowed - 1e-12:
        left = max(float(np.exp(np.interp(loss, losses, np.log(chart)))) - trips, 1e-9)
        step = min(STEP_TRIPS, (allowed - loss) / allowed * left)
        loss, trips = loss + step * allowed / left, trips + step
    first, last = cycles[0].trip.summary, cycles[-1].trip.summary
    return {
        "first_trip_dod_pct": 100 * cycles[0].depth,
        "first_trip_c_rate": cycles[0].c_rate,
        "last_trip_dod_pct": 100 * cycles[-1].depth,
        "trips_optimistic": float(chart[0]),
        "trips_conservative": trips,
        "peak_cell_charge_a": first["peak_cell_charge_a"],
        "peak_cell_discharge_a": first["peak_cell_discharge_a"],
        "soc_span_pct": last["soc_max_pct"] - last["soc_min_pct"],
    }
