"""What the report draws of one design: a trip, a year's cycles by depth, and a week at the depot."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, YEAR, Array
from codesign.grid.planner import Plan, Planner
from codesign.lifetime.assembly import usual_season
from codesign.lifetime.duty import DutyModel, SampleDay, WarmStart
from codesign.lifetime.trips import simulate_trip
from codesign.lifetime.whole_day import audit_day

Columns = dict[str, list[Any]]

_DEPTH_EDGES_PCT = [0, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 60, 100.01]  # the last is past 100, to hold full cycles
_TRIP_COLUMNS = ["distance_km", "altitude_m", "speed_kmh", "soc_pct", "engine_kw", "motor_kw"]
_TRIP_POINTS = 300
# The sample stays that stand for Monday to Friday and for the weekend: a spread of calm and wild prices.
_WEEKDAY_STAYS = (0, 2, 3, 5, 6)
_WEEKEND_STAYS = (1, 3)


def truck_details(model: DutyModel, days: list[SampleDay], warm: WarmStart) -> dict[str, Columns]:
    """A truck's details, from the sample days of its first year."""
    # A plug-in hybrid spends its charge over the day, and a truck may charge in its breaks. One trip shows neither.
    shows_whole_day = model.parking.plugged and (model.truck.powertrain.has_engine or model.tours[0][0].stops)
    if shows_whole_day:
        season = usual_season(model.seasons)
        _, trace = audit_day(model.tours[season][0], model.traced_day(warm, season))
    else:
        trace = simulate_trip(model.problem).trace
    depths = np.concatenate([sample.day.cycles.range for sample in days])
    cycles_per_year = np.concatenate([sample.day.cycles.share * sample.per_year for sample in days])
    details = {"trip": _thinned(trace), "rainflow": _depth_histogram(depths, cycles_per_year)}
    if model.parking.plugged:
        details["week"] = _truck_week(days)
    return details


def fleet_details(planner: Planner, plan: Plan) -> dict[str, Columns]:
    """The details of a fleet's first vehicle. Its week is the horizon's first."""
    site = planner.site
    step_ends = site.edges[1:]
    soc = np.interp(step_ends, planner.vehicles[0].rows.end, plan.soc_plans[0].soc)
    columns = {"hours": (step_ends - site.edges[0]) / HOUR, "soc_pct": 100 * soc, "price_per_mwh": 1e3 * site.buy}
    in_first_week = step_ends <= site.edges[0] + 7 * DAY
    cycles = plan.replays[0].cycles
    return {
        "rainflow": _depth_histogram(cycles.range, cycles.share * YEAR / np.ptp(site.edges)),
        "week": {name: values[in_first_week].round(2).tolist() for name, values in columns.items()},
    }


def _depth_histogram(depths: Array, cycles_per_year: Array) -> Columns:
    """Cycles a year in bands of depth. ``depths`` are fractions."""
    counts, _ = np.histogram(100 * depths, _DEPTH_EDGES_PCT, weights=cycles_per_year)
    return {
        "depth_pct": [f"{low:g}–{high:.4g}" for low, high in pairwise(_DEPTH_EDGES_PCT)],
        "cycles_per_year": counts.round(1).tolist(),
    }


def _thinned(trace: pd.DataFrame) -> Columns:
    """A trace without its standstills, averaged down to a few hundred points."""
    moving = trace[(trace["speed_kmh"] > 0) | (trace["speed_kmh"].shift() > 0)]
    point_of_row = np.arange(len(moving)) * _TRIP_POINTS // len(moving)
    return moving[_TRIP_COLUMNS].groupby(point_of_row).mean().round(2).to_dict("list")


def _truck_week(days: list[SampleDay]) -> Columns:
    """Five working and two idle stays. Each ends at the end of its day, and a None leaves a gap for the driving."""
    stays = {id(sample.stay): sample.stay for sample in days}.values()  # kinds of working day share their stays
    working = [stay for stay in stays if stay.working]
    idle = [stay for stay in stays if not stay.working]
    shown = [working[index % len(working)] for index in _WEEKDAY_STAYS]
    shown += [idle[index % len(idle)] for index in _WEEKEND_STAYS]
    week: Columns = {"hours": [], "soc_pct": [], "price_per_mwh": []}
    for day_number, stay in enumerate(shown, start=1):
        hours = 24 * day_number + (stay.time - stay.time[-1]) / HOUR
        price_at_samples = np.append(stay.price[0], stay.price)
        week["hours"] += [*hours.round(2), None]
        week["soc_pct"] += [*(100 * stay.soc).round(1), None]
        week["price_per_mwh"] += [*(1e3 * price_at_samples).round(1), None]
    return week
