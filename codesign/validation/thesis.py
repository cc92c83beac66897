"""The KTH thesis (2017) on a hybrid long-hauler's battery life."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import tomli_w

from codesign.battery.cell import Cell
from codesign.battery.pack import nearest_counts
from codesign.constants import HOUR
from codesign.lifetime.evaluate import evaluate
from codesign.lifetime.thesis_method import equivalent_cycle, thesis_life
from codesign.lifetime.trips import simulate_trip
from codesign.problem.loading import load
from codesign.problem.problem import Problem, pack_of
from codesign.validation.check import Check, Kind

GROUP = "Hybrid long-hauler"
NOTE = (
    "Every figure of the thesis is simulated, and it prints no route, truck or cycle-life chart. The route and the "
    "controller are calibrated to its battery duty, and the chart to its optimistic lives; only the conservative "
    "lives are predicted. The last trip's DOD is the conservative life's. It has the first trip's tolerance, and "
    "counts as calibrated because it follows from that DOD and the fade. Ours is taken at 80 % of capacity, and the "
    "thesis's at its last step of 1,500 trips before that, so ours is higher where the life is short. Design 12's "
    "DODs are printed as 35.5 and 39.7 %, which its C-rates contradict; we use the 39.5 and 44.1 % that those imply. "
    "The thesis's DOD falls further on flat ground than ours, because our controller also shifts the engine's load "
    "and runs the auxiliaries from the pack. Its life falls as resistance rises, and ours rises slightly, because a "
    "lossier pack recovers less under the same power cap and is used less. Our rainflow life counts each swing at its "
    "own depth, adds calendar ageing, and stops at 100 years."
)


class _Sensitivity(NamedTuple):
    """A value of the circuit that is raised by 10 %, the cell file's keys that raise it, and the change in life."""

    name: str
    keys: tuple[str, ...]
    life_change_pct: float


# For designs 1 to 12; the SOC's span is printed for the first four.
# Design 12's DODs are misprinted as 35.5 and 39.7; its C-rates, 0.319 and 0.355, imply 39.5 and 44.1.
_COUNTS = [(series, parallel) for series in (177, 150, 130) for parallel in (11, 9, 7, 5)]
_PRINTED: dict[str, list[float]] = {
    "first_trip_dod_pct": [12.9, 15.9, 20.5, 29, 15.3, 18.8, 24.3, 34.2, 17.7, 21.7, 28, 39.5],
    "first_trip_c_rate": [0.104, 0.128, 0.165, 0.233, 0.123, 0.151, 0.195, 0.276, 0.142, 0.175, 0.226, 0.319],
    "peak_cell_charge_a": [7.98, 9.83, 12.76, 18.03, 9.47, 11.66, 15.1, 21.36, 10.98, 13.5, 17.46, 24.85],
    "peak_cell_discharge_a": [10.68, 12.84, 16.19, 22.11, 12.43, 14.96, 18.87, 25.76, 14.18, 17.07, 21.54, 29.4],
    "soc_span_pct": [8.9, 10.9, 14.0, 19.1],
    "trips_optimistic": [134351, 86767, 54801, 21957, 112656, 63577, 36499, 11777, 68651, 48860, 25231, 9826],
    "trips_conservative": [65503, 42309, 23767, 8492, 46437, 29192, 15731, 5539, 33411, 20845, 9819, 4227],
    "last_trip_dod_pct": [15.9, 19.69, 24.7, 33.2, 18.6, 23, 29.2, 39.2, 21.8, 25.9, 31.9, 44.1],
}
_RELATIVE_TOLERANCES = {
    "first_trip_dod_pct": 0.1,
    "last_trip_dod_pct": 0.1,
    "first_trip_c_rate": 0.1,
    "peak_cell_charge_a": 0.15,
    "peak_cell_discharge_a": 0.15,
    "soc_span_pct": 0.2,
    "trips_optimistic": 0.25,
    "trips_conservative": 0.4,
}
_PREDICTED = "trips_conservative"  # the others were calibrated, or follow from one that was
_ROUTE_TOP_M = 375
_DOD_PCT_BY_TOP_ALTITUDE_M = {_ROUTE_TOP_M: 12.9, 280: 8.12, 235: 4.7, 190: 1.31}
_SENSITIVITIES = (
    _Sensitivity("ohmic resistance", ("r0_mohm",), -1.0),
    _Sensitivity("dynamic resistance", ("r1_mohm", "tau1_s"), -0.53),  # τ = RC, and the capacitance is kept
    _Sensitivity("capacitance", ("tau1_s",), 0),
)
_SENSITIVITY_FACTOR = 1.1

