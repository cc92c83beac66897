"""The site over a horizon: what import costs, what export earns, and what else shares the connection."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.series import read_profile, step_means
from codesign.files.source import Files
from codesign.files.table import ReadOptions
from codesign.files.times import instants, stamp, zone
from codesign.grid.prices import Prices, read_prices, synthetic_prices
from codesign.grid.spec import DepotSpec, PriceSpec, seconds_of, weekdays

UNLIMITED_KW = 1e7
_LOAD = Column("load", "power", "base_load power demand")
_SOLAR = Column("solar", "power", "pv power generation")
_CARBON = Column("carbon", "carbon", "carbon_intensity intensity co2", "g/kWh")


@dataclass(frozen=True, eq=False)
class Site:
    """One entry a step. Prices are per kWh, carbon is kg per kWh, and powers are kW.

    ``demand`` is each step's share of its month's charge for a kW of peak, and ``peak`` the first month's peak so far.
    """

    edges: Array
    buy: Array
    sell: Array
    carbon: Array
    base: Array
    solar: Array
    import_limit: Array
    export_limit: Array
    month: Array
    demand: Array
    peak: float = 0.0

    @property
    def hours(self) -> Array:
        """Each step's length."""
        return np.diff(self.edges) / HOUR

    @property
    def headroom(self) -> Array:
        """The power left for vehicles."""
        return self.import_limit - self.base + self.solar

    def pick(self, steps: Array | slice, edges: Array) -> "Site":
        """Some of the steps, between new edges."""
        kept: dict[str, Any] = {name: value[steps] for name, value in vars(self).items() if np.ndim(value)}
        return replace(replace(self, **kept), edges=edges)

    def meter(self, fleet_kw: Array) -> Array:
        """Import (positive) or export. Solar is curtailed where it cannot leave, or would cost money to."""
        load = self.base + fleet_kw
        lowest = np.maximum(load - self.solar, np.minimum(-self.export_limit, load))
        floor = np.where(self.sell < 0, np.minimum(load, 0), -np.inf)
        paid = np.where((self.buy < 0) & (self.demand == 0), np.minimum(load, self.import_limit), -np.inf)
        return np.maximum(np.maximum(lowest, floor), paid)

    def bill(self, fleet_kw: Array) -> tuple[float, float]:
        """The whole site's cost of energy, and its demand charges."""
        meter = self.meter(fleet_kw)
        peaks = np.zeros(self.month[-1] - self.month[0] + 1)
        peaks[0] = self.peak
        np.maximum.at(peaks, self.month - self.month[0], meter)
        energy = (np.where(meter > 0, self.buy, self.sell) * meter) @ self.hours
        return float(energy), float(peaks[self.month - self.month[0]] @ self.demand)


