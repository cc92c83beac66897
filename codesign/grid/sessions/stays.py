"""One vehicle's stays at its charger."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from codesign.constants import Array
from codesign.files.times import instants


@dataclass(frozen=True, eq=False)
class Sessions:
    """One vehicle's stays, in order of time. Each array has an entry for each stay.

    Between two stays the vehicle drives, from the SOC that was due at one to the SOC with which it arrives at the next.

    Attributes:
        name: The vehicle's.
        arrival: When it plugs in, in seconds since 1970.
        departure: When it leaves, likewise.
        soc_arrival: The SOC with which it arrives, from 0 to 1.
        soc_departure: The SOC that is due when it leaves.
        departs: False for a stay that only ends because the horizon does.
        group: The group of the fleet to which it belongs, if that is known.
        capacity_kwh: Its own pack's energy, in place of its group's.
        charger_kw: Its own charger's power, in place of its group's.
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
        return pd.DataFrame(
            {
                "vehicle": self.name,
                "arrival": instants(self.arrival),
                "departure": instants(self.departure),
                "soc_arrival_pct": 100 * self.soc_arrival,
                "soc_departure_pct": 100 * self.soc_departure,
            }
        )

    def within(self, start: float, end: float) -> "Sessions | None":
        """The stays between two instants, or None if there are none.

        A stay that is cut starts, or ends, at the SOC that charging evenly through the whole stay would give.
        """
        inside = (self.departure > start) & (self.arrival < end)
        if not inside.any():
            return None
        arrival = np.maximum(self.arrival, start)
        departure = np.minimum(self.departure, end)
        departs = self.departure <= end
        due_when_cut = np.minimum(self._soc_if_charged_evenly(departure), self.soc_departure)
        return replace(
            self,
            arrival=arrival[inside],
            departure=departure[inside],
            soc_arrival=self._soc_if_charged_evenly(arrival)[inside],
            soc_departure=np.where(departs, self.soc_departure, due_when_cut)[inside],
            departs=departs[inside],
        )

    def _soc_if_charged_evenly(self, instant: Array) -> Array:
        """The SOC at one instant of each stay."""
        needed = np.maximum(self.soc_departure - self.soc_arrival, 0)
        return self.soc_arrival + needed * (instant - self.arrival) / (self.departure - self.arrival)
