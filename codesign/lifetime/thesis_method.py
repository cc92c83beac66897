"""The KTH thesis's own life estimate, for comparison: one equivalent cycle a trip, and no calendar ageing."""

from dataclasses import dataclass

import numpy as np

from codesign.constants import HOUR, ZERO_C, Array
from codesign.lifetime.assembly import cycle_damage_of_a_life
from codesign.lifetime.trips import Simulation, simulate_trip
from codesign.problem.problem import Problem, pack_of

STEP_TRIPS = 1500  # the thesis updates the pack's capacity after this many trips
_SIMULATED_FADES = 3  # the trip is simulated with a new, a half-worn and a worn pack
_MOST_TRIPS = 1e7  # the life of a pack that is not used
_ROUNDING = 1e-12
_LEAST_TRIPS_LEFT = 1e-9


@dataclass(frozen=True)
class EquivalentCycle:
    """All of a trip's swings of SOC as one cycle.

    Attributes:
        depth: Half the sum of the swings, as a fraction of the capacity.
        c_rate: The thesis's average over the trip, in 1/h.
        pulse_c_rate: The average weighted by throughput, at which the cycle life is read.
        trip: The trip itself.
    """

    depth: float
    c_rate: float
    pulse_c_rate: float
    trip: Simulation


def equivalent_cycle(problem: Problem, health: float = 1.0) -> EquivalentCycle:
    """One trip of a pack with this share of its capacity left."""
    trip = simulate_trip(problem, health)
    swings = np.abs(np.diff(trip.trace["soc_pct"], prepend=trip.summary["soc_start_pct"])) / 100
    c_rates = swings * HOUR / np.diff(trip.trace["time_s"], prepend=0)
    throughput = float(swings.sum())
    return EquivalentCycle(
        depth=throughput / 2,
        c_rate=throughput / (trip.summary["duration_s"] / HOUR),
        pulse_c_rate=float(swings @ c_rates / max(throughput, _ROUNDING)),
        trip=trip,
    )


def thesis_life(problem: Problem) -> dict[str, float]:
    """The thesis's metrics. Its optimistic life is the first trip's cycle life; its conservative one follows fade."""
    fades = np.linspace(0, problem.pack.ageing.allowed_loss, _SIMULATED_FADES)
    cycles = [equivalent_cycle(problem, health=1 - fade) for fade in fades]
    cycle_lives = _cycle_lives(problem, cycles, healths=1 - fades)
    first_trip = cycles[0].trip.summary
    last_trip = cycles[-1].trip.summary
    return {
        "first_trip_dod_pct": 100 * cycles[0].depth,
        "first_trip_c_rate": cycles[0].c_rate,
        "last_trip_dod_pct": 100 * cycles[-1].depth,
        "trips_optimistic": float(cycle_lives[0]),
        "trips_conservative": _conservative_trips(fades, cycle_lives),
        "peak_cell_charge_a": first_trip["peak_cell_charge_a"],
        "peak_cell_discharge_a": first_trip["peak_cell_discharge_a"],
        "soc_span_pct": last_trip["soc_max_pct"] - last_trip["soc_min_pct"],
    }


def _cycle_lives(problem: Problem, cycles: list[EquivalentCycle], healths: Array) -> Array:
    """How many of each equivalent cycle a pack would last, at the first trip's mean temperature."""
    pack = pack_of(problem)
    depths = np.array([cycle.depth for cycle in cycles])
    c_rates = np.array([cycle.pulse_c_rate for cycle in cycles])
    kelvin = cycles[0].trip.trace["temperature_c"].mean() + ZERO_C
    mean_soc = problem.control.soc_target_pct / 100
    damage_per_full_cycle = pack.ageing.cycle_rate(np.minimum(depths, 1), mean_soc, c_rates, kelvin, healths).capacity
    with np.errstate(divide="ignore"):
        return np.minimum(cycle_damage_of_a_life(pack) / (damage_per_full_cycle * depths), _MOST_TRIPS)


def _conservative_trips(fades: Array, cycle_lives: Array) -> float:
    """The thesis's loop, given the cycle life at each fade up to the allowed one.

    Each step fades the pack at the pace that would lose the whole allowed fade over the trips that are left of the
    faded pack's cycle life.
    """
    allowed_fade = float(fades[-1])
    fade = 0.0
    trips = 0.0
    while fade < allowed_fade - _ROUNDING:
        cycle_life = float(np.exp(np.interp(fade, fades, np.log(cycle_lives))))
        trips_left = max(cycle_life - trips, _LEAST_TRIPS_LEFT)
        step_trips = min(STEP_TRIPS, (allowed_fade - fade) / allowed_fade * trips_left)
        fade += step_trips * allowed_fade / trips_left
        trips += step_trips
    return trips
