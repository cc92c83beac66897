"""One working day as a life sees it, with its trace: the driving, the charging on the road and the night."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from codesign.battery.ageing.history import History
from codesign.constants import KWH, ZERO_C, Array
from codesign.lifetime.assembly import own_pack, seasons_of, usual_season
from codesign.lifetime.boost_check import with_boost_that_holds
from codesign.lifetime.day import Segment, rest_of_day_s, total_usage
from codesign.lifetime.duty import DutyModel, WarmStart
from codesign.lifetime.routes import route_notes, working_days
from codesign.lifetime.shortfall import shortfall_of, spare_soc
from codesign.lifetime.tour import DrivenDay, Tour, year_of_tours
from codesign.lifetime.trips import Simulation, refuse_a_fleet, unmet_share
from codesign.lifetime.truck_notes import duty_notes
from codesign.problem.problem import Problem, climate_of
from codesign.vehicle.audit import audit

Figures = dict[str, float]

# How the figures of a day's stages are joined.
_SUMMED_SUFFIXES = ("_kwh", "_l", "_s", "distance_km", "electric_km")
_FROM_FIRST_STAGE = ("soc_start_pct", "temperature_start_c")
_FROM_LAST_STAGE = ("soc_end_pct", "temperature_end_c")

_HELD_AT_REST = ("distance_km", "altitude_m")  # the columns of a trace that keep their last value in a stop


def _joined_figures(stages: list[Figures]) -> Figures:
    """The figures of several stages of driving, as those of one."""
    table = pd.DataFrame(stages)
    joined = {}
    for name, values in table.items():
        name = str(name)
        if name.endswith(_SUMMED_SUFFIXES):
            joined[name] = values.sum()
        elif name.endswith("km"):  # a rate by distance
            joined[name] = np.average(values, weights=table["distance_km"])
        elif name.endswith("_per_hour"):
            joined[name] = np.average(values, weights=table["duration_s"])
        elif name in _FROM_FIRST_STAGE:
            joined[name] = values.iloc[0]
        elif name in _FROM_LAST_STAGE:
            joined[name] = values.iloc[-1]
        else:  # extremes
            joined[name] = values.min() if name == "soc_min_pct" else values.max()
    return {name: float(value) for name, value in joined.items()}


def _at_rest(history: History, charger_w: Array, activity: str | Array) -> pd.DataFrame:
    columns = {
        "time_s": history.time[1:],
        "soc_pct": 100 * history.soc[1:],
        "temperature_c": history.kelvin[1:] - ZERO_C,
        "charger_kw": charger_w / 1e3,
    }
    return pd.DataFrame(columns).assign(activity=activity)


def _in_sequence(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Traces one after another. Each counts its time and distance from zero, and may lack the others' columns."""
    joined = parts[0]
    for part in parts[1:]:
        if part.empty:
            continue
        last = joined.iloc[-1]
        moved = part.assign(time_s=part["time_s"] + last["time_s"])
        if "distance_km" in part:
            moved["distance_km"] += last["distance_km"]
            moved["altitude_m"] += last["altitude_m"] - part["altitude_m"].iloc[0]
        else:
            moved = moved.assign(**{name: last[name] for name in _HELD_AT_REST})
        joined = pd.concat([joined, moved], ignore_index=True)
    return joined.fillna(0.0)


def audit_day(tour: Tour, day: DrivenDay | None) -> tuple[Figures, pd.DataFrame]:
    """The figures and the trace of a day away from the depot. ``day`` has whole traces, or is None without a pack."""
    trips = day.trips if day else [None]
    audits = [audit(stage, trip) for stage, trip in zip(tour.stages, trips, strict=True)]
    parts = []
    for place, (_, trace) in enumerate(audits):
        moving = trace["distance_km"].diff().fillna(1.0) > 0
        parts.append(trace.assign(activity=np.where(moving, "drive", "stop"), charger_kw=0.0))
        if day and place < len(day.charges):
            charge = day.charges[place]
            activity = np.where(charge.charger_w > 0, "charge", "stop")
            parts.append(_at_rest(charge.history, charge.charger_w, activity))
    trace = _in_sequence(parts)
    figures = _joined_figures([figures for figures, _ in audits])
    usage = total_usage([segment.usage for segment in day.segments]) if day else None
    if usage and tour.truck.powertrain.has_engine:  # the charge that a plug-in spends is not counted as fuel
        figures |= {"fuel_l": usage.litres, "fuel_l_per_100km": 100 * usage.litres / figures["distance_km"]}
    away_s = float(trace["time_s"].iloc[-1])
    return figures | {
        "duration_s": away_s,
        "stops_minutes": (away_s - tour.driving_s) / 60,
        "overrun_minutes": 60 * usage.overrun_hours if usage else 0.0,
        "road_kwh": usage.road_kwh if usage else 0.0,
        "depot_kwh": 0.0,
    }, trace


