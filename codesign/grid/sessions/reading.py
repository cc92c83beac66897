"""Reading a session file, which has a row for each stay of each vehicle."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.constants import KWH, Array
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table
from codesign.grid.sessions.stays import Sessions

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
_SMALLEST_RATING = 0.1  # of a pack in kWh, or of a charger in kW
_LARGEST_RATING = 1e4


class SessionFile(NamedTuple):
    """Each vehicle's stays, in the order in which the file first names them, and what was assumed in reading it."""

    fleet: list[Sessions]
    notes: list[str]


def read_sessions(source: Source, timezone: str | None = None) -> SessionFile:
    """A session file. ``timezone`` holds for times that name no zone, unless the source's options give one."""
    table = Table(source, _COLUMNS)
    stays = _checked_stays(table, timezone)
    fleet = [_one_vehicle(table, str(name), own) for name, own in stays.groupby("vehicle", sort=False)]
    return SessionFile(fleet, table.notes)


def _checked_stays(table: Table, timezone: str | None) -> pd.DataFrame:
    """The file's rows in our units, indexed by their position in ``table``."""
    table.require("vehicle", "arrival", "departure", "soc_arrival", "soc_departure")
    vehicle = table.text("vehicle").to_numpy()
    table.check(vehicle == "", "the vehicle has no name", "Name it.")
    arrival, departure = table.instant_pair("arrival", "departure", timezone)
    soc_arrival = table.check_range(table.values("soc_arrival"), 0, 1, "soc_arrival")
    soc_departure = table.check_range(table.values("soc_departure"), 0, 1, "soc_departure")
    table.check(departure <= arrival, "departure is not after arrival", "Correct the times.")
    return pd.DataFrame(
        {
            "vehicle": vehicle,
            "arrival": arrival,
            "departure": departure,
            "soc_arrival": soc_arrival,
            "soc_departure": soc_departure,
            "group": table.text("group").to_numpy() if "group" in table else "",
            "capacity_kwh": _optional_rating(table, "capacity", si_per_unit=KWH),
            "charger_kw": _optional_rating(table, "charger", si_per_unit=1e3),
        }
    )


def _optional_rating(table: Table, name: str, si_per_unit: float) -> Array:
    """A column of pack or charger sizes, with NaN wherever the file gives none."""
    if name not in table:
        return np.full(len(table), np.nan)
    rating = table.values(name, gaps=True) / si_per_unit
    table.check_range(rating, _SMALLEST_RATING, _LARGEST_RATING, name)
    return rating


def _least_given(ratings: pd.Series) -> float | None:
    return None if ratings.isna().all() else ratings.min()


def _one_vehicle(table: Table, name: str, stays: pd.DataFrame) -> Sessions:
    stays = stays.sort_values("arrival", kind="stable")
    overlaps = stays["arrival"] < stays["departure"].shift()
    if overlaps.any():
        raise table.fail(overlaps.idxmax(), f"{name} arrives before it has left", "Correct the times.")
    return Sessions(
        name=name,
        arrival=stays["arrival"].to_numpy(),
        departure=stays["departure"].to_numpy(),
        soc_arrival=stays["soc_arrival"].to_numpy(),
        soc_departure=stays["soc_departure"].to_numpy(),
        departs=np.ones(len(stays), bool),
        group=stays["group"].iloc[0],
        capacity_kwh=_least_given(stays["capacity_kwh"]),
        charger_kw=_least_given(stays["charger_kw"]),
    )
