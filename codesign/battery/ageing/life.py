"""A life, followed by simulating a duty again as the pack fades; and what a life is worth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.model import LONGEST_LIFE, Ageing
from codesign.constants import YEAR, Array
from codesign.files.schema import Section, key

_PIECES = 8  # between two simulations, damage rates are interpolated in this many pieces
_RATE_CHANGE = 1.5  # the pace of ageing may change by this many times the step (15 % in a step of 10 points)


class Sample(NamedTuple):
    """One simulation of the duty: damage a second, figures to follow over the life, and limits that hold above 0."""

    rates: Array
    figures: dict[str, float]
    margins: dict[str, float]


@dataclass(frozen=True)
class Life:
    """Curves over a life, and the limit that ended it."""

    seconds: Array
    calendar_loss: Array
    cycle_loss: Array
    resistance: Array
    figures: dict[str, Array]
    ended_by: str

    @property
    def years(self) -> float:
        """The length of the life."""
        return float(self.seconds[-1] / YEAR)

    def mean(self, name: str, years: float) -> float:
        """A figure's mean over so many years of service, in which the pack is replaced as it ends."""
        if self.years == 0:
            return float(self.figures[name][0])
        return float(
            np.interp((np.arange(240) + 0.5) / 240 * years % self.years, self.seconds / YEAR, self.figures[name]).mean()
        )


def follow_life(ageing: Ageing, simulate: Callable[[float, float], Sample]) -> Life:
    """Age a pack to its end. ``simulate`` takes the share of capacity left and the factor on resistance.

    Steps shrink where the pace of ageing changes quickly, and the end is interpolated, so that life is a continuous
    function of the design.
    """
    settings = ageing.settings
    final, longest = 1 - settings.end_of_life_pct / 100, settings.step_pct / 100
    damage, loss, step, sample = np.zeros(4), 0.0, longest, simulate(1.0, 1.0)
    rows = [[0.0, *ageing.losses(damage), *sample.figures.values(), *sample.margins.values()]]
    while True:
        curve = np.array(rows).T
        limits = dict(zip(sample.margins, curve[5 + len(sample.figures) :], strict=True))
        limits["capacity"] = final - 1e-9 - curve[1] - curve[2]
        limits["resistance"] = settings.resistance_limit_pct / 100 - 1 - curve[3] - curve[4]
        limits["the 100-year cap"] = LONGEST_LIFE - curve[0]
        ends = {name: _crossing(margin) for name, margin in limits.items() if margin.min() <= 0}
        if ends:
            break
        target = min(loss + step, final)
        ahead = ageing.losses(
            damage + sample.rates * min(ageing.time_until(sample.rates, target, damage), LONGEST_LIFE)
        )
        before, sample = sample, simulate(1 - target, 1 + ahead[2] + ahead[3])
        old, new = (np.array([*s.figures.values(), *s.margins.values()]) for s in (before, sample))
        for piece in range(1, _PIECES + 1):
            rates = before.rates + (sample.rates - before.rates) * (piece - 0.5) / _PIECES
            seconds = ageing.time_until(rates, loss + (target - loss) * piece / _PIECES, damage)
            damage = damage + rates * seconds
            rows.append([rows[-1][0] + seconds, *ageing.losses(damage), *(old + (new - old) * piece / _PIECES)])
        change = abs(math.log(ageing.life(sample.rates) / ageing.life(before.rates))) / (target - loss)
        loss, step = target, longest * min(max(_RATE_CHANGE / max(change, 1e-9), 0.3), 1.0)
    cause = min(ends, key=lambda name: ends[name])
    places = np.append(np.arange(math.ceil(ends[cause])), ends[cause])
    seconds, calendar, cycle, *rest = (np.interp(places, np.arange(len(rows)), series) for series in curve)
    return Life(
        seconds, calendar, cycle, 1 + rest[0] + rest[1], dict(zip(sample.figures, rest[2:], strict=False)), cause
    )


def _crossing(margin: Array) -> float:
    """The fractional index at which a margin first reaches zero."""
    after = int(np.argmax(margin <= 0))
    return after + margin[after] / (margin[after - 1] - margin[after]) if after else 0.0


class Finance(Section):
    """The terms on which money at different times is compared. Defaults are assumed."""

    service_years: float = key(10.0, "How long the vehicle is kept.", ge=1, le=60)
    discount_pct: float = key(6.0, "Real discount rate a year.", ge=0, le=50)
    pack_price_change_pct: float = key(-3.0, "Real change in pack prices a year.", ge=-30, le=20)

    @property
    def annuity(self) -> float:
        """Present value of one unit a year, spread evenly over the service life."""
        rate = math.log1p(self.discount_pct / 100)
        return -math.expm1(-rate * self.service_years) / rate if rate else self.service_years

    def renewals(self, life_years: float) -> tuple[float, float]:
        """Present values of the replacements and of the last pack's unused life, in prices of a new pack today."""
        life_years = max(life_years, 0.01)
        yearly = (1 + self.pack_price_change_pct / 100) / (1 + self.discount_pct / 100)
        packs = math.ceil(self.service_years / life_years)
        replacements = float((yearly ** (life_years * np.arange(1, packs))).sum())
        return replacements, (packs - self.service_years / life_years) * yearly**self.service_years

    def value_of_life(self, life_years: float) -> float:
        """What using up one whole life costs, in prices of a new pack, for a pack that lasts about this long.

        It is the slope of replacements less residual value against the pace of ageing, taken over a wide span because
        each further replacement puts a kink in it.
        """
        pace = 1 / max(life_years, 0.05)
        slow, fast = (np.subtract(*self.renewals(1 / (pace * factor))) for factor in (0.5, 1.5))
        return float(fast - slow) / pace / self.annuity
