"""Predictions for conditions that a fit has not seen, and the 90 % band that their errors give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.evidence import STATED_RATIOS
from codesign.battery.ageing.interval import Ratios
from codesign.constants import Array
from codesign.diagnostics.ageing_fit.checkups import FOLDS, folds_of
from codesign.diagnostics.ageing_fit.regression import Regression, SteadyTests

_SCATTER = 0.002  # of capacity: how well a check-up repeats (assumed)
_TAIL = 0.05
_WIDEST = Ratios(0.1, 10.0)
# A new condition falls below the lowest of n others once in n + 1 times, so it takes 19 to show a 5th percentile.
_CONDITIONS_THAT_SHOW_A_TAIL = round(1 / _TAIL) - 1


class Band(NamedTuple):
    """The arguments of ``interval.loss_band``. Both laws take these ratios, since a cycle test shows only their sum."""

    ratios: Ratios
    scatter: float

    def allowing_for(self, conditions: int) -> "Band":
        """This band, made no narrower on either side than so few conditions can vouch for.

        With one condition to a fold, the floor is the stated band of a law that has no held-out error. It closes
        geometrically, and is gone once there are enough conditions to show the percentiles themselves.
        """
        progress = np.clip((conditions - FOLDS) / (_CONDITIONS_THAT_SHOW_A_TAIL - FOLDS), 0, 1)
        low, high = self.ratios.spanning(STATED_RATIOS["calibrated"].towards(Ratios(1.0, 1.0), progress))
        return Band(Ratios(float(low), float(high)), self.scatter)


def held_out_loss(rows: pd.DataFrame, fit: Callable[[pd.DataFrame], Regression]) -> pd.Series:
    """Each check-up's loss by laws that were fitted without its fold."""
    folds = folds_of(rows)
    loss = pd.Series(np.nan, rows.index)
    for fold in folds.unique():
        unseen = folds == fold
        loss[unseen] = SteadyTests.of(rows[unseen]).loss(fit(rows[~unseen]).laws)
    return loss


def shows_skill(rows: pd.DataFrame) -> bool:
    """Whether the column ``held_out_loss`` is nearer to these check-ups than their own mean is."""
    measured = 1 - rows["capacity"]
    return bool(((rows["held_out_loss"] - measured) ** 2).mean() < measured.var(ddof=0))


def band_of(measured: Array, predicted: Array) -> Band:
    """The ratios that leave 5 % of these measured losses on either side of their band."""
    low = np.quantile((measured + _SCATTER) / predicted, _TAIL, method="lower")
    high = np.quantile((measured - _SCATTER) / predicted, 1 - _TAIL, method="higher")
    return Band(Ratios(float(np.clip(low, _WIDEST.low, 1)), float(np.clip(high, 1, _WIDEST.high))), _SCATTER)
