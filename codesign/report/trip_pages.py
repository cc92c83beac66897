"""Pages for one trip, and for a sweep."""

import numpy as np
import pandas as pd

from codesign.lifetime.trips import Simulation
from codesign.report.page import line, simple_page, stack
from codesign.report.study_page import trip_figure

_SWEPT = (
    "fuel_l_per_100km",
    "battery_net_kwh_per_km",
    "heating_and_cooling_kwh",
    "temperature_start_c",
    "cost_per_km",
    "life_years",
    "grid_kwh_per_km",
)


def trip_page(title: str, trip: Simulation) -> str:
    """A trip's trace and its energy balance."""
    found, trace = trip.summary, trip.trace
    thinned = trace.groupby(np.arange(len(trace)) * 3000 // len(trace)).mean().round(3)
    used = (
        f"{found['fuel_l_per_100km']:.2f} L/100 km"
        if found["fuel_l"]
        else f"{found['battery_net_kwh_per_km']:.3f} kWh/km"
    )
    lead = [f"{found['distance_km']:.1f} km in {found['duration_s'] / 3600:.2f} h, at {used}."]
    rows = [{"Figure": name, "Value": value} for name, value in found.items()]
    return simple_page(
        title, lead, {"The trip": trip_figure(thinned)}, {"Figures and energy balance": rows}, trip.warnings
    )


def swept_columns(table: pd.DataFrame) -> list[str]:
    """The usual figures that a sweep moves."""
    return [name for name in _SWEPT if name in table and table[name].abs().max() > 0]


def sweep_page(title: str, keys: list[str], table: pd.DataFrame, warnings: list[str]) -> str:
    """Each figure against the first key, with a line for each value of the others."""
    others = (
        table[keys[1:]].astype(str).apply(lambda row: ", ".join(f"{k} = {v}" for k, v in row.items()), axis=1)
        if keys[1:]
        else ""
    )
    groups = list(table.assign(case=others).groupby("case", sort=False))
    figures = {
        name: stack(
            [line(own[keys[0]], own[name], str(case), mode="lines+markers") for case, own in groups], keys[0], name
        )
        for name in swept_columns(table)
    }
    reasons = ["reason"] if any(table["reason"]) else []
    rows = table[[*keys, *figures, *reasons]].to_dict("records")
    return simple_page(title, [f"{len(table)} cases of {' and '.join(keys)}."], figures, {"Cases": rows}, warnings)
