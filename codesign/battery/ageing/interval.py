"""90 % intervals: on a loss of capacity, from its law's error, and on a life."""

from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Amount


class Ratios(NamedTuple):
    """The 5th and 95th percentiles of the true loss over the loss that a law predicts."""

    low: float
    high: float


class LossBand(NamedTuple):
    """The ends of a 90 % interval on a loss, as fractions of the new capacity."""

    low: Amount
    high: Amount


class LifeRange(NamedTuple):
    """A predicted life between the ends of its 90 % interval."""

    low_years: float
    years: float
    high_years: float

    @classmethod
    def certain(cls, years: float) -> "LifeRange":
        """A life that is not in doubt."""
        return cls(years, years, years)


def loss_band(
    calendar_loss: Amount, cycle_loss: Amount, calendar: Ratios, cycle: Ratios, scatter: float = 0.0
) -> LossBand:
    """The 90 % interval on the capacity that a check-up finds lost.

    The two laws are taken to err in the same direction, because a cycle test only shows the sum of their errors.

    Args:
        calendar_loss: The predicted calendar loss, as a fraction.
        cycle_loss: The predicted cycle loss, likewise.
        calendar: The error of the calendar law.
        cycle: The error of the cycle law.
        scatter: What a check-up can be off by however little is lost, as a fraction of the new capacity.
    """
    low = calendar.low * calendar_loss + cycle.low * cycle_loss - scatter
    high = calendar.high * calendar_loss + cycle.high * cycle_loss + scatter
    return LossBand(np.clip(low, 0, 1), np.clip(high, 0, 1))
