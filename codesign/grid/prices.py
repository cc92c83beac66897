"""Price files as their publishers write them, and a labelled synthetic series."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, Array
from codesign.errors import InputError, nearest
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import DATE, ReadOptions, Table
from codesign.files.times import instants, stamp
from codesign.files.units import PRICE_UNITS, squash

SYNTHETIC_START = 1735689600.0  # 2025-01-01 UTC
_COLUMNS = [
    Column(
        "time",
        "text",
        "HourUTC TimeUTC MTU_UTC time_utc MTU valid_from HourDK TimeDK Datum_von Start_date Anfang start timestamp "
        "datetime date_time period_start zeit utc hour",
    ),
    Column(
        "price",
        "price",
        "buy_price buy import_price Day-ahead_Price SpotPriceDKK=DKK/MWh DayAheadPriceDKK=DKK/MWh SpotPriceEUR=EUR/MWh "
        "DayAheadPriceEUR=EUR/MWh value_inc_vat=p/kWh spot_price preis",
    ),
    Column("sell", "price", "sell_price export_price"),
    Column("area", "text", "PriceArea zone bidding_zone"),
    Column("sequence", "text"),
    DATE,
]
_ZONES = (
    ("cet(cest)?$", "Europe/Brussels"),
    ("eet(eest)?$", "Europe/Helsinki"),
    ("wet(west)?$", "Europe/Lisbon"),
    ("dk$", "Europe/Copenhagen"),
)


@dataclass(frozen=True, eq=False)
class Prices:
    """Money per MWh, each from its start to its end, in seconds since 1970."""

    name: str
    starts: Array
    ends: Array
    buy: Array
    sell: Array
    currency: str = ""
    timezone: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The spans inside the series that have no price."""
        after = np.flatnonzero(self.starts[1:] > self.ends[:-1] + 1)
        return list(zip(self.ends[after], self.starts[after + 1], strict=True))

    def summary(self) -> dict[str, object]:
        """The figures by which to recognise the series."""
        first, last = instants(self.starts[[0, -1]])
        return {
            "rows": len(self.buy),
            "start": first.isoformat(),
            "end": last.isoformat(),
            "mean_per_mwh": self.buy.mean(),
            "min_per_mwh": self.buy.min(),
            "max_per_mwh": self.buy.max(),
            "currency": self.currency or "not named",
            "step_minutes": sorted(np.unique(self.ends - self.starts)[:5] / 60),
            "gaps": len(self.gaps),
        }


def _pick(table: Table, name: str, wanted: str | None) -> None:
    """Keep the rows of one area, or of one auction sequence."""
    if name not in table:
        return
    cells = table.text(name)
    kinds = sorted(cells.unique())
    matching = [kind for kind in kinds if squash(wanted or "") in squash(kind)]
    exact = [kind for kind in matching if squash(kind) == squash(wanted or "")]
    if not matching:
        raise InputError(f"{table.name}: there is no zone {wanted}.\n{nearest(str(wanted), kinds)}")
    if name == "sequence":  # a file may pass from no sequence to numbered ones
        table.keep(~cells.str.contains("[2-9]").to_numpy() if len(kinds) > 1 else np.ones(len(cells), bool))
        if any(re.search("[2-9]", kind) for kind in kinds[1:]):
            table.note("of several sequences, took 1, the main auction")
    elif len(kinds) > 1:
        chosen = (exact or matching)[0] if wanted else cells.iloc[0]
        table.keep((cells == chosen).to_numpy())
        table.note(f"of the zones {', '.join(kinds):.200}, took {chosen} (--zone picks another)")


def _place_price(table: Table) -> bool:
    """Find the price among columns that are named for zones. Tells whether there were such columns."""
    if "price" in table.places:
        return False
    taken = {index for index, _ in table.places.values()}
    zones = [i for i, name in enumerate(table.header) if re.search("(?i)[mk]wh", name) and i not in taken]
    names = [re.sub(r"\s*[\[(].*", "", table.header[i]) for i in zones]
    wanted = squash(table.options.zone or "")
    matching = sorted(
        (squash(name) != wanted and bool(wanted), i) for i, name in enumerate(names) if wanted in squash(name)
    )
    if zones and not matching:
        raise InputError(f"{table.name}: there is no zone {table.options.zone}.\n{nearest(wanted, names)}")
    if zones:
        table.place("price", zones[matching[0][1]])
    if len(zones) > 1:
        table.note(f"of {len(zones)} zones, took {names[matching[0][1]]} (--zone picks another)")
    return bool(zones)


