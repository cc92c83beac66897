"""90 % intervals: on a loss of capacity, from its law's error, and on a life."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Amount


class Ratios(NamedTuple):
    """The 5th and 95th percentiles of the true loss over the predicted loss: two floats, or two arrays."""

    low: Amount
    high: Amount

    def times(self, factor: float) -> "Ratios":
        """The ratios about a prediction that is ``factor`` times as large."""
        return Ratios(self.low * factor, self.high * factor)

    def spanning(self, other: "Ratios") -> "Ratios":
        """The narrowest ratios that hold both these and ``other``."""
        return Ratios(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def towards(self, other: "Ratios", share: Amount) -> "Ratios":
        """These ratios at a share of 0, ``other`` at 1, and linear in the logarithm between."""
        return Ratios(self.low * (other.low / self.low) ** share, self.high * (other.high / self.high) ** share)

    def widened(self, distance: Amount) -> "Ratios":
        """The ratios at a distance outside the tested range. They approach the widest as 1 − exp(−distance)."""
        widest = _FAR_FROM_ANY_TEST.spanning(Ratios(self.low / _LEAST_WIDENING, self.high * _LEAST_WIDENING))
        return self.towards(widest, -np.expm1(-distance))


_FAR_FROM_ANY_TEST = Ratios(1 / 3.5, 3.5)
_LEAST_WIDENING = 1.4  # of ratios that are about as wide as that already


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

    @classmethod
    def shortest(cls, lives: Iterable["LifeRange"]) -> "LifeRange":
        """The life of whichever of several packs ends first, where their laws all err the same way."""
        return cls(*(min(years) for years in zip(*lives, strict=True)))

    def figures(self) -> dict[str, float]:
        """The three years by the names that results give them."""
        return {"life_years": self.years, "life_low_years": self.low_years, "life_high_years": self.high_years}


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