MetricsByDesign = Mapping[int, Mapping[str, float]]


def checks() -> Iterator[Check]:
    """The twelve designs, the studies of altitude and of sensitivity, the sizing and the route."""
    problem = load("thesis-designs")
    designs = {
        number: problem.replace({"pack.series": series, "pack.parallel": parallel})
        for number, (series, parallel) in enumerate(_COUNTS, start=1)
    }
    metrics = {number: evaluate(design).metrics for number, design in designs.items()}
    yield from _printed_metrics(metrics)
    yield from _lives(metrics)
    yield from _altitudes(designs[1])
    yield from _sensitivities(designs[4], metrics[4]["trips_conservative"])
    yield from _sizing(pack_of(problem).cell)
    yield from _route(designs[1])


def _printed_metrics(metrics: MetricsByDesign) -> Iterator[Check]:
    for metric, printed in _PRINTED.items():
        for number, published in enumerate(printed, start=1):
            yield Check(
                GROUP,
                f"design {number}, {metric}",
                published,
                metrics[number][metric],
                Kind.PAPER_MODEL if metric == _PREDICTED else Kind.CALIBRATED,
                tolerance=_RELATIVE_TOLERANCES[metric],
                relative=True,
            )


def _lives(metrics: MetricsByDesign) -> Iterator[Check]:
    """The order of the conservative lives, and our own method's life beside each."""
    printed = _PRINTED["trips_conservative"]
    computed = [design["trips_conservative"] for design in metrics.values()]
    in_same_place = np.argsort(printed) == np.argsort(computed)
    name = "conservative lives in the printed order"
    yield Check(GROUP, name, len(printed), in_same_place.sum(), Kind.PAPER_MODEL, tolerance=0)
    for number, published in enumerate(printed, start=1):
        name = f"design {number}, our rainflow life in trips, beside the conservative"
        yield Check(GROUP, name, published, metrics[number]["trips_rainflow"], Kind.PAPER_MODEL)


def _altitudes(design: Problem) -> Iterator[Check]:
    for top_m, published in _DOD_PCT_BY_TOP_ALTITUDE_M.items():
        depth = equivalent_cycle(design.replace({"duty.top_altitude_m": top_m})).depth
        kind = Kind.CALIBRATED if top_m == _ROUTE_TOP_M else Kind.PAPER_MODEL
        yield Check(GROUP, f"design 1, DOD with a top altitude of {top_m} m (%)", published, 100 * depth, kind)


def _sensitivities(design: Problem, usual_trips: float) -> Iterator[Check]:
    for sensitivity in _SENSITIVITIES:
        change_pct = 100 * (_trips_with_raised(design, sensitivity.keys) / usual_trips - 1)
        name = f"design 4, life with 10 % more {sensitivity.name} (%)"
        yield Check(GROUP, name, sensitivity.life_change_pct, change_pct, Kind.PAPER_MODEL)


def _trips_with_raised(design: Problem, keys: Sequence[str]) -> float:
    """The conservative life of a design whose cell has these values of its circuit raised."""
    cell = pack_of(design).cell.model_dump(mode="json", exclude_none=True)
    for key in keys:
        cell["circuit"][key] = [value * _SENSITIVITY_FACTOR for value in cell["circuit"][key]]
    with TemporaryDirectory() as folder:
        path = Path(folder, "raised.toml")
        path.write_text(tomli_w.dumps(cell), "utf-8")
        return thesis_life(design.replace({"pack.cell": path}))["trips_conservative"]


def _sizing(cell: Cell) -> Iterator[Check]:
    above, below = nearest_counts(cell, voltage_v=600, capacity_ah=100)
    for count, published, computed in (
        ("series above", 177, above.series),
        ("parallel above", 11, above.parallel),
        ("series below", 176, below.series),
        ("parallel below", 10, below.parallel),
    ):
        yield Check(GROUP, f"sizing 600 V and 100 Ah, {count}", published, computed, Kind.SELF, tolerance=0)


def _route(design: Problem) -> Iterator[Check]:
    hours = simulate_trip(design).summary["duration_s"] / HOUR
    yield Check(GROUP, "route, hours", 2.485, hours, Kind.CALIBRATED, tolerance=0.01, relative=True)
