import pytest

import codesign
from codesign.grid.costs import Chargers, charging_cost
from codesign.grid.spec import DepotSpec


def test_the_cost_of_chargers_by_hand():
    cost = charging_cost(DepotSpec(), [Chargers(3, 20.0, two_way=True), Chargers(2, 50.0, two_way=False)], 0.1)
    assert cost.two_way_premium == 3 * (1500 + 30 * 20)
    assert cost.upfront == 5 * 800 + 160 * 60 + cost.two_way_premium + 160 * 100
    assert cost.standby_per_year == pytest.approx(3 * 0.03 * 8760 * 0.1)


@pytest.mark.parametrize(
    ("keys", "two_way"), [({}, 20), ({"depot.discharge_kw": 0}, 0), ({"fleet.late.discharge_kw": 0}, 16)]
)
def test_a_fleets_cost_and_the_verdict_agree_on_what_two_way_chargers_add(keys, two_way):
    problem = codesign.load("depot", {"depot.days": 2, "depot.verdict": False, "depot.wear": "none"} | keys)
    v2g = codesign.evaluate(problem).metrics
    smart = codesign.evaluate(problem, {"depot.mode": "smart"}).metrics
    no_standby = codesign.evaluate(problem, {"depot.standby_w": 0}).metrics
    (verdict,) = codesign.schedule(problem).summary["verdict"]
    assert verdict["hardware"] == two_way * (1500 + 30 * 60)
    assert v2g["upfront_cost"] - smart["upfront_cost"] == pytest.approx(verdict["hardware"])
    assert v2g["cost_per_year"] - no_standby["cost_per_year"] == pytest.approx(verdict["standby_per_year"], abs=1e-6)