class Market:
    """A problem's prices and site, from which any horizon can be cut. ``notes`` gathers what was assumed."""

    def __init__(self, spec: PriceSpec, depot: DepotSpec, currency: str, files: Files, options: ReadOptions) -> None:
        self.spec, self.depot, self.files = spec, depot, files
        self.options = options
        self.series: Prices | None = None
        if spec.file:
            self.series = read_prices(
                files.get(spec.file), options.only("time", "price", "sell", "area"), depot.timezone
            )
        elif not spec.tariff:
            self.series = synthetic_prices()
        self.notes = list(self.series.notes) if self.series else []
        self.timezone = depot.timezone or (self.series and self.series.timezone) or options.timezone or "UTC"
        self.rate = spec.scale * self._exchange(self.series.currency if self.series else "", currency) / 1e3
        if spec.file and spec.tariff:
            self.notes.append("The tariff's bands were added to the price file's import prices.")

    def _exchange(self, theirs: str, ours: str) -> float:
        rates = {"EUR": 1.0, "DKK": 7.46038} | self.spec.exchange_rates
        if theirs in ("", ours):
            return 1.0
        if missing := [code for code in (theirs, ours) if code not in rates]:
            raise InputError(
                f"{self.spec.file}: prices are in {theirs}, and the problem's money is in {ours}.\nGive the units to a "
                f"euro with --set prices.exchange_rates.{missing[0]}=RATE, or use --set economics.currency={theirs}."
            )
        self.notes.append(f"Prices were converted at {rates[theirs] / rates[ours]:.5g} {theirs} to one {ours}.")
        return rates[ours] / rates[theirs]

    def local(self, seconds: Array) -> pd.DatetimeIndex:
        """Instants on the depot's clock."""
        return instants(seconds).tz_convert(zone(self.timezone))

    def _spot(self, edges: Array) -> tuple[Array, Array]:
        series = self.series
        if series is None:
            return np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
        if not self.spec.file:  # the synthetic year repeats, in whole weeks
            hour = ((edges[:-1] + edges[1:]) / 2 - series.starts[0]) % (364 * DAY) // HOUR
            return series.buy[hour.astype(int)], series.sell[hour.astype(int)]
        buy, covered = step_means(edges, series.starts, series.ends, series.buy)
        sell = step_means(edges, series.starts, series.ends, series.sell)[0]
        if edges[0] < series.starts[0] - 1 or edges[-1] > series.ends[-1] + 1:
            raise InputError(
                f"{series.name}: prices run from {stamp(series.starts[0])} to {stamp(series.ends[-1])}, but the "
                f"schedule runs from {stamp(edges[0])} to {stamp(edges[-1])}.\nGive prices that cover it, or shorten "
                "it with depot.start and depot.days."
            )
        missing = covered < 1 - 1e-6
        if missing.any() and not self.spec.fill_gaps:
            raise InputError(
                f"{series.name}: there is a gap, with no price for {stamp(edges[missing.argmax()])}.\nAdd the missing "
                "rows, or interpolate them with --set prices.fill_gaps=true."
            )
        if missing.any():
            self.notes.append(f"{series.name}: {missing.sum()} steps lie in gaps, and their prices were interpolated.")
        known = covered > 1e-6
        return np.interp(edges[1:], edges[1:][known], buy[known]), np.interp(edges[1:], edges[1:][known], sell[known])

    def _tariff(self, edges: Array) -> Array:
        fine = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(12) + 0.5) / 12).ravel()
        clock = self.local(fine)
        second, price = np.asarray(clock.hour * HOUR + clock.minute * 60), np.full(len(fine), np.nan)
        for band in self.spec.tariff:
            start, end = seconds_of(band.start), seconds_of(band.end)
            inside = (second - start) % DAY < ((end - start) % DAY or DAY)
            price[inside & np.isin(clock.day_of_week, weekdays(band.days))] = band.price_per_mwh
        if np.isnan(price).any() and not self.series:
            raise InputError(
                f"prices.tariff: no band covers {clock[np.isnan(price).argmax()]:%A %H:%M}.\n"
                "Begin with a band that has only a price, which holds at all other times."
            )
        return np.nan_to_num(price).reshape(-1, 12).mean(axis=1) / 1e3

    def _profile(self, given: float | Path | None, column: Column, edges: Array, scale: float) -> Array:
        if not isinstance(given, Path):
            return np.full(len(edges) - 1, given or 0.0)
        options = self.options.only(column.name).model_copy(update={"timezone": self.options.timezone or self.timezone})
        values, notes = read_profile(self.files.get(given), column, options, edges)
        self.notes += notes
        return np.maximum(values, 0) * scale

    def site(self, edges: Array) -> Site:
        """The site over these steps."""
        spec, depot = self.spec, self.depot
        buy, sell = (self.rate * prices for prices in self._spot(edges))
        if spec.tariff:
            buy = buy + self._tariff(edges)
            sell = sell if self.series else buy
        sell = sell if spec.export_price_per_mwh is None else np.full(len(buy), spec.export_price_per_mwh / 1e3)
        carbon = self._profile(spec.carbon_file, _CARBON, edges, 1e-3)
        levy = carbon * spec.carbon_price_per_t / 1e3
        buy = (buy + spec.import_fee_per_mwh / 1e3) * (1 + spec.tax_pct / 100) + levy
        sell = sell - spec.export_fee_per_mwh / 1e3 + levy
        if (sell > buy + 1e-9).any():
            self.notes.append("Where export would earn more than import costs, it was priced as import.")
        clock = self.local((edges[:-1] + edges[1:]) / 2)
        base, solar = (
            self._profile(depot.base_load_kw, _LOAD, edges, 1e-3),
            self._profile(depot.solar_kw, _SOLAR, edges, 1e-3),
        )
        if not isinstance(depot.solar_kw, Path) and depot.solar_kw:
            solar = solar * np.maximum(np.cos(np.pi * np.asarray(clock.hour + clock.minute / 60 - 12) / 12), 0)
            self.notes.append("Solar is a made-up clear day, from 06:00 to 18:00. Give a file in depot.solar_kw.")
        limit = UNLIMITED_KW if depot.import_limit_kw is None else depot.import_limit_kw
        if (base - solar > limit).any():
            self.notes.append("The base load alone passes depot.import_limit_kw at times; no vehicle charges then.")
        export = np.full(len(buy), limit if depot.export_limit_kw is None else depot.export_limit_kw)
        month = np.asarray(clock.year * 12 + clock.month)
        demand = depot.demand_charge_per_kw * np.diff(edges) / (np.asarray(clock.days_in_month) * DAY)
        return Site(
            edges,
            buy,
            np.minimum(sell, buy),
            carbon,
            base,
            solar,
            np.maximum(limit, base - solar),
            export,
            month,
            demand,
        )
