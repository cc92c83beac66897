"""What it costs to own chargers and their grid connection. A truck's life, a fleet's and the V2G verdict all use it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from codesign.constants import HOUR, YEAR
from codesign.grid.spec import DepotSpec


@dataclass(frozen=True)
class Chargers:
    """``count`` like chargers of ``power_kw`` each. A ``two_way`` charger can export."""

    count: int
    power_kw: float
    two_way: bool

    @classmethod
    def of(cls, depot: DepotSpec, count: int = 1, power_kw: float | None = None) -> "Chargers":
        """The chargers that a depot's keys ask for. They are two-way only if they are allowed to export."""
        exports = depot.mode == "v2g" and depot.discharge_kw != 0
        return cls(count, depot.charger_kw if power_kw is None else power_kw, exports)


class ChargingCost(NamedTuple):
    """Money paid at the start, and each year.

    Attributes:
        one_way: all chargers, at the price of one-way ones.
        two_way_premium: what the two-way ones among them cost more.
        connection: the grid connection.
        standby_per_year: the electricity that the two-way ones draw beyond one-way ones.
        two_way_count: how many chargers are two-way.
    """

    one_way: float
    two_way_premium: float
    connection: float
    standby_per_year: float
    two_way_count: int

    @property
    def upfront(self) -> float:
        """All that is paid at the start."""
        return self.one_way + self.two_way_premium + self.connection


def charging_cost(depot: DepotSpec, chargers: Iterable[Chargers], price_per_kwh: float) -> ChargingCost:
    """The cost of these chargers at a depot's prices. Standby power is bought at ``price_per_kwh``.

    The connection is sized at the import limit, or else at the sum of the chargers' powers.
    """
    chargers = list(chargers)
    two_way = [kind for kind in chargers if kind.two_way]
    two_way_count = sum(kind.count for kind in two_way)
    connection_kw = depot.import_limit_kw or sum(kind.count * kind.power_kw for kind in chargers)
    standby_kwh_per_year = two_way_count * depot.standby_w / 1e3 * YEAR / HOUR
    return ChargingCost(
        one_way=_installed_price(chargers, depot.charger_price, depot.charger_price_per_kw),
        two_way_premium=_installed_price(two_way, depot.v2g_price, depot.v2g_price_per_kw),
        connection=connection_kw * depot.connection_price_per_kw,
        standby_per_year=standby_kwh_per_year * price_per_kwh,
        two_way_count=two_way_count,
    )


def _installed_price(chargers: list[Chargers], each: float, per_kw: float) -> float:
    return sum(kind.count * (each + per_kw * kind.power_kw) for kind in chargers)
