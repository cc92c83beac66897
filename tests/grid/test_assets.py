"""An asset that the package does not know, planned beside its vehicles."""

from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest

import codesign
from codesign.grid import planner as planner_module
from codesign.grid.assets.asset import POWER, Asset, Formulation, Share
from codesign.grid.pyomo_model import make_model
from codesign.grid.schedule import make_schedule
from codesign.grid.solve.stamp import FormulationError, parameter, stamped
from codesign.lifetime.depot import Depot

PRICES = [20, 300, 50, 200]
IDLE_CAR = [("car", 0, 4, 50, 50)]
SMART = {"depot__mode": "smart", "depot__wear": "none"}


@stamped
def store_step():
    step = pyo.ConcreteModel()
    step.most_kw = parameter()
    step.size_kwh = parameter()
    step.hours = parameter()
    step.fee = parameter()
    step.in_kw = pyo.Var(bounds=(0, step.most_kw))
    step.out_kw = pyo.Var(bounds=(0, step.most_kw))
    step.kwh = pyo.Var(bounds=(0, step.size_kwh))
    step.before_kwh = pyo.Var()
    step.balance = pyo.Constraint(expr=step.kwh == step.before_kwh + step.hours * (step.in_kw - step.out_kw))
    step.cost = pyo.Objective(expr=step.fee * step.out_kw)
    return step


class StorePlan(NamedTuple):
    kw: np.ndarray


class Store(Asset):
    """A lossless store that starts empty, and pays a fee for each kWh that it gives."""

    name = "store"
    most_kw = 8.0
    size_kwh = 6.0
    fee_per_kwh = 0.01

    def formulate(self, site, terms):
        data = {"most_kw": self.most_kw, "size_kwh": self.size_kwh, "hours": site.hours}
        return Formulation(store_step(), len(site.hours), data | {"fee": self.fee_per_kwh * site.hours})

    def couplings(self, site):
        return {POWER: [Share("in_kw"), Share("out_kw", -1.0)]}

    def read(self, solved):
        return StorePlan(solved("in_kw") - solved("out_kw"))

    def load(self, plan, site):
        return plan.kw

    def check(self, plan, site, terms):
        kwh = np.cumsum(plan.kw * site.hours)
        return {"runs empty": kwh < -1e-6, "overflows": kwh > self.size_kwh + 1e-6}

    def uncontrolled(self, site, headroom_kw):
        return StorePlan(np.zeros(len(site.hours)))

    def running_cost(self, plan, site):
        return self.fee_per_kwh * float(np.maximum(-plan.kw, 0) @ site.hours)


def schedule_with(asset, problem):
    return make_schedule(Depot(problem).planner(others=[asset]), problem.depot)


def test_a_store_earns_both_spreads_less_its_fee(case):
    plan = schedule_with(Store(), case(PRICES, IDLE_CAR, **SMART))
    assert plan.site["store_kw"].tolist() == plan.site["meter_kw"].tolist() == pytest.approx([6, -6, 6, -6])
    assert plan.summary["energy_cost"] == pytest.approx(-6 * (0.28 + 0.15))
    assert plan.summary["total_cost"] - plan.vehicles["total_cost"].sum() == pytest.approx(-6 * (0.28 + 0.15 - 0.02))
    assert plan.summary["gap"] < 1e-6


def test_a_store_and_a_vehicle_share_the_connection(case):
    """The car needs more than the limit in the one hour that it is there, so the store must help."""
    problem = case([50, 50], [("early", 0, 1, 50, 50), ("car", 1, 2, 40, 50)], depot__import_limit_kw=4, **SMART)
    needed_kwh = 0.1 * 96 * 3 * 58.8 * 3.65 / 1e3 / 0.92
    plan = schedule_with(Store(), problem)
    assert codesign.schedule(problem).summary["unmet_kwh"] > 1 and plan.summary["unmet_kwh"] == 0
    assert plan.site["store_kw"].tolist() == pytest.approx([needed_kwh - 4, 4 - needed_kwh])


def test_a_store_is_planned_apart_with_a_large_fleet(case, monkeypatch):
    monkeypatch.setattr(planner_module, "_TOGETHER_ROWS", 0)
    problem = case(PRICES, [(f"car{i}", 0, 4, 50, 50) for i in range(7)], depot__import_limit_kw=4, **SMART)
    planner = Depot(problem).planner(others=[Store()])
    plan = planner.plan_for(problem.depot)
    assert planner.apart and not planner.notes
    assert planner.costs(plan)["energy_cost"] == pytest.approx(-4 * (0.28 + 0.15), rel=0.01)


def test_a_store_is_in_the_whole_model(case):
    problem = case(PRICES, IDLE_CAR, **SMART)
    model = make_model(Depot(problem).planner(others=[Store()]), problem.depot)
    model.small = pyo.Constraint(expr=model.asset["store"].kwh[0] <= 2)
    pyo.SolverFactory("highs").solve(model)
    assert [pyo.value(model.power_kw["store", step]) for step in model.steps] == pytest.approx([2, -2, 6, -6])


def test_the_check_catches_an_asset_whose_model_is_wrong(case):
    class Oversized(Store):
        def formulate(self, site, terms):
            formulation = super().formulate(site, terms)
            return formulation._replace(data=formulation.data | {"size_kwh": 7.0})

    plan = schedule_with(Oversized(), case(PRICES, IDLE_CAR, **SMART))
    assert not plan.site["store_kw"].any()
    assert any("store overflows at 2025-01-06" in note for note in plan.warnings)


def test_an_asset_that_does_not_fit_is_refused(case):
    class Misspelt(Store):
        def couplings(self, site):
            return {"powr": [Share("in_kw")]}

    with pytest.raises(FormulationError, match=r"store: the site has no coupling powr\. Did you mean power"):
        schedule_with(Misspelt(), case(PRICES, IDLE_CAR, **SMART))
    with pytest.raises(codesign.InputError, match="store cannot be planned a window at a time"):
        schedule_with(Store(), case(PRICES, IDLE_CAR, depot__foresight="rolling", **SMART))
    with pytest.raises(codesign.InputError, match="Two assets are named store"):
        schedule_with(Store(), case(PRICES, [("store", 0, 4, 50, 50)], **SMART))
