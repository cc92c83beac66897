import numpy as np
import pytest

import codesign

ENGINE_ONLY = {"control.strategy": "engine-only"}
HILLS = [(0, 85, 0), *((2 + 1.2 * hill, 85, grade) for hill, grade in enumerate([1.5, -3, 0] * 5)), (22, 85, 0)]


def trip(route, **driver):
    keys = {f"vehicle.driver.{name}": value for name, value in driver.items()}
    return codesign.simulate("long-hauler", ENGINE_ONLY | keys, route=route)


def accelerations(trace):
    return (trace["speed_kmh"].diff() / 3.6 / trace["time_s"].diff()).iloc[1:]


def test_coasting_ahead_of_a_lower_target_spares_fuel_and_brakes(road):
    route = road((0, 85, 0), (5, 40, 0), (7, 40, 0))
    coasting, braking = trip(route), trip(route, coasting=False)
    assert coasting.summary["fuel_l"] < braking.summary["fuel_l"]
    assert coasting.summary["brake_kwh"] < braking.summary["brake_kwh"]
    assert coasting.summary["duration_s"] > braking.summary["duration_s"]
    rolling = coasting.trace.query("4 < distance_km < 5 and fuel_kw < 1 and brake_kw < 0.01")
    assert len(rolling) > 3
    assert coasting.trace.query("distance_km > 5")["speed_kmh"].max() < 40.1


@pytest.mark.parametrize(("target", "top"), [(80, 85), (45, 45)])
def test_a_fast_truck_runs_a_little_over_downhill(road, target, top):
    route = road((0, target, 0), (1, target, -4), (4, target, 0), (7, target, 0))
    assert trip(route).trace["speed_kmh"].max() == pytest.approx(top, abs=0.01)
    assert trip(route, enabled=False).trace["speed_kmh"].max() == pytest.approx(target, abs=0.01)


def test_acceleration_and_braking_keep_their_limits_by_speed(road):
    light = ENGINE_ONLY | {"vehicle.mass_kg": 8000}
    trace = codesign.simulate("long-hauler", light, route=road((0, 10, 0), (0.1, 90, 0), (3, 0, 0))).trace
    acceleration = accelerations(trace)
    slower = np.minimum(trace["speed_kmh"], trace["speed_kmh"].shift()).iloc[1:]
    assert (acceleration <= np.interp(slower, [25, 60], [1, 0.5]) + 1e-3).all()
    assert (-acceleration <= np.interp(slower, [50, 60], [1, 0.5]) + 1e-3).all()
    assert acceleration[slower > 60].max() == pytest.approx(0.5, abs=0.01)


def test_predictive_cruise_saves_the_engine_only_truck_fuel_within_its_band(road):
    plain, predictive = trip(road(*HILLS)), trip(road(*HILLS), predictive_cruise=True, underspeed_kmh=6)
    assert predictive.summary["fuel_l"] < plain.summary["fuel_l"]
    assert predictive.summary["brake_kwh"] < plain.summary["brake_kwh"]
    assert 79 - 0.01 <= predictive.trace["speed_kmh"].min() < 84
    assert predictive.summary["energy_residual_pct"] < 0.1


def test_eco_roll_idles_the_engine_down_a_gentle_slope(road):
    route = road((0, 80, 0), (1, 80, -1.3), (3, 80, 0), (5, 80, 0))
    rolling, in_gear = trip(route, eco_roll=True), trip(route)
    assert rolling.trace.query("1.1 < distance_km < 1.5")["engine_rpm"].max() < 700
    assert in_gear.trace["engine_rpm"].min() > 900
    assert rolling.summary["energy_residual_pct"] < 0.1


def test_a_recorded_trace_is_followed_as_it_is():
    light = ENGINE_ONLY | {"vehicle.mass_kg": 5000, "vehicle.driver.predictive_cruise": True}
    trace = codesign.simulate("long-hauler", light, route="hwfet").trace
    assert np.allclose(trace["speed_kmh"], trace["target_speed_kmh"])


def test_a_shift_interrupts_traction(road):
    route = road((0, 5, 0), (0.01, 80, 1), (3, 80, 1))
    instant, slow = (
        codesign.simulate("long-hauler", ENGINE_ONLY | {"vehicle.gearbox.shift_s": s}, route=route) for s in (0, 1)
    )
    assert slow.summary["duration_s"] > instant.summary["duration_s"] + 1
