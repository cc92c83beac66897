"""Plots and pages for one trip, for the controllers side by side, and for a sweep."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from codesign.constants import HOUR
from codesign.lifetime.trips import Simulation
from codesign.report.page import COLOURS, Figure, line, simple_page, stack
from codesign.report.study_figures import trip_figure
from codesign.report.words import unit_of

_MOST_TRACE_POINTS = 3000
_SWEPT_TITLES = {  # ¤ stands for the problem's currency
    "fuel_l_per_100km": "fuel (L/100 km)",
    "battery_net_kwh_per_km": "battery (kWh/km)",
    "heating_and_cooling_kwh": "heating, cooling (kWh)",
    "temperature_start_c": "pack at start (°C)",
    "cost_per_km": "cost (¤/km)",
    "life_years": "pack life (years)",
    "grid_kwh_per_km": "grid (kWh/km)",
}


def trip_words(summary: Mapping[str, float]) -> str:
    """A trip's length, and the fuel or else the electricity that it took."""
    if summary["fuel_l"]:
        consumption = f"{summary['fuel_l_per_100km']:.2f} L/100 km"
    else:
        consumption = f"{summary['battery_net_kwh_per_km']:.3f} kWh/km"
    return f"{summary['distance_km']:.1f} km in {summary['duration_s'] / HOUR:.2f} h, at {consumption}"


def trace_figure(trace: pd.DataFrame) -> Figure:
    """A trip along its distance. Neighbouring steps of a long trip are averaged."""
    point_of_step = np.arange(len(trace)) * _MOST_TRACE_POINTS // len(trace)
    return trip_figure(trace.groupby(point_of_step).mean().round(3))


def trip_page(title: str, trip: Simulation) -> str:
    """A trip's trace and its energy balance."""
    rows = [{"Figure": name, "Value": value} for name, value in trip.summary.items()]
    return simple_page(
        title,
        lead=[f"{trip_words(trip.summary)}."],
        figures={"The trip": trace_figure(trip.trace)},
        tables={"Figures and energy balance": rows},
        notes=trip.warnings,
    )


def controllers_figure(table: pd.DataFrame) -> Figure:
    """What each controller saves in fuel, and what it asks of the battery for that."""
    titles = {"saving_l": "fuel saved (L)", "battery_out_kwh": "battery output (kWh)"}
    bars = [
        {"type": "bar", "x": list(table["strategy"]), "y": list(table[column]), "name": title, "yaxis": axis}
        for axis, (column, title) in zip(("y", "y2"), titles.items(), strict=True)
    ]
    return stack(bars, "controller", *titles.values())


def swept_columns(table: pd.DataFrame) -> list[str]:
    """Those of the usual figures that apply to a sweep's vehicle."""
    return [name for name in _SWEPT_TITLES if name in table and table[name].abs().max() > 0]


def _cases_by_line(table: pd.DataFrame, keys: Sequence[str]) -> list[tuple[str, pd.DataFrame]]:
    """The cases that differ in the first key alone, under a label that gives the other keys' values."""
    labels = [", ".join(f"{key} = {case[key]}" for key in keys[1:]) for case in table.to_dict("records")]
    return [(str(label), cases) for label, cases in table.groupby(np.array(labels), sort=False)]


def sweep_figure(table: pd.DataFrame, keys: Sequence[str], columns: Sequence[str], currency: str) -> Figure:
    """A row for each of ``columns`` against the first key, with a line for each value of the other keys."""
    unit = unit_of(keys[0], currency)
    x_title = f"{keys[0]} ({unit})" if unit else keys[0]
    if not columns:
        return stack([], x_title, "no case is feasible")
    traces = []
    for index, (label, cases) in enumerate(_cases_by_line(table, keys)):
        values = cases[keys[0]]
        x = values if pd.api.types.is_numeric_dtype(values) else values.map(str)
        style = {"mode": "lines+markers", "line": {"color": COLOURS[index % len(COLOURS)]}, "legendgroup": str(index)}
        traces += [line(x, cases[name], label, row, showlegend=row == 0, **style) for row, name in enumerate(columns)]
    return stack(traces, x_title, *(_SWEPT_TITLES[name].replace("¤", currency) for name in columns))


def sweep_rows(table: pd.DataFrame, keys: Sequence[str]) -> list[dict[str, object]]:
    """Each case's keys and usual figures, and why it is infeasible where any case is."""
    reason = ["reason"] if any(table["reason"]) else []
    return table[[*keys, *swept_columns(table), *reason]].to_dict("records")


def sweep_page(title: str, table: pd.DataFrame, keys: Sequence[str], currency: str, warnings: list[str]) -> str:
    """A plot of each figure, and the cases."""
    return simple_page(
        title,
        lead=[f"{len(table)} cases of {' and '.join(keys)}."],
        figures={name: sweep_figure(table, keys, [name], currency) for name in swept_columns(table)},
        tables={"Cases": sweep_rows(table, keys)},
        notes=warnings,
    )
