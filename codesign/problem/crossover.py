"""The problem's section for the map of the cheapest concept, and the prices whose break-even values are sought."""

from typing import NamedTuple, Self

from pydantic import model_validator

from codesign.files.schema import Section, key

Span = tuple[float, float]

DIESEL_PRICE = "economics.fuel_price_per_l"
FLAT_DEPOT_PRICE = "economics.electricity_per_kwh"
DEPOT_PRICE_SCALE = "prices.scale"
DEPOT_FEE = "prices.import_fee_per_mwh"

_LOWEST_SHARE = 0.25  # of a price: the ends of its range
_HIGHEST_SHARE = 2.5


class Price(NamedTuple):
    """A main price in words, and its unit with ``¤`` for the currency."""

    label: str
    unit: str
    least_top: float = 0.0  # of its range, since its own value may be zero
    may_be_waived: bool = False

    def span(self, least: float, most: float) -> Span:
        """The range to try, in round numbers, around the least and the most that the concepts pay."""
        low = 0.0 if self.may_be_waived else _LOWEST_SHARE * least
        high = max(_HIGHEST_SHARE * most, self.least_top)
        return float(f"{low:.1g}"), float(f"{high:.2g}")


MAIN_PRICES = {
    DIESEL_PRICE: Price("Diesel", "¤/L"),
    FLAT_DEPOT_PRICE: Price("Depot electricity", "¤/kWh", least_top=0.3),
    DEPOT_PRICE_SCALE: Price("Depot electricity", "× the price series", least_top=1),
    DEPOT_FEE: Price("Fees on depot electricity", "¤/MWh", least_top=300, may_be_waived=True),
    "duty.road_price_per_kwh": Price("Road electricity", "¤/kWh", least_top=0.6),
    "pack.price_scale": Price("Pack price", "× the problem's", least_top=1),
    "prices.carbon_price_per_t": Price("Carbon", "¤/t", least_top=500, may_be_waived=True),
    "economics.toll_per_km": Price("Toll", "¤/km", least_top=0.5, may_be_waived=True),
}
DEPOT_PRICES = (FLAT_DEPOT_PRICE, DEPOT_PRICE_SCALE, DEPOT_FEE)  # one of them applies to a problem


class CrossoverSpec(Section):
    """The map of the cheapest concept, over any two numeric keys. Each concept keeps its cheapest design."""

    across: str = key(DIESEL_PRICE, "The key along the map's foot, by dotted path.")
    up: str | None = key(None, "The key up its side. Unset: the depot's electricity price.")
    across_range: Span | None = key(None, "Its low and high value. Unset: a range around the problem's own.")
    up_range: Span | None = key(None, "Likewise.")

    @model_validator(mode="after")
    def _spans_an_area(self) -> Self:
        if self.across == self.up or (self.up is None and self.across in DEPOT_PRICES):
            raise ValueError("the map needs two different keys; set both across and up")
        for name, span in (("across_range", self.across_range), ("up_range", self.up_range)):
            if span and span[0] >= span[1]:
                raise ValueError(f"{name} is empty; give the low value first")
        return self
