"""Predictions for conditions that a fit has not seen, and the 90 % band that their errors give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.interval import Ratios
from codesign.constants import Array
from codesign.diagnostics.ageing_fit.checkups import folds_of
from codesign.diagnostics.ageing_fit.regression import Regression, SteadyTests

_SCATTER = 0.002  # of capacity: how well a check-up repeats (assumed)
_TAIL = 0.05
_WIDEST = Ratios(0.1, 10.0)


class Band(NamedTuple):
    """The arguments of ``interval.loss_band``. Both laws take these ratios, since a cycle test shows only their sum."""

    ratios: Ratios
    scatter: float


def held_out_loss(rows: pd.DataFrame, fit: Callable[[pd.DataFrame], Regression]) -> pd.Series:
    """Each check-up's loss by laws that were fitted without its fold."""
    folds = folds_of(rows)
    loss = pd.Series(np.nan, rows.index)
    for fold in folds.unique():
        unseen = folds == fold
        loss[unseen] = SteadyTests.of(rows[unseen]).loss(fit(rows[~unseen]).laws)
    return loss


def band_of(measured: Array, predicted: Array) -> Band:
    """The ratios that leave 5 % of these measured losses on either side of their band."""
    low = np.quantile((measured + _SCATTER) / predicted, _TAIL, method="lower")
    high = np.quantile((measured - _SCATTER) / predicted, 1 - _TAIL, method="higher")
    return Band(Ratios(float(np.clip(low, _WIDEST.low, 1)), float(np.clip(high, 1, _WIDEST.high))), _SCATTER)
