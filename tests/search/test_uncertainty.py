"""A draw in which a design breaks a constraint must not count in its favour."""

import pytest

import codesign
from codesign.search.trial import TrialRecord
from codesign.search.uncertainty import assess

# A Latin hypercube puts one of four draws in each quarter of a range.
FOUR_DRAWS = {"uncertainty.samples": 4, "uncertainty.ranges": {"pack.price_scale": [0.5, 1.5]}}


class Scripted:
    """Workers whose designs cost what they say, and break a constraint where ``breaks`` says so."""

    def __init__(self, breaks):
        self.breaks = breaks

    def in_order(self, designs):
        return [
            TrialRecord(design, {"cost_per_km": design["cost"], "life_years": 5.0}, float(self.breaks(design)))
            for design in designs
        ]


def assessed(breaks):
    shortlist = {7: TrialRecord({"cost": 1.0}, {"cost_per_km": 1.0}), 3: TrialRecord({"cost": 2.0})}
    return assess(codesign.load("long-hauler", FOUR_DRAWS), shortlist, Scripted(breaks), seed=0, has_baseline=False)


def test_the_cheapest_in_a_draw_is_the_cheapest_that_is_feasible_and_may_be_nobody():
    found = assessed(lambda design: design.get("pack.price_scale", 0) > (0.75 if design["cost"] == 1 else 1.25))
    shares = [(row["trial"], row["cheapest_pct"], row["infeasible_pct"]) for row in found["designs"]]
    assert shares == [(7, 25, 75), (3, 50, 25)]
    assert found["tornado"]["bars"][0]["infeasible_ends"] == ["high"]


@pytest.mark.parametrize(("broken_costs", "winner"), [((), 7), ((1,), 3), ((1, 2), None)])
def test_the_winner_under_extrapolation_must_be_feasible(broken_costs, winner):
    found = assessed(lambda design: "pack.ageing.extrapolate" in design and design["cost"] in broken_costs)
    assert (found["extrapolation"]["winner"], found["extrapolation"]["changes"]) == (winner, winner != 7)


def test_a_design_that_breaks_a_constraint_does_not_beat_the_engine_only_truck(small, tmp_path):
    dear_fuel = small | FOUR_DRAWS | {"economics.fuel_price_per_l": 30, "search.space": {"pack.parallel": [5]}}
    (free,) = codesign.run("long-hauler", dear_fuel, jobs=1).summary["uncertainty"]["designs"]
    assert (free["infeasible_pct"], free["beats_engine_only_pct"]) == (0, 100)

    budget = codesign.evaluate("long-hauler", dear_fuel).metrics["upfront_cost"]  # any dearer pack breaks it
    study = codesign.run(
        "long-hauler", dear_fuel | {"search.constraints.upfront_cost.max": budget}, jobs=1, out=tmp_path
    )
    (bound,) = study.summary["uncertainty"]["designs"]
    assert (bound["infeasible_pct"], bound["beats_engine_only_pct"], bound["cheapest_pct"]) == (50, 50, 50)
    assert bound["cost_per_km_p90"] == free["cost_per_km_p90"]
    assert "infeasible when high" in (tmp_path / "report.html").read_text("utf-8")


def test_a_draw_in_which_no_truck_can_do_the_duty_does_not_end_the_study(small):
    keys = small | {"search.space": {"pack.parallel": [5]}, "uncertainty.ranges": {"duty.trips_per_day": [2, 60]}}
    found = codesign.run("long-hauler", keys, jobs=1).summary["uncertainty"]
    assert 50 <= found["designs"][0]["infeasible_pct"] < 100
    assert found["tornado"]["bars"][0]["high"] is None
