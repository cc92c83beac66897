import math

import numpy as np
import pytest

import codesign

ROUTE = "hwfet"


def trip(strategy, keys=None):
    return codesign.simulate("long-hauler", {"control.strategy": strategy, **(keys or {})}, route=ROUTE)


def the_built_in_rule(at):
    if at.demand_kw < -30:
        return at.free_kw
    deficit = 2 * (at.planned_soc - at.soc) / (at.soc_high - at.soc_low)
    return -60 * (0.25 * deficit + at.bias)


def slow_notes(result):
    return [note for note in result.warnings if "could not be compiled" in note]


def test_a_controller_is_compiled_and_its_python_twin_gives_the_same_trip_with_a_note():
    calls = []
    codesign.controller("compiled")(the_built_in_rule)

    @codesign.controller("plain")
    def plain(at):
        calls.append(at.soc)
        return the_built_in_rule(at)

    fast, slow = trip("compiled"), trip("plain")
    assert not slow_notes(fast) and "controller plain" in slow_notes(slow)[0] and len(calls) > 700
    assert slow.summary == pytest.approx(fast.summary, rel=1e-9, abs=1e-9)
    assert fast.summary["energy_residual_pct"] < 0.1 and fast.summary["soc_end_pct"] == pytest.approx(55, abs=0.1)
    assert fast.summary["fuel_l"] == pytest.approx(
        trip("rule", {"control.power_cap_kw": 60}).summary["fuel_l"], rel=0.01
    )


def test_a_controller_gets_what_it_asks_for_within_the_limits_and_an_edit_is_noticed():
    asked = {"kw": 0.0}
    codesign.controller("steady")(lambda at: asked["kw"] if at.progress < 0.2 else -200 * at.bias)
    keys = {"control.strategy": "steady", "control.power_cap_kw": 20, "control.motor_boost": False}
    problem = codesign.load("long-hauler", keys | {"control.chooses_gear": False})
    for asked["kw"], given in ((7.0, 7.0), (500.0, 20.0)):
        pulling = codesign.simulate(problem, route=ROUTE).trace.query("0.1 < distance_km < 3 and engine_kw > 50")
        assert len(pulling) > 50 and np.allclose(pulling["battery_kw"], given)


def test_a_controller_is_told_the_truth():
    seen = []
    codesign.controller("watcher")(lambda at: seen.append(at) or at.free_kw - 100 * at.bias)
    trace = trip("watcher", {"control.engine_off_s": 1e6, "control.chooses_gear": False}).trace
    last_pass = seen[-len(trace) :]
    moving = (trace["engine_rpm"] > 601) & (trace["brake_kw"] < 1e-6)
    demand = np.array([at.demand_kw for at in last_pass])
    assert demand[moving] == pytest.approx((trace["engine_kw"] + trace["motor_kw"])[moving], abs=0.01)
    assert [100 * at.soc for at in last_pass[1:]] == pytest.approx(trace["soc_pct"][:-1].tolist())
    assert all(at.least_kw <= at.most_kw and -1 <= at.bias <= 1 for at in last_pass)


@pytest.mark.parametrize(
    ("function", "says"),
    [
        (lambda at: math.nan if at.progress > 0.5 else 0.0, r"controller broken returned nan for .*progress = 0\.5"),
        (lambda at: 1 / int(at.progress), r"controller broken raised ZeroDivisionError at .*\.py, line \d+"),
        (lambda at: at.state_of_charge, "controller broken raised AttributeError"),
        (lambda at: None, "controller broken returned None"),
    ],
)
def test_a_failing_controller_is_named(function, says):
    codesign.controller("broken")(function)
    with pytest.raises(codesign.InputError, match=says):
        trip("broken")


def test_an_unknown_controller_points_to_the_plugin_flag():
    with pytest.raises(codesign.InputError, match=r"no controller mine\..*--plugin"):
        trip("mine")
