"""One step of the site in Pyomo, with a function for each family of constraints. Powers are kW.

Each coupling is a constraint of that name, to which the assets' shares are added.
"""

from typing import Any

import numpy as np
import pyomo.core as pyo

from codesign.grid.assets.asset import POWER, Asset, Formulation
from codesign.grid.site import Site
from codesign.grid.solve.stamp import parameter, stamped

COUPLINGS = (POWER,)
_HIGHEST_PEAK_KW = 1e7


def define_power_balance(step: pyo.ConcreteModel) -> pyo.Expression:
    """Import less export, and solar, meet the base load and the assets' power."""
    step.import_limit = parameter()
    step.export_limit = parameter()
    step.base_load = parameter()
    step.sunshine = parameter("The solar power on offer.")
    step.most_assets_kw = parameter()
    step.buy = parameter("The cost of a kW of import for this step.")
    step.sell = parameter("The income from a kW of export for this step.")

    step.bought_kw = pyo.Var(bounds=(0, step.import_limit), doc="Import.")
    step.sold_kw = pyo.Var(bounds=(0, step.export_limit), doc="Export.")
    step.solar_kw = pyo.Var(bounds=(0, step.sunshine), doc="Solar power that is not curtailed.")
    step.assets_kw = pyo.Var(bounds=(-step.most_assets_kw, step.most_assets_kw), doc="What all assets draw together.")

    step.add_component(POWER, pyo.Constraint(expr=step.assets_kw == 0))  # the shares take the place of the zero
    step.power_balance = pyo.Constraint(
        expr=step.bought_kw - step.sold_kw + step.solar_kw - step.assets_kw == step.base_load
    )
    return step.buy * step.bought_kw - step.sell * step.sold_kw


def define_demand_charge(step: pyo.ConcreteModel) -> pyo.Expression:
    """A running peak of import, which starts anew each month and is paid for in the month's last step."""
    step.same_month = parameter("1 if the step before is in the same month.")
    step.peak_so_far = parameter("The month's peak before the horizon.")
    step.peak_price = parameter()
    step.peak_kw = pyo.Var(
        bounds=(step.peak_so_far, _HIGHEST_PEAK_KW), doc="At least the month's highest import so far."
    )
    step.before_peak_kw = pyo.Var()
    step.peak_above_import = pyo.Constraint(expr=step.peak_kw >= step.bought_kw)
    step.peak_carries_over = pyo.Constraint(expr=step.peak_kw >= step.same_month * step.before_peak_kw)
    return step.peak_price * step.peak_kw


@stamped
def site_step() -> pyo.ConcreteModel:
    """One step of the site."""
    step = pyo.ConcreteModel()
    step.cost = pyo.Objective(expr=define_power_balance(step) + define_demand_charge(step))
    return step


def formulate_site(site: Site, assets: list[Asset[Any]]) -> Formulation:
    """The site's part of the program. The assets' powers bound what an unlimited connection can carry."""
    most_assets_kw = sum(asset.most_kw for asset in assets)
    month = site.month - site.month[0]
    same_month = np.append(False, np.diff(month) == 0)
    ends_month = ~np.append(same_month[1:], False)
    month_price = np.bincount(month, site.demand)[month]
    data = {
        "import_limit": np.minimum(site.import_limit, np.abs(site.base) + most_assets_kw),
        "export_limit": np.minimum(site.export_limit, np.abs(site.base) + site.solar + most_assets_kw),
        "base_load": site.base,
        "sunshine": site.solar,
        "most_assets_kw": most_assets_kw,
        "buy": site.buy * site.hours,
        "sell": site.sell * site.hours,
        "same_month": same_month,
        "peak_so_far": site.peak * (month == 0),
        "peak_price": np.where(ends_month, month_price, 0),
    }
    return Formulation(site_step(), len(site.buy), data)
