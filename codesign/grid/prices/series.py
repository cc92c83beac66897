"""A series of prices, and the guess at those that are not yet published."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codesign.constants import DAY, Array
from codesign.files.times import instants

TIME_SLACK_S = 1.0  # instants this close count as the same
_MOST_STEP_LENGTHS = 5  # listed in a summary


class Gap(NamedTuple):
    """A span without a price, in seconds since 1970."""

    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Prices:
    """Prices for import (``buy``) and export (``sell``), in ``currency`` per MWh, before any fees.

    Each holds from its entry in ``starts`` to that in ``ends``, in seconds since 1970. ``currency`` is empty if the
    file names none. ``timezone`` is the zone that the user gave or the file's layout implies.
    """

    name: str
    starts: Array
    ends: Array
    buy: Array
    sell: Array
    currency: str = ""
    timezone: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def gaps(self) -> list[Gap]:
        """The spans inside the series that have no price."""
        rows_before = np.flatnonzero(self.starts[1:] > self.ends[:-1] + TIME_SLACK_S)
        return [Gap(self.ends[row], self.starts[row + 1]) for row in rows_before]

    def summary(self) -> dict[str, object]:
        """The figures by which to recognise the series."""
        starts = instants(self.starts)
        step_minutes = np.unique(self.ends - self.starts) / 60
        return {
            "rows": len(self.buy),
            "start": starts[0].isoformat(),
            "end": starts[-1].isoformat(),
            "mean_per_mwh": self.buy.mean(),
            "min_per_mwh": self.buy.min(),
            "max_per_mwh": self.buy.max(),
            "currency": self.currency or "not named",
            "step_minutes": list(step_minutes[:_MOST_STEP_LENGTHS]),
            "gaps": len(self.gaps),
        }


def yesterday_repeats(values: Array, known: int, step: float) -> Array:
    """The first ``known`` values as they are, and then their last day over and over. ``step`` is in seconds."""
    steps_per_day = max(round(DAY / step), 1)
    last_day = values[max(known - steps_per_day, 0) : known]
    unknown = max(len(values) - known, 0)
    return np.concatenate([values[:known], np.resize(last_day, unknown)])
