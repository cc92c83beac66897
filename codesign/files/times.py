"""Dates and times as people spell them, turned into instants."""

import warnings
from collections.abc import Callable
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, Array
from codesign.errors import InputError

Fail = Callable[[int, str, str], InputError]  # row, what is wrong, the remedy
_NUMERIC_DATE = r"^([0-9]{1,2})[-./] ?([0-9]{1,2})[-./] ?([0-9]{4}|[0-9]{2})\b[,T]?"
_OFFSET = r"(:[0-9]{2}(?:\.[0-9]+)?) ?(?:UTC|GMT)?(Z|[-+][0-9]{2}(?::?[0-9]{2})?)$"
_ABBREVIATIONS = {"UTC": "+00", "GMT": "+00", "BST": "+01", "CET": "+01", "CEST": "+02", "MEZ": "+01", "MESZ": "+02"}
_EXCEL_EPOCH_DAYS = 25569


def zone(name: str) -> ZoneInfo:
    """A time zone by its IANA name."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{name} is not a time zone.\nUse a name such as UTC or Europe/Amsterdam.") from None


def instants(seconds: Array) -> pd.DatetimeIndex:
    """Seconds since 1970 as UTC instants."""
    return pd.DatetimeIndex(np.round(np.asarray(seconds) * 1e3).astype("datetime64[ms]"), tz="UTC")


def stamp(seconds: float) -> str:
    """One instant for a message."""
    return f"{instants(np.array([seconds]))[0]:%Y-%m-%d %H:%M} UTC"


def to_seconds(moments: pd.Series | pd.DatetimeIndex) -> Array:
    """Instants as seconds since 1970. Times without a zone count as UTC; a missing one is NaN."""
    index = pd.DatetimeIndex(moments)
    return np.where(index.isna(), np.nan, index.as_unit("us").asi8 / 1e6)


def _wall_clock(cells: pd.Series) -> Array:
    with warnings.catch_warnings(action="ignore"):
        dated = cells.str.contains(r"^[0-9]{4}-?[0-9]{1,2}-?[0-9]|[A-Za-z]{3}.*[0-9]{2}")
        parsed = to_seconds(pd.to_datetime(cells.where(dated), format="ISO8601", errors="coerce", utc=True))
        rest = np.isnan(parsed) & dated.to_numpy()
        if rest.any():
            text = cells[rest].str.replace(r"( [0-9]{1,2})[.h]([0-9]{2})$", r"\1:\2", regex=True)
            midnight = text.str.contains(r"[ T]24:00(?::00)?$").to_numpy()
            text = text.str.replace(r"[ T]24:00(:00)?$", " 00:00", regex=True)
            text = text.where(text.str.count(r"[0-9]+") + text.str.contains(r"[A-Za-z]{3}") >= 3)
            if not np.isnan(to_seconds(pd.to_datetime(text[:50], format="mixed", errors="coerce", utc=True))).all():
                parsed[rest] = to_seconds(pd.to_datetime(text, format="mixed", errors="coerce", utc=True))
                parsed[rest] += DAY * midnight
    return np.where((parsed > -2.2e9) & (parsed < 7e9), parsed, np.nan)


def _by_day_order(cells: pd.Series, order: str | None, fail: Fail, notes: list[str]) -> Array:
    """Read dates such as 03/04/2025 in the order that the file or the user settles."""
    numeric = cells.str.contains(_NUMERIC_DATE.replace("(", "(?:")).to_numpy()
    if not numeric.any():
        return _wall_clock(cells)
    readings = {}
    for name, fields in (("dmy", r"\3-\2-\1 "), ("mdy", r"\3-\1-\2 ")):
        text = cells.str.replace(_NUMERIC_DATE + " *", fields, regex=True).str.strip()
        text = text.str.replace(r"^([0-9]{2})-([0-9])", r"20\1-\2", regex=True)
        valid = ~text.str.contains(r"^[0-9]{4}-(?:1[3-9]|[2-9][0-9])-")
        readings[name] = _wall_clock(text.where(valid, ""))
    if order:
        return readings[order]
    misses = {name: np.isnan(values).sum() for name, values in readings.items()}
    dotted = cells[numeric].str.contains(r"^[0-9]+\.").all()  # nobody writes month.day.year
    if misses["dmy"] != misses["mdy"] or dotted or np.array_equal(readings["dmy"], readings["mdy"], equal_nan=True):
        return readings[min(misses, key=lambda name: misses[name])]
    jumps = {name: np.abs(np.diff(values)) for name, values in readings.items()}
    unbroken = [name for name, jump in jumps.items() if len(jump) > 1 and jump.max() < DAY]
    if len(unbroken) == 1:
        notes.append(f"dates were read as {unbroken[0]}, the only order that leaves no gap (--date-order sets it)")
        return readings[unbroken[0]]
    row = int(np.argmax(readings["dmy"] != readings["mdy"]))
    raise fail(row, f"{cells.iloc[row]} may have its day or its month first", "Say which with --date-order dmy or mdy.")


def _localise(wall: Array, name: str) -> Array:
    """Instants of local times. The hour that spring skips gives NaN; autumn's repeated hour is told by row order."""
    naive = instants(wall).tz_localize(None)
    early, late = (
        to_seconds(naive.tz_localize(zone(name), ambiguous=np.full(len(wall), summer), nonexistent="NaT"))
        for summer in (True, False)
    )
    sense = -1 if wall[0] > wall[-1] else 1
    result = (early if sense > 0 else late).copy()
    reached: dict[float, float] = {}
    for row in np.flatnonzero(np.abs(early - late) > 0):
        night = wall[row] // DAY
        if sense * wall[row] <= reached.get(night, -np.inf):
            result[row], reached[night] = (late if sense > 0 else early)[row], np.inf
        else:
            reached[night] = sense * wall[row]
    return result


