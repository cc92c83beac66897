import pytest

import codesign


@pytest.mark.parametrize(
    ("problem", "keys", "ended_by"),
    [
        ("long-hauler", {}, "capacity"),
        ("long-hauler", {"pack.ageing.method": "thesis"}, "capacity"),
        ("cold-climate", {"control.start_soc_pct": 70}, "range"),
    ],
)
def test_every_life_lies_within_its_interval_and_has_a_grade(problem, keys, ended_by):
    cell = {"pack.cell": "lfp-1865140"} if problem == "long-hauler" else {}
    life = codesign.evaluate(problem, cell | keys)
    assert life.ended_by.startswith(ended_by) and life.evidence == "assumed"
    # An assumed law may take 2.5 times the loss, and neither of these laws is faster than linear.
    assert 0 < life.metrics["life_low_years"] < life.metrics["life_years"] / 2.5
    assert life.metrics["life_years"] < life.metrics["life_high_years"] <= 100


def test_a_trucks_interval_under_a_constant_calendar_law_is_its_closed_form(small):
    codesign.calendar_law("steady")(lambda at: 0.2 / (5 * 365.25) ** 0.5)
    codesign.cycle_law("never")(lambda at: 0)
    keys = small | {"pack.ageing.calendar_law": "steady", "pack.ageing.cycle_law": "never"}
    metrics = codesign.evaluate("long-hauler", keys).metrics
    assert (metrics["life_low_years"], metrics["life_high_years"]) == pytest.approx((5 / 2.5**2, 5 * 2.5**2), rel=3e-3)


def test_a_schedule_says_how_sure_its_lives_are():
    plan = codesign.schedule("depot", {"depot.mode": "smart"})
    vehicles = plan.vehicles
    assert (vehicles["life_low_years"] < vehicles["life_years"]).all() and set(vehicles["evidence"]) != {"measured"}
    assert plan.summary["life_low_years"] == vehicles["life_low_years"].min()
    assert any("years is beyond" in line for line in plan.warnings)
