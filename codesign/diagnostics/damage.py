"""Damage along a history that is too long for the battery's health to be taken as constant."""

from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.damage import Damage, Effect
from codesign.battery.ageing.history import History
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.rainflow import Cycles
from codesign.constants import Array

_POINTS = 1500
_MOST_PASSES = 12
_SETTLED_HEALTH = 1e-4
LEAST_HEALTH = 0.05  # a law may run past an empty battery
_NEW = Damage()


class DamageCurve(NamedTuple):
    """Evenly spaced times in seconds, and the damage so far at each."""

    time: Array
    damage: Damage

    @property
    def seconds(self) -> float:
        """The time that the curve spans."""
        return self.time[-1] - self.time[0]

    @property
    def first(self) -> Damage:
        """The damage at the start."""
        return self.damage.at(0)

    @property
    def last(self) -> Damage:
        """The damage at the end."""
        return self.damage.at(-1)


def damage_over(ageing: Ageing, history: History, cycles: Cycles, start: Damage = _NEW) -> DamageCurve:
    """The damage along a history, from ``start``. Each cycle's ``end`` must be a time.

    SOC is a share of the present capacity, so a cycle's throughput depends on the fade before it. Cycle damage and
    health are therefore worked out in turn, until health settles.
    """
    time = np.linspace(history.time[0], history.time[-1], _POINTS)
    calendar = ageing.calendar_damage(history).map(lambda so_far: np.interp(time, history.time, so_far))
    without_cycles = start + Damage(calendar, Effect(np.zeros(_POINTS), np.zeros(_POINTS)))

    spacing = time[1] - time[0]
    point_after = np.clip(np.ceil((cycles.end - time[0]) / spacing).astype(int), 1, _POINTS - 1)

    def running_total(of_each_cycle: Array) -> Array:
        return np.cumsum(np.bincount(point_after, of_each_cycle, minlength=_POINTS))

    health = np.maximum(ageing.health(without_cycles), LEAST_HEALTH)
    for _ in range(_MOST_PASSES):
        health_in_cycle = (health[point_after] + health[point_after - 1]) / 2
        damage = without_cycles + Damage(cycle=ageing.cycle_damage(cycles, health_in_cycle).map(running_total))
        previous_health = health
        health = np.maximum(ageing.health(damage), LEAST_HEALTH)
        if np.abs(health - previous_health).max() < _SETTLED_HEALTH:
            break
    return DamageCurve(time, ageing.with_break_in(damage, cycles, time))
