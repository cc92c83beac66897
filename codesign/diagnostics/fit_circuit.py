"""Voltage curve and resistances from tests at one temperature.

For given time constants, voltage is linear in the curve's and the resistances' values at their SOC knots. So only the
time constants are searched, and the rest is one bounded least-squares problem.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear, minimize

from codesign.constants import Array
from codesign.jit import kernel

_OCV_KNOTS = np.array([0, 2, 4, 7, *range(10, 96, 5), 98, 100]) / 100
SOC_KNOTS = np.array([0, 5, 10, 15, 20, 30, 45, 60, 80, 100]) / 100
_SMOOTHING = 1e-3  # weak enough to matter only where a test says nothing


class Samples(NamedTuple):
    """Tests end to end. ``seconds`` is each sample's step, and is infinite where a test begins."""

    seconds: Array
    current: Array
    voltage: Array
    soc: Array


class Circuit(NamedTuple):
    """``ohms`` is by element (R0, then each pair), direction (charge, discharge) and SOC knot."""

    soc: Array
    ocv: Array
    ohms: Array
    taus: Array


def hats(knots: Array, at: Array) -> Array:
    """Each knot's weight in a linear interpolation."""
    return np.column_stack([np.interp(at, knots, unit) for unit in np.eye(len(knots))])


@kernel
def _lag(decay: Array, drive: Array, out: Array) -> None:
    out[0, :] = 0.0
    for i in range(1, len(decay)):
        for j in range(drive.shape[1]):
            value = decay[i] * out[i - 1, j] + (1 - decay[i]) * drive[i, j] if decay[i] >= 0 else 0.0
            out[i, j] = value if abs(value) > 1e-30 else 0.0


def _curve_knots(soc: Array) -> Array:
    """Knots where the tests have data. A set of pulses at one SOC gets one, since its own slope says little."""
    seen = np.unique(np.round(soc, 3))
    knots = [0.0, 1.0]
    for run in np.split(seen, np.flatnonzero(np.diff(seen) > 0.01) + 1):
        inside = _OCV_KNOTS[(run[0] <= _OCV_KNOTS) & (run[-1] >= _OCV_KNOTS)]
        knots += inside.tolist() if np.ptp(run) > 0.06 else [run.mean()] * bool(0.015 < run.mean() < 0.985)
    return np.unique(np.round(knots, 3))


def fit_circuit(data: Samples, pairs: int, one_c: float) -> Circuit:
    """The best circuit. A sample counts for its length, up to a second, and for less in a pulse far above 1C."""
    weight = np.sqrt(np.clip(data.seconds, 0, 1) / (1 + np.abs(data.current) / one_c))[:, None]
    places = _curve_knots(data.soc)
    rising = np.cumsum(hats(places, data.soc)[:, ::-1], axis=1)[:, ::-1]  # the curve as a sum of rises
    by_soc, knots = hats(SOC_KNOTS, data.soc), len(SOC_KNOTS)
    drive = -np.hstack([by_soc * np.minimum(data.current, 0)[:, None], by_soc * np.maximum(data.current, 0)[:, None]])
    amperes = np.abs(data.current).max()
    alike = np.vstack(
        [np.kron(np.eye(2), np.diff(np.eye(knots), axis=0)), 3 * np.hstack([np.eye(knots), -np.eye(knots)])]
    )
    bend = np.diff(np.eye(len(places))[1:] / np.diff(places)[:, None], axis=0) * 0.05
    prior = block_diag(bend, *[alike * amperes] * (pairs + 1)) * _SMOOTHING * np.sqrt((weight**2).sum())
    fixed = np.hstack([rising, drive, data.voltage[:, None]]) * weight
    fixed_gram, lagged, size = fixed.T @ fixed, np.empty((pairs, *drive.shape)), fixed.shape[1] - 1

    def solve(taus: Array) -> tuple[float, Array]:
        for tau, out in zip(taus, lagged, strict=True):
            _lag(np.where(np.isinf(data.seconds), -1.0, np.exp(-data.seconds / tau)), drive, out)
        moving = np.hstack(list(lagged * weight))
        cross = fixed.T @ moving
        gram = (
            np.block([[fixed_gram[:size, :size], cross[:size]], [cross[:size].T, moving.T @ moving]]) + prior.T @ prior
        )
        target = np.append(fixed_gram[:size, size], cross[size])
        root = np.linalg.cholesky(gram + 1e-11 * np.diag(np.diag(gram)))
        x = lsq_linear(root.T, np.linalg.solve(root, target), bounds=(0, np.inf), method="bvls").x
        return float(x @ gram @ x - 2 * x @ target + fixed_gram[size, size]), x

    starts = [[3.0], [15.0], [60.0]] if pairs == 1 else [[1.0, 30.0], [5.0, 80.0], [15.0, 300.0]]
    first = np.log(min(starts, key=lambda taus: solve(np.array(taus))[0]))
    options = {"xatol": 0.01, "fatol": np.inf, "initial_simplex": np.vstack([first, first + 0.5 * np.eye(pairs)])}
    bounds = [(np.log(0.1), np.log(3000))] * pairs
    taus = np.sort(
        np.exp(minimize(lambda x: solve(np.exp(x))[0], first, method="Nelder-Mead", bounds=bounds, options=options).x)
    )
    x = solve(taus)[1]
    return Circuit(places, np.cumsum(x[: len(places)]), x[len(places) :].reshape(pairs + 1, 2, knots), taus)
