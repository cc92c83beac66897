"""A long horizon planned a day at a time, with only the prices known by then."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from codesign.constants import HOUR, Array
from codesign.errors import InputError
from codesign.grid.assets.asset import Asset, AssetPlan, RollingAsset
from codesign.grid.prices import yesterday_repeats
from codesign.grid.site import Site

PUBLISHED_AT = 13  # the hour at which tomorrow's prices arrive
_WINDOW_S = 60 * HOUR
_FIRST_REFIT_DAY = 3
_REFIT_EVERY_DAYS = 14

Solve = Callable[[list[Asset[Any]], Site], list[AssetPlan] | None]
Refit = Callable[[list[AssetPlan] | None], list[Asset[Any]]]


def _rolling(assets: list[Asset[Any]]) -> list[RollingAsset[Any]]:
    able = []
    for asset in assets:
        if not isinstance(asset, RollingAsset):
            raise InputError(
                f"depot.foresight: {asset.name} cannot be planned a window at a time.\n"
                "Make it a RollingAsset, or set depot.foresight to perfect."
            )
        able.append(asset)
    return able


def _site_as_known(site: Site, steps: slice, known_steps: int, load_kw: Array) -> Site:
    """The site over a window, as it looks at the window's start.

    Beyond the known prices, the last known day repeats. The month's peak so far counts, and a higher one costs the
    whole month's demand charge.
    """
    first = steps.start
    step_s = site.hours[0] * HOUR
    window = site.pick(steps, site.edges[first : steps.stop + 1])
    this_month = site.month == site.month[first]
    peak_kw = 0.0
    if site.demand.any():
        peak_kw = float(site.meter(load_kw)[:first][this_month[:first]].max(initial=0))
    to_whole_month = site.demand[this_month].sum() / max(window.demand[this_month[steps]].sum(), 1e-12)
    return replace(
        window,
        buy=yesterday_repeats(site.buy[: steps.stop], known_steps, step_s)[first:],
        sell=yesterday_repeats(site.sell[: steps.stop], known_steps, step_s)[first:],
        peak=peak_kw,
        demand=window.demand * to_whole_month,
    )


def roll(site: Site, clock_hours: Array, refit: Refit, solve: Solve) -> list[AssetPlan] | None:
    """Plan 60 hours ahead at each 13:00, and keep the first day. None if a window has no plan.

    Args:
        site: the site over the whole horizon.
        clock_hours: each step's start, in hours since 1970 on the depot's clock.
        refit: gives the assets, with their costs fitted to their plans so far (None at first).
        solve: plans some assets over a window.
    """
    auction_day = (clock_hours - PUBLISHED_AT) // 24
    day_starts = np.flatnonzero(np.diff(auction_day, prepend=-np.inf) > 0)
    step_count = len(clock_hours)
    assets = _rolling(refit(None))
    done = [asset.begin() for asset in assets]
    load_kw = np.zeros(step_count)
    for day, (first, next_first) in enumerate(pairwise([*day_starts, step_count])):
        if day == _FIRST_REFIT_DAY or (day and day % _REFIT_EVERY_DAYS == 0):
            assets = _rolling(refit(done))
        last = min(int(np.searchsorted(site.edges, site.edges[first] + _WINDOW_S)), step_count)
        steps = slice(first, last)
        day_after_tomorrow = auction_day[first] + 2
        known_steps = int(np.searchsorted(clock_hours // 24, day_after_tomorrow))
        window = _site_as_known(site, steps, known_steps, load_kw)

        parts = {index: part for index, own in enumerate(assets) if (part := own.window(done[index], site, steps))}
        plans = solve(list(parts.values()), window) if parts else []
        if plans is None:
            return None
        for (index, part), plan in zip(parts.items(), plans, strict=True):
            done[index] = assets[index].extend(done[index], plan, site, next_first)
            load_kw[first:next_first] += part.load(plan, window)[: next_first - first]
    return done
