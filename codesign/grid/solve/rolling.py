"""A long horizon planned a day at a time, with only the prices known by then."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from codesign.constants import HOUR, Array
from codesign.grid.assets.vehicle import SocPlan, Vehicle
from codesign.grid.prices import yesterday_repeats
from codesign.grid.site import Site
from codesign.grid.solve.model import Solution
from codesign.grid.wear import WearPrices

PUBLISHED_AT = 13  # the hour at which tomorrow's prices arrive
_WINDOW_S = 60 * HOUR
_REFIT_DAYS = 14

Solve = Callable[[list[Vehicle], list[WearPrices], Site], Solution]
Refit = Callable[[list[SocPlan] | None], list[WearPrices]]


def roll(vehicles: list[Vehicle], site: Site, clock_hours: Array, solve: Solve, refit: Refit) -> list[SocPlan] | None:
    """Plan 60 hours ahead at each 13:00, and keep the first day.

    ``clock_hours`` is each step's start in hours on the depot's clock. Beyond the known prices, the last known day
    repeats. A window ends no emptier than charging on arrival would be. Wear prices are fitted to the plan so far.
    """
    auction = (clock_hours - PUBLISHED_AT) // 24
    starts = np.append(np.flatnonzero(np.diff(auction, prepend=-np.inf) > 0), len(auction))
    prompt = [vehicle.greedy(vehicle.rows.target).soc for vehicle in vehicles]
    plans = [np.zeros((3, len(soc))) for soc in prompt]
    done, fleet_kw = [1] * len(vehicles), np.zeros(len(auction))
    for plan, soc in zip(plans, prompt, strict=True):
        plan[2, 0] = soc[0]
    for day, (first, keep) in enumerate(pairwise(starts)):
        if day % _REFIT_DAYS == 0 or day == 3:
            prices = refit([SocPlan(*plan[:, :rows]) for plan, rows in zip(plans, done, strict=True)] if day else None)
        last = min(int(np.searchsorted(site.edges, site.edges[first] + _WINDOW_S)), len(auction))
        known = int(np.searchsorted(clock_hours // 24, auction[first] + 2))
        buy, sell = (yesterday_repeats(series[:last], known, site.hours[0] * HOUR) for series in (site.buy, site.sell))
        this_month = site.month == site.month[first]
        peak = float(site.meter(fleet_kw)[:first][this_month[:first]].max(initial=0)) if site.demand.any() else 0.0
        window = site.pick(slice(first, last), site.edges[first : last + 1])
        charge = site.demand[this_month].sum() / max(window.demand[this_month[first:last]].sum(), 1e-12)
        window = replace(window, buy=buy[first:], sell=sell[first:], peak=peak, demand=window.demand * charge)
        ends = [int(np.searchsorted(vehicle.rows.end, site.edges[last], side="right")) for vehicle in vehicles]
        active = [i for i, end in enumerate(ends) if end > done[i]]
        parts = [vehicles[i].part(done[i], ends[i], plans[i][2, done[i] - 1], first) for i in active]
        for i, part in zip(active, parts, strict=True):
            part.rows.floor[-1] = max(part.rows.floor[-1], prompt[i][ends[i] - 1] * (part.rows.step[-1] >= 0))
        paths = solve(parts, [prices[i].part(done[i], ends[i]) for i in active], window).paths if active else []
        if paths is None:
            return None
        for i, part, path in zip(active, parts, paths, strict=True):
            kept = max(int(np.searchsorted(part.rows.end, site.edges[keep], side="right")) - 1, 0)
            plans[i][:, done[i] : done[i] + kept] = np.array(path)[:, 1 : kept + 1]
            done[i] += kept
            fleet_kw[first:keep] += part.load(path, window)[: keep - first]
    return [SocPlan(*plan) for plan in plans]
