import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import codesign
from codesign.grid.candidates import choose, make_candidates
from codesign.lifetime.depot import Depot, schedule_model

KWH = 96 * 3 * 58.8 * 3.65 / 1e3
PRICES = np.random.default_rng(3).uniform(10, 400, 12).round()
TWO_STAYS = [("a", 0, 4.5, 40, 60), ("a", 6.5, 12, 45, 70)]
FLEET = [("a", 0, 9, 30, 70), ("b", 1, 12, 40, 80), ("c", 3, 11, 50, 60)]
NMC = {"pack__cell": "nmc111-18650", "pack__series": 96, "pack__parallel": 80}


def solved(model):
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0}))
    return model


def has_integers(model):
    return any(variable.is_integer() for variable in model.component_data_objects(pyo.Var))


@pytest.mark.parametrize(
    ("prices", "sessions", "keys", "integers"),
    [
        (PRICES, TWO_STAYS, {"depot__wear": "none"}, False),
        (PRICES, TWO_STAYS, NMC, False),
        (PRICES, TWO_STAYS, {}, False),
        (PRICES, TWO_STAYS, {"depot__wear": "flat", "depot__min_power_kw": 7}, True),
        ([-200, -300, 40, -250], [("a", 0, 4, 80, 85)], {"depot__wear": "none"}, True),
        (PRICES, FLEET, NMC | {"depot__import_limit_kw": 14, "depot__demand_charge_per_kw": 9}, False),
    ],
    ids=["no wear", "convex law", "law that is not convex", "least power", "negative prices", "fleet"],
)
def test_the_whole_model_has_the_fast_paths_optimum(case, prices, sessions, keys, integers):
    problem = case(prices, sessions, highs__gap_pct=0, **keys)
    planner = Depot(problem).planner()
    fast = choose(planner, problem.depot, make_candidates(planner, problem.depot))
    model = solved(schedule_model(problem))
    assert has_integers(model) == integers and model.violations() == []
    assert pyo.value(model.cost) == pytest.approx(planner.objective(fast.plan, fast.prices), abs=2e-3)


def test_its_table_and_its_expressions_are_the_schedules(case):
    problem = case(PRICES, TWO_STAYS, depot__wear="none")
    expected = codesign.schedule(problem).table
    model = solved(schedule_model(problem))
    pd.testing.assert_frame_equal(model.table(), expected, atol=1e-4)
    assert [model.time[step] for step in model.steps] == expected["time"].tolist()
    for name in ("power_kw", "soc_pct"):
        values = [pyo.value(model.component(name)["a", step]) for step in model.steps]
        assert values == pytest.approx(expected[name].tolist(), abs=1e-3)


def test_an_added_constraint_binds(case):
    model = schedule_model(case([90, 10, 50, 30], [("a", 0, 4, 40, 60)], depot__mode="smart", depot__wear="none"))
    gentle = model.clone()
    gentle.limit = pyo.Constraint(gentle.steps, rule=lambda gentle, step: gentle.power_kw["a", step] <= 5)
    needed = 0.2 * KWH / 0.92
    assert solved(gentle).table()["power_kw"].tolist() == pytest.approx([0, 5, needed - 10, 5], abs=1e-4)
    assert pyo.value(gentle.cost) == pytest.approx(5 * 0.01 + 5 * 0.03 + (needed - 10) * 0.05, abs=1e-4)
    assert solved(model).table()["power_kw"].tolist() == pytest.approx([0, 10, 0, needed - 10], abs=1e-4)


def test_like_vehicles_share_one_plan_under_their_groups_name():
    model = solved(schedule_model(codesign.load("depot", {"depot.days": 1, "depot.mode": "smart"})))
    assert list(model.vehicles) == ["early", "day", "late"]
    by_step = model.table().groupby("time")["power_kw"].sum()
    for step, total in enumerate(by_step):
        early, day, late = (pyo.value(model.power_kw[name, step]) for name in model.vehicles)
        assert total == pytest.approx(8 * early + 8 * day + 4 * late, abs=1e-3)
        assert total == pytest.approx(model.site.assets_kw[step].value, abs=1e-3)


def test_a_solution_that_no_charger_can_run_is_flagged(case):
    problem = case([-200, -300, 40, -250], [("a", 0, 4, 80, 85)], depot__wear="none")
    model = schedule_model(problem, integers=False)
    with pytest.raises(codesign.InputError, match="no solution yet"):
        model.table()
    with pytest.warns(UserWarning, match="charges and discharges at once.*integers=True"):
        solved(model).table()


@pytest.mark.parametrize("keys", [{"depot.mode": "none"}, {"depot.foresight": "rolling"}])
def test_a_schedule_that_is_not_one_model_is_refused(keys):
    with pytest.raises(codesign.InputError, match=next(iter(keys))):
        schedule_model(codesign.load("leaf-v2g", keys))
