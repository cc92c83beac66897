"""The voltage curve and the resistances that best explain tests at one temperature.

For given time constants, the terminal voltage is linear in the curve's and the resistances' values at their SOC knots.
So only the time constants are searched, and the rest is one non-negative least-squares problem. Its unknowns are, in
order: the curve's first value and its rise to each further knot; then R0 and each pair's resistance, on charge and on
discharge, at each knot.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear, minimize

from codesign.constants import Array
from codesign.jit import kernel

RESISTANCE_KNOTS = np.array([0, 5, 10, 15, 20, 30, 45, 60, 80, 100]) / 100
CHARGE, DISCHARGE = DIRECTIONS = range(2)
_OCV_KNOTS = np.array([0, 2, 4, 7, *range(10, 96, 5), 98, 100]) / 100

_KNOT_DECIMALS = 3
_SOC_GAP = 0.01  # samples further apart than this lie in different stretches of SOC
_WIDE_STRETCH = 0.06  # a stretch of SOC that is wider shows the curve's slope
_NEAR_AN_END = 0.015  # of SOC; the knots at empty and full serve a stretch this close to them

_SMOOTHING = 1e-3  # weak enough to matter only where a test says nothing
_BEND_WEIGHT = 0.05  # on a change in the curve's slope, against a step in resistance from knot to knot
_DIRECTION_WEIGHT = 3  # on a difference between charge and discharge, against the same
_RIDGE = 1e-11  # keeps the normal equations positive definite
_NEGLIGIBLE_A = 1e-30  # flushed to zero, since subnormal numbers are slow

_FIRST_TAUS_S = {1: [[3.0], [15.0], [60.0]], 2: [[1.0, 30.0], [5.0, 80.0], [15.0, 300.0]]}  # by the number of pairs
_TAU_RANGE_S = (0.1, 3000.0)
_FIRST_LOG_STEP = 0.5
_LOG_TOLERANCE = 0.01


class Samples(NamedTuple):
    """Tests end to end, in s, A, V and fractions. ``step`` is since the sample before: infinite where a test begins."""

    step: Array
    current: Array
    voltage: Array
    soc: Array

    @classmethod
    def joined(cls, parts: list["Samples"]) -> "Samples":
        """Several, one after another."""
        return cls(*(np.concatenate(series) for series in zip(*parts, strict=True)))


class FittedCircuit(NamedTuple):
    """A cell at one temperature.

    Attributes:
        ocv_soc: The SOC of each point on the voltage curve, as a fraction.
        ocv: The open-circuit voltage at each.
        ohms: By element (R0, then each pair), by direction of current, and by ``RESISTANCE_KNOTS``.
        taus: Each pair's time constant in seconds, shortest first.
    """

    ocv_soc: Array
    ocv: Array
    ohms: Array
    taus: Array


class _Solution(NamedTuple):
    """The best unknowns for some time constants, and their weighted sum of squared errors."""

    unknowns: Array
    squared_error: float


def fit_circuit(samples: Samples, pairs: int, capacity_ah: float) -> FittedCircuit:
    """The best circuit with one or two RC pairs."""
    problem = _LinearProblem(samples, pairs, capacity_ah)
    first_taus = min(_FIRST_TAUS_S[pairs], key=lambda taus: problem.solve(np.array(taus)).squared_error)
    first = np.log(first_taus)
    simplex = np.vstack([first, first + _FIRST_LOG_STEP * np.eye(pairs)])
    search = minimize(
        lambda log_taus: problem.solve(np.exp(log_taus)).squared_error,
        first,
        method="Nelder-Mead",
        bounds=[np.log(_TAU_RANGE_S)] * pairs,
        options={"xatol": _LOG_TOLERANCE, "fatol": np.inf, "initial_simplex": simplex},
    )
    taus = np.sort(np.exp(search.x))
    rises, ohms = np.split(problem.solve(taus).unknowns, [len(problem.ocv_knots)])
    ohms = ohms.reshape(1 + pairs, len(DIRECTIONS), len(RESISTANCE_KNOTS))
    return FittedCircuit(problem.ocv_knots, np.cumsum(rises), ohms, taus)


class _LinearProblem:
    """The least-squares problem, held as normal equations so that only the pairs' part is formed for each solve."""

    def __init__(self, samples: Samples, pairs: int, capacity_ah: float) -> None:
        self._step = samples.step
        self.ocv_knots = _ocv_knots(samples.soc)

        # A sample counts for its length, up to a second, and for less in a pulse far above 1C.
        c_rate = np.abs(samples.current) / capacity_ah
        self._weight = np.sqrt(np.clip(samples.step, 0, 1) / (1 + c_rate))[:, None]

        ocv_weights = _interpolation_weights(self.ocv_knots, samples.soc)
        volts_per_rise = np.cumsum(ocv_weights[:, ::-1], axis=1)[:, ::-1]  # a rise lifts every knot above it
        knot_weights = _interpolation_weights(RESISTANCE_KNOTS, samples.soc)
        charge = np.minimum(samples.current, 0)[:, None]
        discharge = np.maximum(samples.current, 0)[:, None]
        self._volts_per_ohm = -np.hstack([knot_weights * charge, knot_weights * discharge])
        self._volts_per_pair_ohm = np.empty((pairs, *self._volts_per_ohm.shape))

        # The columns that no time constant changes. The measured voltage rides along as the last.
        self._fixed = np.hstack([volts_per_rise, self._volts_per_ohm, samples.voltage[:, None]]) * self._weight
        self._fixed_gram = self._fixed.T @ self._fixed

        roughness = _roughness(self.ocv_knots, pairs, np.abs(samples.current).max())
        prior = roughness * _SMOOTHING * np.sqrt((self._weight**2).sum())
        self._prior_gram = prior.T @ prior

    def solve(self, taus: Array) -> _Solution:
        """The best curve and resistances for these time constants, in seconds."""
        for tau, lagged in zip(taus, self._volts_per_pair_ohm, strict=True):
            _lag(self._step, np.exp(-self._step / tau), self._volts_per_ohm, lagged)
        paired = np.hstack(list(self._volts_per_pair_ohm * self._weight))
        cross = self._fixed.T @ paired

        unknown = slice(None, -1)
        voltage = -1
        blocks = [[self._fixed_gram[unknown, unknown], cross[unknown]], [cross[unknown].T, paired.T @ paired]]
        gram = np.block(blocks) + self._prior_gram
        target = np.append(self._fixed_gram[unknown, voltage], cross[voltage])

        # The Cholesky factor poses the same problem with one row for each unknown, not one for each sample.
        factor = np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram)))
        best = lsq_linear(factor.T, np.linalg.solve(factor, target), bounds=(0, np.inf), method="bvls").x
        squared_error = best @ gram @ best - 2 * best @ target + self._fixed_gram[voltage, voltage]
        return _Solution(best, float(squared_error))


