"""When a battery's life ends if its habit of use goes on, and what the same habit at a lower SOC would gain."""

from dataclasses import replace
from typing import Any

import numpy as np

from codesign.battery.ageing.damage import Damage
from codesign.battery.ageing.exposure import Exposure
from codesign.battery.ageing.history import History
from codesign.battery.ageing.life_interval import SECONDS_AHEAD, ends_of_life
from codesign.battery.ageing.model import LONGEST_LIFE, Ageing
from codesign.constants import YEAR
from codesign.diagnostics.damage import DamageCurve
from codesign.files.times import instants

_LOWER_BY_POINTS = (10, 20, 30)
_RESERVE_SOC = 0.1  # nobody is advised to park below this


def outlook(ageing: Ageing, history: History, curve: DamageCurve, dated: bool) -> dict[str, Any]:
    """``life_years`` from the log's start, ``years_left`` from its end, ``end_of_life_date`` and ``parking_lower``."""
    rates = (curve.last - curve.first) / curve.seconds
    seconds_left = _seconds_left(ageing, rates, curve)
    worn_out = ageing.health(curve.damage) <= ageing.settings.end_of_life_pct / 100
    end = curve.time[worn_out.argmax()] if worn_out.any() else curve.time[-1] + seconds_left
    figures: dict[str, Any] = {"life_years": (end - curve.time[0]) / YEAR, "years_left": seconds_left / YEAR}
    if dated and seconds_left < LONGEST_LIFE:
        figures["end_of_life_date"] = f"{instants(np.array([end]))[0]:%Y-%m-%d}"

    figures["parking_lower"] = []
    for points in _LOWER_BY_POINTS:
        calendar = ageing.calendar_damage(_lowered(history, points)).at(-1)
        gentler = replace(rates, calendar=calendar / curve.seconds)
        health_kept = ageing.health(curve.first + gentler * curve.seconds) - ageing.health(curve.last)
        seconds_added = _seconds_left(ageing, gentler, curve) - seconds_left
        figures["parking_lower"].append(
            {"by_points": points, "soh_gain_points": 100 * health_kept, "life_gain_years": seconds_added / YEAR}
        )
    return figures


def life_interval(exposure: Exposure, curve: DamageCurve, life_years: float) -> dict[str, float]:
    """``life_low_years`` and ``life_high_years`` about ``life_years``: along the log, and then at its mean rates."""
    ahead = curve.last + (curve.last - curve.first) / curve.seconds * SECONDS_AHEAD
    seconds = np.append(curve.time - curve.time[0], curve.seconds + SECONDS_AHEAD)
    damage = Damage.from_array(np.hstack([curve.damage.to_array(), ahead.to_array()]))
    ends = ends_of_life(exposure, seconds, damage, exposure.ageing.settings.allowed_loss)
    longest_years = (curve.seconds + LONGEST_LIFE) / YEAR
    return {
        "life_low_years": min(ends.low_years, life_years),
        "life_high_years": max(min(ends.high_years, longest_years), life_years),
    }


def _seconds_left(ageing: Ageing, rates: Damage, curve: DamageCurve) -> float:
    return min(ageing.life(rates, curve.last), LONGEST_LIFE)


def _lowered(history: History, points: float) -> History:
    """The history with its SOC so many points lower, though not lowered into the reserve."""
    floor = np.minimum(history.soc, _RESERVE_SOC)
    return history._replace(soc=np.maximum(history.soc - points / 100, floor))
