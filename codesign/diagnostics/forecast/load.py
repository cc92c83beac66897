"""A cell's recent load, and futures of it from a Gaussian mixture and a Markov chain."""

import warnings
from collections import deque
from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.jit import kernel

WINDOW_S = 300
_FUTURES = 40  # the paper takes five, which is too few for an interval
_STEADY_SHARE = 1e-6  # a load that varies by less than this share of its mean has no clusters
_CLUSTERS = 2
_PRIOR_TRANSITIONS = 0.5  # Jeffreys's prior, so that no transition is impossible


class _Drawn(NamedTuple):
    """What had been drawn from the cell by some time."""

    time_s: float
    coulombs: float
    joules: float


class RecentLoad:
    """The last 300 s of a load. It is in watts while every sample has had a voltage, and otherwise in amperes."""

    def __init__(self, start_s: float) -> None:
        self.in_watts = True
        self._drawn = deque([_Drawn(start_s, 0.0, 0.0)])

    @property
    def now_s(self) -> float:
        """The time of the last sample."""
        return self._drawn[-1].time_s

    def add(self, time_s: float, current_a: float, voltage_v: float | None) -> None:
        """Take a sample, whose current has flowed since the one before."""
        if voltage_v is None:
            self.in_watts = False
        before = self._drawn[-1]
        dt = time_s - before.time_s
        if dt > 0:
            watts = current_a * (voltage_v or 0.0)
            self._drawn.append(_Drawn(time_s, before.coulombs + current_a * dt, before.joules + watts * dt))
        while len(self._drawn) > 2 and self._drawn[1].time_s <= time_s - WINDOW_S:
            self._drawn.popleft()

    def each_second(self) -> Array:
        """The mean load in each whole second of the window, oldest first."""
        time, coulombs, joules = np.array(self._drawn).T
        seconds = min(WINDOW_S, int(time[-1] - time[0]))
        edges = np.arange(-seconds, 1) + time[-1]
        return np.diff(np.interp(edges, time, joules if self.in_watts else coulombs))


def load_futures(window: Array, steps: int, random: np.random.Generator) -> Array:
    """Loads that may follow a window, one a row, in the window's unit. Together they have the window's mean.

    The window is split into a light and a heavy cluster. A Markov chain moves between the two as the window did, and
    each step's load is drawn from its cluster, within the range that the window has seen.
    """
    from sklearn.mixture import GaussianMixture  # slow to import, and needed nowhere else

    if window.std() < _STEADY_SHARE * abs(window.mean()):
        return np.full((_FUTURES, steps), window.mean())
    standardised = ((window - window.mean()) / window.std())[:, None]
    with warnings.catch_warnings(action="ignore"):  # clusters that have not converged still serve
        mixture = GaussianMixture(_CLUSTERS, random_state=0, init_params="k-means++").fit(standardised)
    past_clusters = mixture.predict(standardised)

    transitions = np.full((_CLUSTERS, _CLUSTERS), _PRIOR_TRANSITIONS)
    np.add.at(transitions, (past_clusters[:-1], past_clusters[1:]), 1)
    chance_to_stay = np.diag(transitions) / transitions.sum(axis=1)
    clusters = np.empty(_FUTURES * steps, np.int64)
    _walk(chance_to_stay, int(past_clusters[-1]), random.random(len(clusters)), clusters)

    means = mixture.means_.ravel()
    deviations = np.sqrt(mixture.covariances_.ravel())
    drawn = np.clip(random.normal(means[clusters], deviations[clusters]), standardised.min(), standardised.max())
    loads = window.mean() + window.std() * (drawn - drawn.mean())
    return loads.reshape(_FUTURES, steps)


@kernel
def _walk(chance_to_stay: Array, first: int, uniform: Array, clusters: Array) -> None:
    """Fill ``clusters`` with a two-state Markov chain, which takes one uniform random number for each step."""
    cluster = first
    for step in range(len(uniform)):
        if uniform[step] >= chance_to_stay[cluster]:
            cluster = 1 - cluster
        clusters[step] = cluster