@kernel
def _lag(step: Array, decay: Array, drive: Array, out: Array) -> None:
    """Pass each column of ``drive`` through a first-order lag, which is at rest where a test begins."""
    for sample in range(len(step)):
        if sample == 0 or step[sample] == np.inf:
            out[sample, :] = 0.0
            continue
        kept = decay[sample]
        for column in range(drive.shape[1]):
            value = kept * out[sample - 1, column] + (1 - kept) * drive[sample, column]
            out[sample, column] = value if abs(value) > _NEGLIGIBLE_A else 0.0


def _interpolation_weights(knots: Array, soc: Array) -> Array:
    """The weight of each knot (columns) in a linear interpolation at each SOC (rows)."""
    return np.column_stack([np.interp(soc, knots, only_this_knot) for only_this_knot in np.eye(len(knots))])


def _ocv_knots(soc: Array) -> Array:
    """Knots where the tests have data. A set of pulses at one SOC gets one, since its own slope says little."""
    seen = np.unique(np.round(soc, _KNOT_DECIMALS))
    knots = [0.0, 1.0]
    for stretch in np.split(seen, np.flatnonzero(np.diff(seen) > _SOC_GAP) + 1):
        if np.ptp(stretch) > _WIDE_STRETCH:
            knots += [knot for knot in _OCV_KNOTS if stretch[0] <= knot <= stretch[-1]]
        elif _NEAR_AN_END < stretch.mean() < 1 - _NEAR_AN_END:
            knots.append(stretch.mean())
    return np.unique(np.round(knots, _KNOT_DECIMALS))


def _roughness(ocv_knots: Array, pairs: int, peak_current: float) -> Array:
    """Rows that give, in volts, how far the unknowns are from a straight curve and from even resistances."""
    slopes = np.eye(len(ocv_knots))[1:] / np.diff(ocv_knots)[:, None]
    bends = np.diff(slopes, axis=0) * _BEND_WEIGHT
    each_knot = np.eye(len(RESISTANCE_KNOTS))
    between_knots = np.kron(np.eye(len(DIRECTIONS)), np.diff(each_knot, axis=0))
    between_directions = _DIRECTION_WEIGHT * np.hstack([each_knot, -each_knot])
    unevenness = np.vstack([between_knots, between_directions]) * peak_current
    return block_diag(bends, *[unevenness] * (1 + pairs))
