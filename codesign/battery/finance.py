"""What a pack's life is worth: its replacements and its residual value over the vehicle's service."""

import math
from typing import NamedTuple

import numpy as np

from codesign.files.schema import Section, key

_SHORTEST_LIFE_YEARS = 0.01  # bounds the number of replacements
_SHORTEST_VALUED_LIFE_YEARS = 0.05


class Renewals(NamedTuple):
    """Present values, in prices of a new pack today."""

    replacements: float
    residual: float  # the last pack's unused life

    @property
    def net(self) -> float:
        """Replacements less residual value."""
        return self.replacements - self.residual


class Finance(Section):
    """The terms on which money at different times is compared. Defaults are assumed."""

    service_years: float = key(10.0, "How long the vehicle is kept.", ge=1, le=60)
    discount_pct: float = key(6.0, "Real discount rate a year.", ge=0, le=50)
    pack_price_change_pct: float = key(-3.0, "Real change in pack prices a year.", ge=-30, le=20)

    @property
    def annuity(self) -> float:
        """Present value of one unit a year, spread evenly over the service life."""
        continuous_rate = math.log1p(self.discount_pct / 100)
        if continuous_rate == 0:
            return self.service_years
        return -math.expm1(-continuous_rate * self.service_years) / continuous_rate

    def renewals(self, life_years: float) -> Renewals:
        """What follows the first pack, when each lasts this long."""
        life_years = max(life_years, _SHORTEST_LIFE_YEARS)
        yearly_factor = (1 + self.pack_price_change_pct / 100) / (1 + self.discount_pct / 100)
        lives_used = self.service_years / life_years
        packs = math.ceil(lives_used)
        replacement_years = life_years * np.arange(1, packs)
        return Renewals(
            replacements=float((yearly_factor**replacement_years).sum()),
            residual=(packs - lives_used) * yearly_factor**self.service_years,
        )

    def value_of_life(self, life_years: float) -> float:
        """What using up one whole life costs, in prices of a new pack, for a pack that lasts about this long.

        It is the slope of the net renewals against the pace of ageing. Each further replacement puts a kink in them,
        so the slope is taken over a wide span: from half the pace to one and a half times it.
        """
        lives_per_year = 1 / max(life_years, _SHORTEST_VALUED_LIFE_YEARS)
        slower = self.renewals(1 / (0.5 * lives_per_year))
        faster = self.renewals(1 / (1.5 * lives_per_year))
        return (faster.net - slower.net) / lives_per_year / self.annuity
