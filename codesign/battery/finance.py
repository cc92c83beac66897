"""What a pack's life is worth: its replacements and its residual value over the vehicle's service."""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.interval import LifeRange
from codesign.constants import Array
from codesign.files.schema import Section, key

_SHORTEST_LIFE_YEARS = 0.01  # bounds the number of replacements
_SHORTEST_VALUED_LIFE_YEARS = 0.05
# Of the low, central and high life: the weights that give a distribution's mean from its 5th, 50th and 95th
# percentiles (Keefer and Bodily's extended Pearson-Tukey rule, 1983).
LIFE_WEIGHTS = (0.185, 0.63, 0.185)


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
    residual_age_years: float = key(20.0, "Residual value credits no life beyond this age of a pack.", ge=1, le=100)

    @property
    def annuity(self) -> float:
        """Present value of one unit a year, spread evenly over the service life."""
        return self.present_value(0.0, self.service_years)

    def discount_factor(self, years: float) -> float:
        """Present value of one unit that is paid after so many years."""
        return (1 + self.discount_pct / 100) ** -years

    def present_value(self, start_years: float, end_years: float, change_pct: float = 0.0) -> float:
        """Of a steady payment between two ages, at a yearly rate that is one today and changes by so much a year."""
        net_rate = math.log1p(self.discount_pct / 100) - math.log1p(change_pct / 100)
        years = max(end_years - start_years, 0.0)
        if net_rate == 0:
            return years
        return -math.exp(-net_rate * start_years) * math.expm1(-net_rate * years) / net_rate

    def purchase_years(self, life_years: float) -> Array:
        """The vehicle's age when each pack is bought, the first one included."""
        life_years = max(life_years, _SHORTEST_LIFE_YEARS)
        return life_years * np.arange(math.ceil(self.service_years / life_years))

    def pack_price_factor(self, years: Array) -> Array:
        """A pack's price after so many years, over today's."""
        return (1 + self.pack_price_change_pct / 100) ** years

    def renewals(self, life_years: float) -> Renewals:
        """What follows the first pack, when each lasts this long."""
        return self._renewals(life_years, self.residual_age_years)

    def expected_renewals(self, lives: LifeRange) -> Renewals:
        """The weighted mean over a life's interval. An uncertain life costs more than a sure one of the same length."""
        by_life = np.array([self.renewals(years) for years in (lives.low_years, lives.years, lives.high_years)])
        return Renewals(*(LIFE_WEIGHTS @ by_life).tolist())

    def _renewals(self, life_years: float, credited_age_years: float) -> Renewals:
        """The last pack is sold for the share of its life that is left, at no more than the price paid for it."""
        life_years = max(life_years, _SHORTEST_LIFE_YEARS)
        price_factor = 1 + self.pack_price_change_pct / 100
        discount_factor = 1 / (1 + self.discount_pct / 100)
        purchase_years = self.purchase_years(life_years)
        age_when_sold = self.service_years - purchase_years[-1]
        share_left = max(1 - age_when_sold / min(life_years, credited_age_years), 0.0)
        price_when_sold = min(price_factor ** purchase_years[-1], price_factor**self.service_years)
        return Renewals(
            replacements=float(((price_factor * discount_factor) ** purchase_years[1:]).sum()),
            residual=float(share_left * price_when_sold * discount_factor**self.service_years),
        )

    def value_of_life(self, life_years: float) -> float:
        """What using up one whole life costs, in prices of a new pack, for a pack that lasts about this long.

        It is the slope of the net renewals against the pace of ageing. Each further replacement puts a kink in them,
        so the slope is taken over a wide span: from half the pace to one and a half times it. Every year of the
        life counts here, however old the pack, so that a plan never takes wear to be free.
        """
        lives_per_year = 1 / max(life_years, _SHORTEST_VALUED_LIFE_YEARS)
        slower = self._renewals(1 / (0.5 * lives_per_year), math.inf)
        faster = self._renewals(1 / (1.5 * lives_per_year), math.inf)
        return (faster.net - slower.net) / lives_per_year / self.annuity
