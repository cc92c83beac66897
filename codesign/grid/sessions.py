"""When vehicles are plugged in: from a file, or from a weekly pattern."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from codesign.constants import DAY, KWH, Array
from codesign.errors import Infeasible
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import ReadOptions, Table
from codesign.files.times import instants, to_seconds, zone
from codesign.grid.spec import Group, seconds_of, weekdays

_COLUMNS = [
    Column("vehicle", "text", "vehicle_id id name truck car ev"),
    Column("arrival", "text", "arrival_time arrive plug_in start"),
    Column("departure", "text", "departure_time depart plug_out end"),
    Column("soc_arrival", "share", "arrival_soc soc_start soc_in"),
    Column("soc_departure", "share", "departure_soc soc_target target_soc soc_end soc_out"),
    Column("group", "text", "fleet type"),
    Column("capacity", "energy", "battery pack", "kWh"),
    Column("charger", "power", "charger_power max_power", "kW"),
]


@dataclass(frozen=True, eq=False)
class Sessions:
    """One vehicle's stays, in seconds since 1970. It drove the difference from one due SOC to the next arrival's.

    ``departs`` is false for a stay that the horizon cuts short.
    """

    name: str
    arrival: Array
    departure: Array
    soc_arrival: Array
    soc_departure: Array
    departs: Array
    group: str = ""
    capacity_kwh: float | None = None
    charger_kw: float | None = None

    def frame(self) -> pd.DataFrame:
        """The stays as a plain session file holds them."""
        times = {"vehicle": self.name, "arrival": instants(self.arrival), "departure": instants(self.departure)}
        return pd.DataFrame(
            times | {"soc_arrival_pct": 100 * self.soc_arrival, "soc_departure_pct": 100 * self.soc_departure}
        )

    def within(self, start: float, end: float) -> "Sessions | None":
        """The stays in a span. One that is cut starts, or ends, on the straight line between its two SOCs."""
        inside = (self.departure > start) & (self.arrival < end)
        if not inside.any():
            return None
        arrival, departure, low, due = (
            a[inside] for a in (self.arrival, self.departure, self.soc_arrival, self.soc_departure)
        )
        clipped = np.maximum(arrival, start), np.minimum(departure, end)
        first, last = (low + np.maximum(due - low, 0) * (at - arrival) / (departure - arrival) for at in clipped)
        departs = departure <= end
        socs = first, np.where(departs, due, np.minimum(last, due))
        return Sessions(self.name, *clipped, *socs, departs, self.group, self.capacity_kwh, self.charger_kw)


@lru_cache(maxsize=8)
def read_sessions(source: Source, options: ReadOptions, timezone: str | None) -> tuple[list[Sessions], list[str]]:
    """Each vehicle's sessions, and notes. ``timezone`` holds for times that name no zone."""
    table = Table(source, _COLUMNS, options)
    table.require("vehicle", "arrival", "departure", "soc_arrival", "soc_departure")
    table.check((table.text("vehicle") == "").to_numpy(), "the vehicle has no name", "Name it.")
    rows = pd.DataFrame({"vehicle": table.text("vehicle").to_numpy()})
    rows["arrival"], rows["departure"] = table.instant_pair("arrival", "departure", timezone)
    for name in ("soc_arrival", "soc_departure"):
        rows[name] = table.check_range(table.values(name), 0, 1, name)
    table.check((rows.departure <= rows.arrival).to_numpy(), "departure is not after arrival", "Correct the times.")
    rows["group"] = table.text("group").to_numpy() if "group" in table else ""
    for name, unit in (("capacity", KWH), ("charger", 1e3)):
        rows[name] = (
            table.check_range(table.values(name, gaps=True) / unit, 0.1, 1e4, name) if name in table else np.nan
        )
    fleet = []
    for name, own in rows.groupby("vehicle", sort=False):
        own = own.sort_values("arrival", kind="stable")
        if (overlap := own.arrival.to_numpy()[1:] < own.departure.to_numpy()[:-1]).any():
            raise table.fail(
                own.index[overlap.argmax() + 1], f"{name} arrives before it has left", "Correct the times."
            )
        capacity, charger = (None if np.isnan(size) else size for size in (own["capacity"].min(), own["charger"].min()))
        stays = {column: own[column].to_numpy() for column in ("arrival", "departure", "soc_arrival", "soc_departure")}
        departs, group = np.ones(len(own), bool), own["group"].iloc[0]
        fleet.append(
            Sessions(str(name), **stays, departs=departs, group=group, capacity_kwh=capacity, charger_kw=charger)
        )
    return fleet, table.notes


def weekly_sessions(name: str, group: Group, capacity_kwh: float, start: float, end: float, timezone: str) -> Sessions:
    """A group's pattern as stays, from before a span to after it."""
    first = instants(np.array([start - 9 * DAY]))[0].tz_localize(None).normalize()
    days = pd.date_range(first, periods=int((end - start) / DAY) + 19)
    days = days[np.isin(days.day_of_week, weekdays(group.days))]
    leaves = seconds_of(group.leaves)
    away = (seconds_of(group.returns) - leaves) % DAY
    out, back = (
        to_seconds(
            (days + pd.Timedelta(seconds=at)).tz_localize(zone(timezone), np.ones(len(days), bool), "shift_forward")
        )
        for at in (leaves, leaves + away)
    )
    used = group.distance_km * group.consumption_kwh_per_km
    due = np.full(len(days) - 1, group.soc_departure_pct / 100)
    if used > due[0] * capacity_kwh:
        raise Infeasible(f"{name} drives {used:.0f} kWh a day, but leaves with {due[0] * capacity_kwh:.0f} kWh")
    return Sessions(name, back[:-1], out[1:], due - used / capacity_kwh, due, np.ones(len(due), bool), name)
