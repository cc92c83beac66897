"""The discounted cost of ownership."""

from typing import NamedTuple

from codesign.problem.sections import Economics


class Ownership(NamedTuple):
    """What one vehicle, or a fleet, costs: amounts paid at the start, and then amounts a year.

    ``packs`` holds the price and the life in years of each kind of pack.
    """

    km: float
    packs: list[tuple[float, float]]
    hardware: float = 0.0
    charging: float = 0.0
    litres: float = 0.0
    electricity: float = 0.0
    v2g_income: float = 0.0
    tonne_km: float = 0.0


def cost_metrics(owned: Ownership, terms: Economics) -> dict[str, float]:
    """Cost per km, and its parts. Only what differs between designs counts: no driver, tolls or base vehicle."""
    renewals = [(price, *terms.renewals(years)) for price, years in owned.packs]
    first = sum(price for price, _ in owned.packs)
    present = {
        "hardware": owned.hardware,
        "charging": owned.charging,
        "pack": first,
        "replacements": sum(price * more for price, more, _ in renewals),
        "residual": -sum(price * left for price, _, left in renewals),
    }
    yearly = {name: value / terms.annuity for name, value in present.items()} | {
        "fuel": owned.litres * terms.fuel_price_per_l,
        "electricity": owned.electricity,
        "v2g_income": -owned.v2g_income,
        "payload": owned.tonne_km * terms.payload_cost_per_t_km,
    }
    return {
        "cost_per_km": sum(yearly.values()) / owned.km,
        "cost_per_year": sum(yearly.values()),
        "fuel_l_per_100km": 100 * owned.litres / owned.km,
        "grid_cost_per_year": owned.electricity - owned.v2g_income,
        "upfront_cost": owned.hardware + owned.charging + first,
        "km_per_year": owned.km,
        **{f"cost_{name}_per_km": value / owned.km + 0.0 for name, value in yearly.items()},
    }


def payback_years(design: dict[str, float], baseline: dict[str, float]) -> float | None:
    """Years until lower running costs repay the extra outlay, undiscounted; None if they never do."""

    def running(metrics: dict[str, float]) -> float:
        parts = ("fuel", "electricity", "v2g_income", "payload", "replacements")
        return sum(metrics[f"cost_{name}_per_km"] for name in parts) * metrics["km_per_year"]

    saving = running(baseline) - running(design)
    return max(design["upfront_cost"] - baseline["upfront_cost"], 0) / saving if saving > 0 else None
