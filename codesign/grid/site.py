"""The site over a horizon: what import costs, what export earns, and what else shares the connection."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from codesign.constants import HOUR, Array


class Bill(NamedTuple):
    """What the whole site pays over a horizon: for energy, net of export, and for its monthly peaks."""

    energy: float
    demand: float


@dataclass(frozen=True, eq=False)
class Site:
    """Everything behind the meter except the vehicles. Each array but ``edges`` has an entry for each step.

    Attributes:
        edges: Where the steps start, and where the last ends, in seconds since 1970.
        buy: The price of a kWh of import, with fees and tax.
        sell: What a kWh of export earns, after fees. It is never above ``buy``.
        carbon: The grid's CO₂, in kg per kWh.
        base: The site's other load, in kW.
        solar: The solar power on offer, in kW.
        import_limit: The most that the meter may import, in kW.
        export_limit: The most that it may export, in kW.
        month: The step's calendar month, as a number that rises by one each month.
        demand: The step's share of its month's demand charge, in money for each kW of that month's peak import.
        peak: The first month's peak import before the horizon began, in kW.
    """

    edges: Array
    buy: Array
    sell: Array
    carbon: Array
    base: Array
    solar: Array
    import_limit: Array
    export_limit: Array
    month: Array
    demand: Array
    peak: float = 0.0

    @property
    def hours(self) -> Array:
        """Each step's length."""
        return np.diff(self.edges) / HOUR

    @property
    def headroom(self) -> Array:
        """The power that is left for vehicles in each step, in kW."""
        return self.import_limit - self.base + self.solar

    def pick(self, steps: Array | slice, edges: Array) -> "Site":
        """Some of the steps, between new edges."""
        by_step: dict[str, Any] = {
            name: values[steps] for name, values in vars(self).items() if name not in ("edges", "peak")
        }
        return replace(self, edges=edges, **by_step)

    def meter(self, fleet_kw: Array) -> Array:
        """Import (positive) or export in kW, when the vehicles draw ``fleet_kw``.

        Solar is curtailed where it cannot leave the site, where export costs money, and where import is paid for.
        Each of these sets a floor under the meter; none curtails the vehicles' own export.
        """
        load = self.base + fleet_kw
        with_all_solar = load - self.solar
        floor_by_export_limit = np.minimum(-self.export_limit, load)
        floor_by_export_price = np.where(self.sell < 0, np.minimum(load, 0), -np.inf)
        import_pays = (self.buy < 0) & (self.demand == 0)  # under a demand charge, a higher peak could cost more
        floor_by_import_price = np.where(import_pays, np.minimum(load, self.import_limit), -np.inf)
        return np.maximum.reduce([with_all_solar, floor_by_export_limit, floor_by_export_price, floor_by_import_price])

    def energy_cost(self, fleet_kw: Array) -> Array:
        """What the whole site pays for energy in each step, net of export, when the vehicles draw ``fleet_kw``."""
        meter_kw = self.meter(fleet_kw)
        return np.where(meter_kw > 0, self.buy, self.sell) * meter_kw * self.hours

    def bill(self, fleet_kw: Array) -> Bill:
        """What the whole site pays when the vehicles draw ``fleet_kw``."""
        meter_kw = self.meter(fleet_kw)
        month_of_step = self.month - self.month[0]
        peak_kw_by_month = np.zeros(month_of_step[-1] + 1)
        peak_kw_by_month[0] = self.peak
        np.maximum.at(peak_kw_by_month, month_of_step, meter_kw)
        return Bill(
            energy=float(self.energy_cost(fleet_kw).sum()),
            demand=float(peak_kw_by_month[month_of_step] @ self.demand),
        )