def _night(night: Segment, pack_j: float) -> pd.DataFrame:
    """The night's trace. Its charger's power is that into the cells, from the change of SOC."""
    history = night.history
    watts = pack_j * np.diff(history.soc) / np.maximum(np.diff(history.time), 1e-9)
    return _at_rest(history, watts, "park")


def _shown_season(problem: Problem, hardest: bool) -> int:
    seasons = seasons_of(problem)
    return int(np.argmin([season.air_k for season in seasons])) if hardest else usual_season(seasons)


def _longest_kind(tours: list[Tour]) -> int:
    return int(np.argmax([tour.metres for tour in tours]))


def _hardest_kind(model: DutyModel, start: WarmStart, season: int, health: float) -> int:
    """The kind of day on which an electric truck falls shortest, or else the longest."""
    tours = model.tours[season]
    if len(tours) > 1 and not model.truck.powertrain.has_engine:
        spare = [spare_soc(model.traced_day(start, season, kind, health)) for kind in range(len(tours))]
        if min(spare) <= 0:
            return int(np.argmin(spare))
    return _longest_kind(tours)


def _day_with_pack(problem: Problem, hardest: bool) -> Simulation:
    model = DutyModel(problem)
    start = model.first_start()
    season = _shown_season(problem, hardest)
    health = 1 - model.pack.ageing.settings.allowed_loss if hardest else 1.0
    kind = _hardest_kind(model, start, season, health) if hardest else 0
    tour, day = model.tours[season][kind], model.traced_day(start, season, kind, health)
    figures, trace = audit_day(tour, day)

    # Each working stay follows every kind of day in turn. It was billed for the mean day's charge.
    days = model.year(health, 1.0, start).days
    sample = [each for each in days if each.stay.working and each.stay.season == season][kind]
    night = sample.day.segments[-1]
    extra_soc = sample.stay.soc[0] - night.history.soc[0]
    pack_kwh = health * model.pack.energy_kwh
    depot_kwh = night.usage.bought_kwh + extra_soc * pack_kwh / problem.depot.charge_efficiency

    warnings = [*tour.stages[0].notes, *model.parking.notes]
    if not tour.truck.powertrain.has_engine and spare_soc(day) <= 0:
        warnings.append(f"The pack {shortfall_of(tour, day, model.seasons[season].air_k).words}.")
    trace = _in_sequence([trace, _night(night, pack_kwh * KWH)])
    return Simulation(figures | {"depot_kwh": float(depot_kwh)}, trace, warnings)


def _day_without_pack(problem: Problem, hardest: bool) -> Simulation:
    tours = year_of_tours(problem, None, working_days(problem))[_shown_season(problem, hardest)]
    tour = tours[_longest_kind(tours) if hardest else 0]
    figures, trace = audit_day(tour, None)
    night = pd.DataFrame({"time_s": [rest_of_day_s(tour.away_s)], "activity": "park"})
    return Simulation(figures, _in_sequence([trace, night]), tour.stages[0].notes)


def simulate_day(problem: Problem, hardest: bool = False) -> Simulation:
    """The first kind of working day, with a new pack, in the middle season.

    With ``hardest``, it is the hardest kind in the coldest season, with the capacity of the end of life.
    """
    refuse_a_fleet(problem)
    if own_pack(problem):
        day, notes = with_boost_that_holds(problem, partial(_day_with_pack, hardest=hardest), unmet_share)
    else:
        day, notes = _day_without_pack(problem, hardest), []
    air_c = round(seasons_of(problem)[_shown_season(problem, hardest)].air_k - ZERO_C)
    if hardest:
        notes.append(
            f"This is the hardest kind of working day, at {air_c} °C, with any pack at its end-of-life capacity."
        )
    else:
        notes.append(
            f"This is the first kind of working day, at {air_c} °C, with any pack new. A life has every kind and "
            "season as the pack fades; --hardest shows the day that sizes it."
        )
    known = [*route_notes(working_days(problem)), *climate_of(problem).notes, *duty_notes(problem)]
    return replace(day, warnings=[*known, *day.warnings, *notes])
