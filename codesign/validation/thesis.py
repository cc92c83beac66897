"""The KTH thesis (2017) on a hybrid long-hauler's battery life."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tomli_w

from codesign.battery.pack import nearest_counts
from codesign.constants import HOUR
from codesign.files.source import Source
from codesign.lifetime.evaluate import evaluate
from codesign.lifetime.thesis_method import equivalent_cycle, thesis_life
from codesign.lifetime.trips import compare_strategies, simulate_trip
from codesign.problem.problem import Problem, files_of, load, pack_of
from codesign.validation.check import Check

# For designs 1 to 12. Design 12's DOD is misprinted as 35.5; its C-rate implies 39.5.
COUNTS = [(series, parallel) for series in (177, 150, 130) for parallel in (11, 9, 7, 5)]
PRINTED: dict[str, list[float]] = {
    "pack_kwh": [63.4, 51.8, 40.3, 28.8, 53.7, 43.9, 34.2, 24.4, 46.5, 38.1, 29.6, 21.2],
    "pack_mass_kg": [352, 288, 224, 160, 298, 244, 190, 136, 258, 211, 164, 117],
    "first_trip_dod_pct": [12.9, 15.9, 20.5, 29, 15.3, 18.8, 24.3, 34.2, 17.7, 21.7, 28, 39.5],
    "first_trip_c_rate": [0.104, 0.128, 0.165, 0.233, 0.123, 0.151, 0.195, 0.276, 0.142, 0.175, 0.226, 0.319],
    "peak_cell_charge_a": [7.98, 9.83, 12.76, 18.03, 9.47, 11.66, 15.1, 21.36, 10.98, 13.5, 17.46, 24.85],
    "peak_cell_discharge_a": [10.68, 12.84, 16.19, 22.11, 12.43, 14.96, 18.87, 25.76, 14.18, 17.07, 21.54, 29.4],
    "soc_span_pct": [8.9, 10.9, 14.0, 19.1],
    "trips_optimistic": [134351, 86767, 54801, 21957, 112656, 63577, 36499, 11777, 68651, 48860, 25231, 9826],
    "trips_conservative": [65503, 42309, 23767, 8492, 46437, 29192, 15731, 5539, 33411, 20845, 9819, 4227],
    "last_trip_dod_pct": [15.9, 19.69, 24.7, 33.2, 18.6, 23, 29.2, 39.2, 21.8, 25.9, 31.9, 39.7],
}
_TOLERANCES = dict(zip(PRINTED, (0.01, 0.01, 0.1, 0.1, 0.15, 0.15, 0.2, 0.25, 0.4), strict=False))


def _scaled(problem: Problem, name: str, factor: float) -> Problem:
    """The problem with one of the cell's circuit values scaled, and the pair's capacitance kept."""
    cell = pack_of(problem).cell.model_dump(mode="json", exclude_none=True)
    for key in {"r0_mohm": ["r0_mohm"], "r1_mohm": ["r1_mohm", "tau1_s"], "tau1_s": ["tau1_s"]}[name]:
        cell["circuit"][key] = [value * factor for value in cell["circuit"][key]]
    path = str(Path(f"{name}-{factor}.toml"))
    files_of(problem).sources[path] = Source(path, path, tomli_w.dumps(cell).encode())
    return problem.replace({"pack.cell": path})


def checks() -> Iterator[Check]:
    """The twelve designs, the altitude and sensitivity studies, the sizing, and our controller against DP."""
    problem, group = load("thesis-designs"), "Hybrid long-hauler"
    designs = [problem.replace({"pack.series": series, "pack.parallel": parallel}) for series, parallel in COUNTS]
    ours = [evaluate(design).metrics for design in designs]
    for name, printed in PRINTED.items():
        for number, (published, metrics) in enumerate(zip(printed, ours, strict=False), 1):
            title, predicted = f"design {number}, {name}", name == "trips_conservative"
            yield Check(group, title, published, metrics[name], _TOLERANCES.get(name), True, calibrated=not predicted)
    same = np.argsort(PRINTED["trips_conservative"]) == np.argsort([metrics["trips_conservative"] for metrics in ours])
    yield Check(group, "conservative lives in the printed order", 12, same.sum(), 0)
    for number, (published, metrics) in enumerate(zip(PRINTED["trips_conservative"], ours, strict=True), 1):
        yield Check(
            group,
            f"design {number}, our rainflow life in trips, beside the conservative",
            published,
            metrics["trips_rainflow"],
        )
    for top, published in ((375, 12.9), (280, 8.12), (235, 4.7), (190, 1.31)):
        depth = equivalent_cycle(designs[0].replace({"duty.top_altitude_m": top})).depth
        yield Check(group, f"design 1, DOD with a top altitude of {top} m (%)", published, 100 * depth)
    for name, words, published in (
        ("r0_mohm", "ohmic resistance", -1.0),
        ("r1_mohm", "dynamic resistance", -0.53),
        ("tau1_s", "capacitance", 0),
    ):
        trips = thesis_life(_scaled(designs[3], name, 1.1))["trips_conservative"]
        yield Check(
            group,
            f"design 4, life with 10 % more {words} (%)",
            published,
            100 * (trips / ours[3]["trips_conservative"] - 1),
        )
    counts = np.ravel(nearest_counts(pack_of(problem).cell, 600, 100)).tolist()
    for words, published, count in zip(
        ("series above", "parallel above", "series below", "parallel below"), (177, 11, 176, 10), counts, strict=True
    ):
        yield Check(group, f"sizing 600 V and 100 Ah, {words}", published, count, 0)
    trip = simulate_trip(designs[0]).summary
    yield Check(group, "route, km", 202, trip["distance_km"], 0.01, True, True)
    yield Check(group, "route, hours", 2.485, trip["duration_s"] / HOUR, 0.01, True, True)

    truck, group = load("long-hauler"), "Trip numerics"
    fuel = [simulate_trip(truck.replace({"duty.step_s": step})).summary["fuel_l"] for step in (1, 0.5)]
    yield Check(group, "fuel at half the time step, against the whole (L)", fuel[0], fuel[1], 0.003, True)
    for parallel in (2, 11):
        table = compare_strategies(truck.replace({"pack.parallel": parallel}))[0].set_index("strategy")
        yield Check(
            group,
            f"ECMS's fuel saving against DP's, 177s{parallel}p (L)",
            table["saving_l"]["dp"],
            table["saving_l"]["ecms"],
            0.1,
            True,
        )
