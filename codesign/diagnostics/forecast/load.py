"""Futures of a load, from a Gaussian mixture and a Markov chain fitted to its recent past."""

import warnings

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel

_REALISATIONS = 40  # the paper takes five, which is too few for an interval


@kernel
def _walk(stay: Array, first: int, chance: Array, out: Array) -> None:
    """A two-state Markov chain, given the probability of staying in each state."""
    now = first
    for i in range(len(chance)):
        now = now if chance[i] < stay[now] else 1 - now
        out[i] = now


def load_futures(window: Array, steps: int, random: np.random.Generator) -> Array:
    """Loads drawn from a two-cluster Gaussian mixture of the window, whose clusters follow a Markov chain."""
    from sklearn.mixture import GaussianMixture

    if window.std() < 1e-6 * abs(window.mean()):
        return np.full((_REALISATIONS, steps), window.mean())
    unit = ((window - window.mean()) / window.std())[:, None]
    with warnings.catch_warnings(action="ignore"):
        mixture = GaussianMixture(2, random_state=0, init_params="k-means++").fit(unit)
    labels = mixture.predict(unit)
    counts = np.bincount(2 * labels[:-1] + labels[1:], minlength=4).reshape(2, 2) + 0.5
    states = np.empty(_REALISATIONS * steps, np.int64)
    _walk(np.diag(counts) / counts.sum(axis=1), int(labels[-1]), random.random(len(states)), states)
    means, spreads = mixture.means_.ravel(), np.sqrt(mixture.covariances_.ravel())
    drawn = np.clip(random.normal(means[states], spreads[states]), unit.min(), unit.max())
    return (window.mean() + window.std() * (drawn - drawn.mean())).reshape(_REALISATIONS, steps)