def _lengths(starts: Array) -> Array:
    """How long each row holds: until the next, unless that is longer than the regular steps on both sides."""
    if len(starts) < 2:
        return np.full(len(starts), HOUR)
    step = pd.Series(np.diff(starts))
    if step.median() > HOUR:
        return np.append(step, step.iloc[-1])
    run = (step != step.shift()).cumsum()
    repeats = run.map(run.value_counts()) + run.isin([1, run.max()])
    usual = step.where((repeats >= 3) | (step == step.min()))
    length = np.fmin(np.fmin(step, np.fmax(usual.ffill(), usual.bfill())), HOUR).to_numpy()
    return np.append(length, length[-1])


@lru_cache(maxsize=8)
def read_prices(source: Source, options: ReadOptions, timezone: str | None = None) -> Prices:
    """A price file. ``timezone`` holds for times that name no zone, in a file whose layout implies none."""
    table = Table(source, _COLUMNS, options)
    by_zone = _place_price(table)
    clock = "date" if "time" not in table.places and "date" in table.places else "time"
    table.require(clock, "price")
    _pick(table, "area", options.zone)
    _pick(table, "sequence", None)
    title = squash(table.title(clock))
    smard = by_zone and title in ("datumvon", "anfang", "startdate", "start")
    implied = "Europe/Berlin" if smard else next((zone for mark, zone in _ZONES if re.search(mark, title)), None)
    if implied:  # --timezone is for times that name no zone, such as those of a session file beside this one
        table.options = options.model_copy(update={"timezone": implied})
    if title.startswith("mtu") and not options.date_order:  # ENTSO-E writes the day first
        table.options = table.options.model_copy(update={"date_order": "dmy"})
    starts = table.instants(clock, timezone, skipped=True)
    buy = table.values("price", gaps=True)
    if (typed := np.isnan(starts) & ~np.isnan(buy)).any():
        table.note(f"line {table.rows.index[typed.argmax()]:,} has a price for an hour that spring skips; dropped it")
    order = np.argsort(starts, kind="stable")[: (~np.isnan(starts)).sum()]
    table.keep(order)
    starts, buy = starts[order], table.check_range(buy[order], -1e6, 1e6, "price")
    if (twice := np.diff(starts, prepend=-np.inf) == 0).any():
        cell = table.text(clock).iloc[int(twice.argmax())]
        if implied or timezone or options.timezone or re.search(r"Z$|[-+]\d\d:?\d\d$", cell):
            table.check(twice, f"{cell} occurs twice", "Delete one of the rows.")
        remedy = "Give one with --timezone, such as Europe/Amsterdam."
        table.check(twice, f"{cell} occurs twice, and the file names no time zone", remedy)
    sell = table.values("sell", gaps=True) if "sell" in table else buy
    known = ~np.isnan(buy + sell)
    if not known.any():
        raise InputError(f"{source.name}: no row has a price.\nFill the column, or pick another with --zone.")
    columns = (starts[known], (starts + _lengths(starts))[known], buy[known], sell[known])
    gaps = Prices(source.name, *columns).gaps
    if gaps:
        hours = sum(end - start for start, end in gaps) / HOUR
        table.note(f"{len(gaps)} gaps leave {hours:g} h without a price, the first from {stamp(gaps[0][0])}")
    if not known[0]:
        table.note(f"the rows before {stamp(columns[0][0])} have no price, and were left out")
    if not known[-1]:
        table.note(f"the rows from {stamp(columns[1][-1])} on have no price, and were left out")
    currency = PRICE_UNITS[table.unit("price")][0]
    return Prices(source.name, *columns, currency, options.timezone or implied, tuple(table.notes))


@cache
def synthetic_prices() -> Prices:
    """A made-up year: morning and evening peaks, a summer dip at noon, and windy and still spells."""
    hours = np.arange(8760.0)
    day, hour = hours // 24, hours % 24

    def bump(at: float, width: float) -> Array:
        return np.exp(-(((hour - at) / width) ** 2))

    summer = (1 - np.cos(2 * np.pi * (day + 10) / 365)) / 2
    weather = np.sin(hours / 19.3) + np.sin(hours / 47.1 + 1) + 0.6 * np.sin(hours / 7.7)
    working = (day + 2) % 7 < 5
    peaks = (30 * bump(7.5, 2) + 65 * bump(18.5, 2.2)) * (0.5 + 0.5 * working) * (1 + 0.3 * weather)
    price = 72 + 14 * weather + 10 * working + peaks - 22 * bump(3, 3) - 65 * summer * bump(12.5, 3)
    starts = SYNTHETIC_START + hours * HOUR
    note = "Prices are a synthetic series, not market data. Give your own with --prices or prices.file."
    return Prices("the synthetic prices", starts, starts + HOUR, price.round(2), price.round(2), notes=(note,))


def yesterday_repeats(values: Array, known: int, step: float) -> Array:
    """A series whose entries from ``known`` on repeat the last day before that."""
    day = min(max(round(DAY / step), 1), known)
    return np.concatenate([values[:known], np.resize(values[known - day : known], max(len(values) - known, 0))])
