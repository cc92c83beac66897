"""Break-even values and the map, held against designs that are evaluated afresh."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign.report.concept_figures import cheapest_between
from codesign.search.crossover import _break_even, _Contest


class Formulas(_Contest):
    """Concepts whose costs are closed forms of one key, which is now 1."""

    def __init__(self, **formulas):
        self.formulas = formulas
        self.own_costs = self.costs({"x": 1.0})

    def costs(self, values):
        return {name: formula(values["x"]) for name, formula in self.formulas.items()}

    def now(self, key, span):
        return 1.0


def changes(**formulas):
    return [tuple(change.values()) for change in _break_even(Formulas(**formulas), "x", (0, 10))["changes"]]


def test_a_concept_that_wins_only_between_two_others_is_found():
    found = changes(steep=lambda x: 2 * x, between=lambda x: 3 + x, flat=lambda x: 8)
    assert found == [(pytest.approx(3), "steep", "between"), (pytest.approx(5), "between", "flat")]


def test_a_curved_cost_and_the_end_of_feasibility_are_bracketed():
    within = {"abs": 0.01}  # a thousandth of the range
    assert changes(a=lambda x: x**3, b=lambda x: 27) == [(pytest.approx(3, **within), "a", "b")]
    found = changes(a=lambda x: 1 if x < 4 else np.inf, b=lambda x: 2 if x < 7 else np.inf)
    assert found == [(pytest.approx(4, **within), "a", "b"), (pytest.approx(7, **within), "b", None)]


@given(st.lists(st.tuples(st.floats(1, 9), st.floats(0, 2)), min_size=2, max_size=5))
def test_the_named_concept_is_the_cheapest_all_along(lines):
    contest = Formulas(**{f"c{n}": lambda x, a=a, b=b: a + b * x for n, (a, b) in enumerate(lines)})
    found = _break_even(contest, "x", (0, 10))
    for x in np.linspace(0.013, 9.987, 50):
        passed = [change["above"] for change in found["changes"] if change["value"] < x]
        costs = contest.costs({"x": x})
        named = [found["cheapest_at_low_end"], *passed][-1]
        assert costs[named] - min(costs.values()) <= 0.01 * 2  # the narrowest bracket at the steepest slope


def test_a_concept_has_no_region_beside_a_point_where_it_is_infeasible():
    grids = {"a": [[1, 1, None, None]] * 2, "b": [[0, 2, 2, None]] * 2}
    found = {"across": {"values": [0, 1, 2, 3]}, "up": {"values": [0, 1]}, "cost_per_km": grids}
    assert cheapest_between(found, np.array([0.4, 0.6, 1.5, 2.5]), np.array([0.5])).tolist() == [[1, 0, 1, -1]]


@pytest.fixture(scope="module")
def cost_of(concept_study):
    """A concept's exported design, evaluated with some keys changed."""
    folder, study = concept_study
    rows = study.summary["concepts"]
    designs = {name: codesign.load(codesign.export_design(folder, row["trial"])) for name, row in rows.items()}
    return lambda name, keys: codesign.evaluate(designs[name], keys).metrics["cost_per_km"]


def test_two_concepts_cost_the_same_at_each_break_even(concept_study, cost_of):
    summary = concept_study[1].summary
    found = [(each["key"], change) for each in summary["crossover"]["break_evens"] for change in each["changes"]]
    assert len({key for key, _ in found}) >= 4
    for key, change in found:
        costs = {name: cost_of(name, {key: change["value"]}) for name in summary["concepts"]}
        assert costs[change["below"]] == pytest.approx(min(costs.values()), rel=1e-4), key
        assert costs[change["above"]] == pytest.approx(min(costs.values()), rel=1e-4), key


def test_the_map_names_the_cheapest_between_its_points(concept_study, cost_of):
    found = concept_study[1].summary["crossover"]["map"]
    keys = found["across"]["key"], found["up"]["key"]
    assert keys == ("economics.fuel_price_per_l", "economics.electricity_per_kwh")
    across, up = np.array([0.6, 1.3, 1.9, 3.3]), np.array([0.07, 0.2, 0.41])
    names = list(found["cost_per_km"])
    truth = [[np.argmin([cost_of(name, {keys[0]: x, keys[1]: y}) for name in names]) for x in across] for y in up]
    assert cheapest_between(found, across, up).tolist() == truth
    assert len(np.unique(truth)) > 1


def test_the_cost_over_a_lifes_interval_holds_the_expected_cost(concept_study):
    summary = concept_study[1].summary
    for name, row in summary["concepts"].items():
        low, high = summary["crossover"]["cost_over_life_interval"][name]
        assert low <= row["cost_per_km"] <= high
        assert (low < high) == bool(row["pack_kwh"])


def test_a_map_takes_any_two_numeric_keys():
    concepts = {name: {"vehicle.engine.power_kw": kw} for name, kw in (("small", 300), ("large", 400))}
    problem = codesign.Problem(
        duty={"route": "hwfet", "trips_per_day": 2, "step_s": 3, "ambient_c": [5] * 12},
        control={"strategy": "engine-only"},
        reference={"keep_up": False},
        concepts=concepts,
        crossover={"across": "duty.trips_per_day", "up": "duty.ambient_c", "up_range": [-10, 30]},
    )
    found = codesign.run(problem, trials=2, jobs=1).summary["crossover"]["map"]
    assert found["across"] == {"key": "duty.trips_per_day", "values": [1, 2, 3], "now": 2}
    assert found["up"] == {"key": "duty.ambient_c", "values": [-10, 10, 30], "now": None}
    corner = codesign.load(problem, {"duty.trips_per_day": 3, "duty.ambient_c": -10}, concept="large")
    assert found["cost_per_km"]["large"][0][2] == pytest.approx(codesign.evaluate(corner).metrics["cost_per_km"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"across": "economics.fuel_price"}, "economics.fuel_price_per_l"),
        ({"across": "pack.cell"}, "not a number"),
        ({"up": "economics.fuel_price_per_l"}, "two different keys"),
        ({"up": "depot.demand_charge_per_kw"}, "crossover.up_range"),
        ({"across_range": [2, 1]}, "empty"),
        ({"across_range": [-1, 1]}, "fuel_price_per_l"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_refused_before_the_search(keys, message):
    with pytest.raises(codesign.InputError, match=message):
        codesign.load("long-hauler", {"crossover": keys})
