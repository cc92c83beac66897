"""Plug-in metrics, and broken constraints as data."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign import InputError
from codesign.lifetime.evaluate import baseline_of
from codesign.lifetime.violations import Side, broken_constraints
from codesign.plugins.decorators import metric
from codesign.problem.metrics import METRICS, Metric, all_metrics
from codesign.problem.sections import Bounds

SHORT_DAY = {"duty.route": "hwfet", "duty.trips_per_day": 2}


def kwh_per_tonne(metrics):
    return 1e3 * metrics["pack_kwh"] / metrics["pack_mass_kg"]


@pytest.mark.parametrize(("problem", "keys"), [("long-hauler", SHORT_DAY), ("leaf-v2g", {"depot.days": 2})])
def test_a_plug_in_metric_is_an_objective_a_constraint_and_a_column(problem, keys):
    metric("kwh_per_tonne", unit="kWh/t")(kwh_per_tonne)
    search = {"search.maximise": ["kwh_per_tonne"], "search.constraints.kwh_per_tonne.min": 1000}
    result = codesign.evaluate(problem, keys | search)
    value = 1e3 * result.metrics["pack_kwh"] / result.metrics["pack_mass_kg"]
    assert list(result.metrics.items())[-1] == ("kwh_per_tonne", value)
    assert result.violations[f"kwh_per_tonne is {value:.4g}, below 1000"] == pytest.approx(1 - value / 1000)
    assert all_metrics()["kwh_per_tonne"] == Metric("kwh_per_tonne", "kWh/t")
    assert "kwh_per_tonne" not in METRICS


def test_a_truck_without_a_pack_is_asked_only_the_metrics_that_apply_to_it():
    metric("kwh_per_tonne")(kwh_per_tonne)
    metric("litres", without_pack=True)(lambda metrics: metrics["fuel_l_per_100km"] * metrics["km_per_year"] / 100)
    bounds = {f"search.constraints.{name}.min": 1e6 for name in ("kwh_per_tonne", "pack_kwh", "life_years", "litres")}
    result = codesign.evaluate("long-hauler", SHORT_DAY | bounds | {"control.strategy": "engine-only"})
    assert "kwh_per_tonne" not in result.metrics
    assert result.metrics["litres"] == pytest.approx(result.metrics["cost_per_year"] / 1.5)
    assert [violation.metric for violation in result.broken] == ["litres"]
    assert baseline_of(codesign.load("long-hauler", SHORT_DAY)).metrics == result.metrics


def test_a_plug_in_cannot_alter_the_built_in_metrics():
    problem = codesign.load("long-hauler", SHORT_DAY)
    before = codesign.evaluate(problem).metrics
    metric("vandal")(lambda metrics: metrics.pop("cost_per_km"))
    metric("witness")(lambda metrics: metrics["cost_per_km"])
    cost = before["cost_per_km"]
    assert codesign.evaluate(problem).metrics == before | {"vandal": cost, "witness": cost}
    with pytest.raises(InputError, match="name of a built-in metric"):
        metric("cost_per_km")(lambda metrics: 0.0)


@pytest.mark.parametrize(
    ("function", "says"),
    [
        (lambda metrics: metrics["pack_kw"], "raised KeyError.*pack_kw"),
        (lambda metrics: math.nan, "returned nan"),
        (lambda metrics: None, "returned None"),
        (lambda metrics: [1, 2], r"returned \[1, 2\]"),
    ],
)
def test_a_failing_metric_is_named(function, says):
    metric("mine")(function)
    with pytest.raises(InputError, match=f"plug-in metric mine {says}"):
        codesign.evaluate("long-hauler", SHORT_DAY)


def test_a_violation_says_what_is_broken_without_its_sentence():
    keys = {"control.soc_target_pct": 7, "search.constraints.pack_kwh.max": 1}
    result = codesign.evaluate("long-hauler", SHORT_DAY | keys)
    too_large, reserve = result.broken
    assert (too_large.metric, too_large.bound, too_large.side, too_large.limit) == ("pack_kwh", 1, "above", None)
    assert (reserve.bound, reserve.side, reserve.limit) == (30, "below", "the assist reserve")
    assert all(violation.value == result.metrics[violation.metric] for violation in result.broken)


@given(*[st.integers(-50, 50)] * 3)
def test_a_constraint_is_broken_just_when_the_value_is_out_of_bounds(value, one_end, other_end):
    low, high = sorted([one_end, other_end])
    broken = broken_constraints({"peak_kw": Bounds(min=low, max=high)}, {"peak_kw": value})
    expected = [(Side.BELOW, low)] * (value < low) + [(Side.ABOVE, high)] * (value > high)
    assert [(violation.side, violation.bound) for violation in broken] == expected
    assert all(0 < violation.share <= 2 for violation in broken)
