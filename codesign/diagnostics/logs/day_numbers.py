"""Telling a spreadsheet's day numbers from a count of seconds, where a log's times could be either."""

import numpy as np

from codesign.constants import DAY, Array
from codesign.files.table import Table
from codesign.files.units import UNITS, squash

_FIRST_DAY = 3e4  # in 1982
_LAST_DAY = 6e4  # in 2064
_DATE_HEADERS = {"date", "datetime"}
_ELAPSED_HEADERS = {"testtime", "totaltime", "elapsedtime"}

_CLOCK_TICKS_S = (60, 1, 1e-3)
_FEWEST_DECIMALS = 5  # of a day; fewer do not resolve a second
_MOST_DECIMALS = 9  # that a float holds reliably beside five whole digits
_COINCIDENCE = 0.02  # the greatest chance at which falling on the ticks still counts as evidence
_FASTEST_SOC_PER_S = 0.02  # 72C, and twice the rounding of a SOC in whole percent


def holds_day_numbers(table: Table, column: str, seconds: Array) -> bool:
    """Whether a time column, which gave these ``seconds`` as a duration, holds day numbers.

    Raises:
        InputError: If nothing in the table tells the two apart.
    """
    if ":" in table.text(column).iloc[0]:  # the time of day
        return False
    if unit := table.unit(column):
        return UNITS["duration"].get(unit) == DAY and _among_day_numbers(seconds / DAY)
    header = squash(table.title(column))
    if not _among_day_numbers(seconds) or header in _ELAPSED_HEADERS:
        return False
    if header in _DATE_HEADERS or _on_clock_ticks(seconds) or _too_fast_for_seconds(table, seconds):
        return True
    if _usual_step(seconds) > 1:  # as days, fewer than one reading a day
        return False
    raise table.fail(
        0,
        "time may be seconds or a spreadsheet's day numbers",
        "Write dates as dates, or say which with --unit time=s or --unit time=d.",
    )


def _among_day_numbers(values: Array) -> bool:
    return bool(_FIRST_DAY < values[0] < values[-1] < _LAST_DAY)


def _usual_step(values: Array) -> float:
    steps = np.diff(values)
    return float(np.median(steps[steps > 0]))


def _on_clock_ticks(days: Array) -> bool:
    """Whether the fractions, as times of day, fall on whole minutes, seconds or milliseconds beyond coincidence.

    07:00 is written as 0.29167, which a count of seconds would hardly end in; 0.5 could be either.
    """
    fractions = np.unique(np.round(days % 1, _MOST_DECIMALS))
    decimals = next(n for n in range(_MOST_DECIMALS + 1) if np.array_equal(np.round(fractions, n), fractions))
    if decimals < _FEWEST_DECIMALS:
        return False
    rounding_s = 0.51 * 10.0**-decimals * DAY  # half of the last digit, and a little for floating point
    time_of_day = fractions * DAY
    # Seconds at a round rate all share their digits beyond the millisecond, and so are one piece of evidence.
    beyond_milliseconds = np.round(fractions * 10**decimals) % 10 ** (decimals - 3)
    independent = len(np.unique(beyond_milliseconds))
    for tick in _CLOCK_TICKS_S:
        off_tick = np.abs(time_of_day - tick * np.round(time_of_day / tick))
        chance = min(2 * rounding_s / tick, 1.0) ** independent
        if chance < _COINCIDENCE and (off_tick <= rounding_s).all():
            return True
    return False


def _too_fast_for_seconds(table: Table, values: Array) -> bool:
    """Whether SOC moves further in the usual step than a battery could, were the times seconds."""
    if "soc" not in table:
        return False
    step = max(_usual_step(values), 1.0)
    moves = np.abs(np.diff(table.values("soc", gaps=True)))
    usual = (np.diff(values) <= step) & ~np.isnan(moves)
    return bool(usual.any() and moves[usual].mean() > _FASTEST_SOC_PER_S * step)
