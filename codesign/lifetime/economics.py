"""The discounted cost of ownership."""

from collections.abc import Mapping
from typing import NamedTuple

from codesign.battery.ageing.interval import LifeRange
from codesign.problem.sections import Economics

_RUNNING_COSTS = ("fuel", "electricity", "v2g_income", "payload", "replacements")


class PackOutlay(NamedTuple):
    """Packs that are bought and replaced together: their price today, and how long they last."""

    price: float
    lives: LifeRange


class Ownership(NamedTuple):
    """What one vehicle, or a fleet, buys and uses. Money is in the problem's currency.

    Attributes:
        km: Distance a year.
        packs: Each kind of pack.
        hardware: The price of motor, inverter and cooling, and of a resized engine.
        charging: The price of chargers and their connection.
        litres: Diesel a year.
        electricity: Money paid for electricity a year.
        v2g_income: Money earned by export a year.
        lost_tonne_km: The haulage a year that added mass displaces.
    """

    km: float
    packs: list[PackOutlay]
    hardware: float = 0.0
    charging: float = 0.0
    litres: float = 0.0
    electricity: float = 0.0
    v2g_income: float = 0.0
    lost_tonne_km: float = 0.0


def cost_metrics(owned: Ownership, economics: Economics) -> dict[str, float]:
    """Cost per km, and its parts. Only what differs between designs counts: no driver, tolls or base vehicle."""
    first_packs = sum(pack.price for pack in owned.packs)
    replacements = 0.0
    residual_value = 0.0
    for pack in owned.packs:
        replacements_per_price, residual_per_price = economics.expected_renewals(pack.lives)
        replacements += pack.price * replacements_per_price
        residual_value += pack.price * residual_per_price
    present_values = {
        "hardware": owned.hardware,
        "charging": owned.charging,
        "pack": first_packs,
        "replacements": replacements,
        "residual": -residual_value,
    }
    yearly_costs = {
        **{part: value / economics.annuity for part, value in present_values.items()},
        "fuel": owned.litres * economics.fuel_price_per_l,
        "electricity": owned.electricity,
        "v2g_income": -owned.v2g_income,
        "payload": owned.lost_tonne_km * economics.payload_cost_per_t_km,
    }
    cost_per_year = sum(yearly_costs.values())
    return {
        "cost_per_km": cost_per_year / owned.km,
        "cost_per_year": cost_per_year,
        "fuel_l_per_100km": 100 * owned.litres / owned.km,
        "grid_cost_per_year": owned.electricity - owned.v2g_income,
        "upfront_cost": owned.hardware + owned.charging + first_packs,
        "km_per_year": owned.km,
        # Adding zero turns -0.0 into 0.0.
        **{f"cost_{part}_per_km": cost / owned.km + 0.0 for part, cost in yearly_costs.items()},
    }


def payback_years(design: Mapping[str, float], baseline: Mapping[str, float]) -> float | None:
    """Years until a design's lower running costs repay its extra outlay, undiscounted; None if they never do.

    Both arguments are metrics.
    """
    saving_per_year = _running_cost_per_year(baseline) - _running_cost_per_year(design)
    if saving_per_year <= 0:
        return None
    return max(design["upfront_cost"] - baseline["upfront_cost"], 0) / saving_per_year


def _running_cost_per_year(metrics: Mapping[str, float]) -> float:
    return sum(metrics[f"cost_{part}_per_km"] for part in _RUNNING_COSTS) * metrics["km_per_year"]
