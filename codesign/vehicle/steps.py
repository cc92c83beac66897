"""A route, cut into the steps that a trip is simulated in."""

from typing import NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.vehicle.routes.route import Route

_PARKED_STEPS_JOINED = 60
_STEEPEST_SLOPE = 0.6


class Steps(NamedTuple):
    """Target speeds (m/s) at the steps' edges, and each step's seconds, metres and slope (the sine of its angle).

    In a ``parked`` step the key is off: the engine and the auxiliaries draw nothing.
    """

    speed: Array
    seconds: Array
    metres: Array
    slope: Array
    parked: Array


class Spells(NamedTuple):
    """For each step, the seconds since its spell began, and that spell's whole length."""

    elapsed: Array
    length: Array


def spells_of(flags: Array, seconds: Array) -> Spells:
    """Time the spells in which a flag keeps its value, such as each stop and each stretch of driving."""
    spell = np.append(0, np.cumsum(flags[1:] != flags[:-1]))
    length = np.bincount(spell, seconds)
    began = np.cumsum(length) - length
    return Spells(np.cumsum(seconds) - began[spell], length[spell])


def steps_of(route: Route, step_s: float, key_off_after_s: float) -> Steps:
    """Even steps, except that time parked with the key off passes in long ones."""
    even = route.resampled(step_s)
    standing = np.diff(even.distance) <= 0
    parked = standing & (spells_of(standing, np.diff(even.time)).elapsed > key_off_after_s)
    between_parked_steps = np.concatenate([[False], parked[1:] & parked[:-1], [False]])
    kept_anyway = np.arange(len(even.time)) % _PARKED_STEPS_JOINED == 0
    edges = np.flatnonzero(~between_parked_steps | kept_anyway)
    metres = np.diff(even.distance[edges])
    slope = np.clip(np.diff(even.altitude[edges]) / np.maximum(metres, 1e-9), -_STEEPEST_SLOPE, _STEEPEST_SLOPE)
    return Steps(even.speed[edges], np.diff(even.time[edges]), metres, slope, parked[edges[:-1]])
