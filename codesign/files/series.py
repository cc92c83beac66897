"""Plain series from files: one column of numbers, a quantity by time, and a climate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, YEAR, ZERO_C, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import DATE, ReadOptions, Table
from codesign.files.times import stamp

TIME = Column("time", "duration", "timestamp datetime date_time time_utc utc start zeit")
TEMPERATURE = Column("temperature", "temperature", "ambient temp air_temperature ambient_temperature t2m", "C")
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def read_column(source: Source, options: ReadOptions) -> tuple[Array, list[str]]:
    """The numbers of a one-column file, or of the one column that is not time, and notes."""
    if not source.data.strip():
        return np.empty(0), []
    table = Table(source, [Column("value", "number", "soc soc_pct"), TIME], options)
    others = [i for i in range(len(table.header)) if i != table.places.get("time", (None,))[0]]
    if len(table.header) == 2 and not any(table.header) and table.delimiter == "," and options.decimal == ",":
        table.rows[0], others = (table.rows[0] + "," + table.rows[1]).str.rstrip(","), [0]
    if "value" not in table.places:
        if len(others) != 1:
            raise InputError(
                f"{source.name}: there are {len(table.header)} columns, and one series is needed.\n"
                "Pick one with --column value=HEADER, or give --decimal , if the commas are decimal marks."
            )
        table.place("value", others[0])
    table.columns["value"] = Column("value", "share")  # so that 55 % is a number
    return table.raw("value"), table.notes


def step_means(edges: Array, starts: Array, ends: Array, values: Array) -> tuple[Array, Array]:
    """The mean of a stepped series between each pair of ``edges``, and the share of each step that it covers."""
    knots = np.column_stack([starts, ends]).ravel()

    def integral(heights: Array) -> Array:
        total = np.concatenate([[0.0], np.cumsum(heights * (ends - starts))])
        return np.diff(np.interp(edges, knots, np.column_stack([total[:-1], total[1:]]).ravel()))

    covered = integral(np.ones(len(values)))
    return integral(values) / np.maximum(covered, 1e-9), covered / np.diff(edges)


@lru_cache(maxsize=16)
def _read_timed(source: Source, column: Column, options: ReadOptions) -> tuple[Array, Array, tuple[str, ...]]:
    table = Table(source, [column, TIME, DATE], options)
    if column.name not in table.places and len(table.header) == 2 and "time" in table.places:
        table.place(column.name, 1 - table.places["time"][0])
    table.require(column.name, rows=2)
    values = table.values(column.name, gaps=True)
    time = table.instants("time" if "time" in table.places or "date" not in table.places else "date")
    table.check_forward(time)
    if column.quantity == "temperature":
        table.check_range(values, ZERO_C - 70, ZERO_C + 70, column.name)
    table.check(np.full(len(values), np.isnan(values).all()), f"there is no {column.name}", "Fill the column.")
    return time[~np.isnan(values)], values[~np.isnan(values)], tuple(table.notes)


def read_profile(source: Source, column: Column, options: ReadOptions, edges: Array) -> tuple[Array, tuple[str, ...]]:
    """A timed quantity's mean over each step, and notes. Each row holds until the next."""
    time, values, notes = _read_timed(source, column, options)
    usual = np.median(np.diff(time)) if len(time) > 1 else HOUR
    length = np.append(np.diff(time), usual)
    means, covered = step_means(edges, time, time + np.where(length > max(HOUR, 1.5 * usual), usual, length), values)
    if (covered < 1 - 1e-6).any():
        raise InputError(
            f"{source.name}: there is no {column.name} for {stamp(edges[np.argmax(covered < 1 - 1e-6)])}.\n"
            "Cover the whole schedule, or shorten it with depot.start and depot.days."
        )
    return means, notes


def _hour_of_year(seconds: Array) -> Array:
    hours = (seconds // HOUR).astype(int).astype("datetime64[h]")
    months = hours.astype("datetime64[M]")
    return np.minimum(24 * _MONTH_STARTS[months.astype(int) % 12] + (hours - months).astype(int), 8759)


@dataclass(frozen=True, eq=False)
class Climate:
    """Air temperature for each hour of a year that repeats."""

    hourly_k: Array
    notes: tuple[str, ...] = ()

    def at(self, seconds: Array) -> Array:
        """Kelvin at these instants."""
        return self.hourly_k[_hour_of_year(seconds)]

    def seasons(self, count: int) -> list[tuple[float, Array]]:
        """The year's days in up to ``count`` groups of like temperature: each group's mean, and its days."""
        daily = self.hourly_k.reshape(365, 24).mean(axis=1)
        if np.ptp(daily) < 0.01:
            return [(float(daily.mean()), np.arange(365))]
        return [(float(daily[days].mean()), days) for days in np.array_split(np.argsort(daily, kind="stable"), count)]


@lru_cache(maxsize=64)
def fixed_climate(celsius: float | tuple[float, ...]) -> Climate:
    """A constant temperature, or twelve monthly means."""
    months = np.broadcast_to(np.asarray(celsius, float), 12) + ZERO_C
    return Climate(np.repeat(months, 24 * np.diff(_MONTH_STARTS, append=365)))


@lru_cache(maxsize=8)
def read_climate(source: Source, options: ReadOptions) -> Climate:
    """A file of twelve monthly means, or of timed readings. Several years are averaged by date."""
    table = Table(source, [TEMPERATURE, TIME, DATE], options)
    if len(table) == 12 and "time" not in table:
        monthly = table.check_range(table.values("temperature"), ZERO_C - 70, ZERO_C + 70, "temperature")
        return Climate(fixed_climate(tuple(monthly - ZERO_C)).hourly_k, tuple(table.notes))
    time, kelvin, notes = _read_timed(source, TEMPERATURE, options)
    known = pd.Series(kelvin).groupby(_hour_of_year(time)).mean()
    gap_days = np.diff(known.index, append=known.index[0] + 8760).max() * HOUR / DAY
    if gap_days > 1.1:
        notes += (f"{source.name}: up to {gap_days:.0f} days of the year have no temperature and were interpolated.",)
    return Climate(np.interp(np.arange(8760), known.index, known.to_numpy(), period=YEAR / HOUR), notes)
