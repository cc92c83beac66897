"""A cell's heat capacity and thermal resistances, from records of its surface temperature."""

import numpy as np
from scipy.optimize import least_squares

from codesign.battery.cell import Cell
from codesign.constants import Array
from codesign.diagnostics.fit.bench import replay
from codesign.diagnostics.fit.lab_test import LabTest
from codesign.diagnostics.fit.rounding import significant
from codesign.errors import InputError

_FITTED = ("heat_capacity_j_per_kg_k", "surface_k_per_w", "core_k_per_w")
_CORE = _FITTED.index("core_k_per_w")

# First guesses for a cell of 1 kg. Both fall as its area grows, with mass to the power 2/3.
_FIRST_SURFACE_K_PER_W = 0.8
_FIRST_CORE_K_PER_W = 0.4
_CORE_PRIOR_K = 0.003  # the error that a factor of e in the core's resistance counts as, since it shows only weakly
_LOG_RANGE = 6  # each value stays within this many factors of e of its first guess
_DIFFERENCE_STEP = 2e-3  # well above the rounding of a cell file's values
_MOST_EVALUATIONS = 40


def fit_thermal(cell: Cell, tests: list[LabTest]) -> Cell:
    """The cell, with the specific heat and the resistances from core to surface to air that best explain the tests."""
    for test in tests:
        test.log.need("temperature")
        if len(tests) == 1 and not test.current.any() and "heat" not in test.log.series:
            raise InputError(f"{test.log.name}: nothing heats the cell.\nGive a record with current, or with heat_w.")
    area_ratio = cell.mass_kg ** (2 / 3)
    first = np.log(
        [cell.thermal.heat_capacity_j_per_kg_k, _FIRST_SURFACE_K_PER_W / area_ratio, _FIRST_CORE_K_PER_W / area_ratio]
    )

    def cell_with(log_values: Array) -> Cell:
        values = dict(zip(_FITTED, significant(np.exp(log_values)), strict=True))
        return cell.model_copy(update={"thermal": cell.thermal.model_copy(update=values)})

    def residuals(log_values: Array) -> Array:
        traces = [replay(cell_with(log_values), test) for test in tests]
        errors_k = np.concatenate([trace["model_c"] - trace["temperature_c"] for trace in traces])
        prior = _CORE_PRIOR_K * (log_values[_CORE] - first[_CORE])
        return np.append(errors_k / np.sqrt(len(errors_k)), prior)

    bounds = (first - _LOG_RANGE, first + _LOG_RANGE)
    best = least_squares(
        residuals, first, diff_step=_DIFFERENCE_STEP, x_scale=1, bounds=bounds, max_nfev=_MOST_EVALUATIONS
    )
    return cell_with(best.x)