def from_numbers(values: Array) -> Array | None:
    """Instants from Unix times in seconds or milliseconds, or from a spreadsheet's day numbers."""
    for low, high, factor, shift in ((3e8, 5e9, 1, 0), (3e11, 5e12, 1e-3, 0), (3e4, 6e4, DAY, _EXCEL_EPOCH_DAYS)):
        if ((values > low) & (values < high)).all():
            return np.round((values - shift) * factor, 0 if shift else 3)
    return None


def parse(
    cells: pd.Series, timezone: str | None, order: str | None, fail: Fail, notes: list[str]
) -> tuple[Array, bool]:
    """Seconds since 1970, and whether any time had to be taken as UTC for want of a zone."""
    original, offset = cells, np.full(len(cells), np.nan)
    if not cells.str.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[ T][0-9:.]+").all():
        cells = cells.str.replace("[\u00a0\u202f ]+", " ", regex=True).str.upper().str.lstrip("'")
        cells = cells.str.replace(r"(:[0-9]{2}[^-–]*) [-–] .*$", r"\1", regex=True)  # an interval counts by its start
        cells = cells.str.replace(r"^([0-9]{4})[./]([0-9]{1,2})[./]", r"\1-\2-", regex=True)
        if cells.str.contains(r"[A-Z]{3}\)?$").any():
            for word, hours in _ABBREVIATIONS.items():
                cells = cells.str.replace(rf" ?\(?\b{word}\)?$", hours, regex=True)
        zoned = cells.str.contains(_OFFSET.replace("(:", "(?::").replace("(Z", "(?:Z")).to_numpy()
        if zoned.any():
            marks = cells[zoned].str.replace("^.*" + _OFFSET, r"\2", regex=True).str.replace(":", "")
            known = {
                m: 0.0 if m == "Z" else int(m[:3]) * HOUR + int(m[0] + (m[3:] or "0")) * 60 for m in marks.unique()
            }
            offset[zoned] = marks.map(known).to_numpy(float)
            cells = cells.str.replace(_OFFSET, r"\1", regex=True)
    wall = _by_day_order(cells, order, fail, notes)
    if np.isnan(wall).any():
        row = int(np.argmax(np.isnan(wall)))
        raise fail(row, f"{original.iloc[row]!r:.60} is not a date and time", "Write it like 2025-03-04 18:30.")
    local = np.isnan(offset)
    seconds = wall - np.nan_to_num(offset)
    if timezone and local.any():
        seconds[local] = _localise(wall[local], timezone)
    return seconds, bool(local.any() and not timezone)
