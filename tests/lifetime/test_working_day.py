"""Legs, breaks and charging on the road."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign.constants import HOUR
from codesign.lifetime.routes import working_days
from codesign.lifetime.timetable import BreakRule, Stop, broken_rules, by_the_rules
from codesign.validation.sizing import PUBLISHED_KWH, least_pack_kwh, published_truck
from codesign.vehicle.routes.route import Route

LEVEL = pd.DataFrame({"distance_km": [0, 0.01, 300], "speed_kmh": [0, 80, 0]})
ELECTRIC = {
    "vehicle.powertrain": "electric",
    "vehicle.motor.power_kw": 550,
    "pack.cell": "lto",
    "pack.series": 300,
    "pack.parallel": 100,
    "pack.current_limit_a": None,
    "pack.thermal.radiator_w_per_k": 2000,
    "depot.charger_kw": 150,
    "duty.route": LEVEL,
    "duty.trips_per_day": 2,
    "duty.step_s": 5,
    "duty.road_charger_kw": 1000,
    "search": {},
    "reference": {},
}


def day(keys=None):
    return codesign.simulate("long-hauler", ELECTRIC | (keys or {}), day=True)


def life(keys=None):
    return codesign.evaluate("long-hauler", ELECTRIC | (keys or {}))


@given(st.floats(0.2, 10), st.integers(1, 4), st.floats(0, 60))
def test_the_rules_never_leave_too_much_driving_between_breaks(hours, trips, turnaround_minutes):
    trip = Route("steady", np.array([0, hours * HOUR]), np.full(2, 20.0), np.zeros(2))
    rule = BreakRule(4.5 * HOUR, Stop(2700, 0, 0))
    timetable = by_the_rules([trip] * trips, Stop(60 * turnaround_minutes, 0, 0), rule)
    assert not any("without a break" in note for note in broken_rules(timetable, rule))
    assert sum(leg.distance[-1] for leg in timetable.legs) == pytest.approx(trips * trip.distance[-1])


def test_a_long_trip_gets_its_break_and_a_recorded_stop_is_used():
    def stops(route, **keys):
        keys = {"duty.route": route, "duty.trips_per_day": 1, "duty.road_charger_kw": 350, **keys}
        (kind,) = working_days(codesign.load("long-hauler", keys))
        return [stop.seconds for stop in kind.between_chargers.stops], kind.route.distance[-1] / 1e3

    assert stops(LEVEL, **{"duty.trip_km": 600}) == ([2700], pytest.approx(600, abs=1))
    time = [0, 60, 4 * HOUR, 4 * HOUR + 60, 5 * HOUR + 60, 5 * HOUR + 120, 8 * HOUR, 8 * HOUR + 60]
    trace = pd.DataFrame({"time_s": np.arange(0, time[-1] + 1, 10.0)})
    trace["speed_kmh"] = np.interp(trace["time_s"], time, [0, 80, 80, 0, 0, 80, 80, 0])
    assert stops(trace)[0] == [3600]


def test_a_truck_takes_what_it_needs_and_the_day_adds_up():
    found = day()
    summary, trace = found.summary, found.trace
    assert summary["distance_km"] == pytest.approx(600) and summary["unmet_kwh"] < 1e-6
    assert 5 < summary["soc_end_pct"] < 8.5 and summary["overrun_minutes"] == 0
    assert trace["time_s"].iloc[-1] == pytest.approx(24 * HOUR, rel=1e-3) and trace["time_s"].is_monotonic_increasing
    assert list(trace["activity"][trace["activity"] != trace["activity"].shift()])[-3:] == ["stop", "drive", "park"]
    used_kwh = summary["battery_net_kwh_per_km"] * 600
    assert summary["road_kwh"] + 0.92 * summary["depot_kwh"] == pytest.approx(used_kwh, rel=0.04)
    assert day({"pack.parallel": 170}).summary["road_kwh"] == 0


def test_a_slow_charger_outlasts_the_break_by_the_closed_form():
    summary = day({"duty.road_charger_kw": 150, "pack.thermal.radiator_w_per_k": 0}).summary
    assert summary["overrun_minutes"] > 5
    assert summary["overrun_minutes"] == pytest.approx(60 * summary["road_kwh"] / 150 - 40, abs=0.2)


def test_the_cell_limits_the_power_and_the_charge_heats_the_pack():
    keys = {"pack.cell": "lfp-26650", "pack.series": 200, "pack.parallel": 360}
    charging = day(keys).trace.query("activity == 'charge'")
    assert 500 < charging["charger_kw"].max() < 800  # 1C
    assert charging["temperature_c"].iloc[-1] > charging["temperature_c"].iloc[0] + 1


def test_a_timetable_has_its_own_stops_chargers_and_prices():
    legs = [
        {"distance_km": 200, "stop_minutes": 20, "charger_kw": 0},
        {"distance_km": 100, "stop_minutes": 60, "charger_kw": 400, "price_per_kwh": 0.9},
        {"distance_km": 300, "reverse": True},
    ]
    summary = day({"duty.legs": legs}).summary
    assert summary["distance_km"] == pytest.approx(600, abs=0.2) and summary["stops_minutes"] == pytest.approx(
        80, abs=1
    )
    dear, cheap = (life({"duty.legs": [*legs[:1], legs[1] | {"price_per_kwh": p}, legs[2]]}) for p in (0.9, 0.1))
    assert dear.metrics["cost_per_year"] - cheap.metrics["cost_per_year"] > 0.8 * 288 * summary["road_kwh"]


def test_a_shortfall_is_given_in_km_and_kwh_and_its_remedies_work():
    keys = {"duty.road_charger_kw": 0, "pack.parallel": 150}
    (short,) = [found for found in life(keys).broken if found.limit == "range"]
    assert 0 < short.value < 120 and "kWh short on a day of 600 km" in short.sentence
    assert "duty.road_charger_kw" in short.sentence and not life(keys | {"duty.road_charger_kw": 1000}).broken
    mending_kwh = float(short.sentence.split("A pack of about ")[1].split()[0])
    assert not life(keys | {"pack.parallel": round(1.02 * mending_kwh / 7.038)}).broken
    replaced_early = life(keys | {"duty.range_at_end_of_life": False})
    assert not replaced_early.broken and replaced_early.ended_by == "range"
    with pytest.raises(codesign.Infeasible, match=r"falls \d+ km and \d+ kWh short"):
        life(keys | {"pack.parallel": 60})


def test_the_hardest_day_in_winter_decides():
    mix = [{"route": LEVEL, "trip_km": 100, "share": 50}, {"route": LEVEL, "trip_km": 240}]
    keys = {"duty.mix": mix, "duty.road_charger_kw": 0, "pack.parallel": 140}
    assert not life(keys).broken
    (short,) = life(keys | {"duty.ambient_c": [-20] * 4 + [15] * 8}).broken
    assert "day of 480 km at -20 °C" in short.sentence


def test_the_hardest_day_can_be_shown_and_each_day_buys_its_own_charge():
    mix = [{"route": LEVEL, "trip_km": 100, "share": 4}, {"route": LEVEL, "trip_km": 300}]
    keys = ELECTRIC | {"duty.mix": mix}
    first, hardest = day(keys).summary, codesign.simulate("long-hauler", keys, hardest=True).summary
    assert (first["distance_km"], hardest["distance_km"]) == pytest.approx((200, 600), abs=0.2)
    assert 0.92 * first["depot_kwh"] == pytest.approx(200 * first["battery_net_kwh_per_km"], rel=0.1)
    assert hardest["road_kwh"] > day().summary["road_kwh"] + 100  # the worn pack leaves with a fifth less


def test_the_pack_that_is_offered_as_a_remedy_is_near_the_least():
    with pytest.raises(codesign.Infeasible) as failure:
        life({"pack.parallel": 45})
    strings = float(str(failure.value).split("A pack of about ")[1].split()[0]) / 7.038
    assert not life({"pack.parallel": round(1.05 * strings)}).broken
    assert life({"pack.parallel": round(0.9 * strings)}).broken


def test_a_plug_in_fills_up_in_its_break_and_a_diesel_only_rests():
    keys = {"vehicle.powertrain": "hybrid", "vehicle.motor.power_kw": 150, "pack.parallel": 10, "depot.mode": "smart"}
    charged, not_charged = day(keys).summary, day(keys | {"duty.road_charger_kw": 0}).summary
    assert charged["road_kwh"] > 20 and charged["fuel_l"] < not_charged["fuel_l"] - 3
    diesel = day(keys | {"control.strategy": "engine-only", "depot.mode": "none"}).summary
    assert diesel["road_kwh"] == 0 and diesel["stops_minutes"] == pytest.approx(45, abs=1)


def test_a_plug_in_saves_no_fuel_with_charge_that_its_motor_cannot_spend():
    keys = {"vehicle.powertrain": "hybrid", "pack.parallel": 40, "depot.mode": "arrival"}
    strong, weak = (day(keys | {"vehicle.motor.power_kw": kw}).summary for kw in (150, 10))
    assert weak["fuel_l"] == pytest.approx(weak["fuel_burnt_l"]) and weak["fuel_l"] > strong["fuel_l"] + 20
    assert weak["road_kwh"] < 0.5 * strong["road_kwh"]


@pytest.mark.parametrize("charger_kw", PUBLISHED_KWH)
def test_the_published_sizing_on_its_own_cycle(data, charger_kw):
    truck = published_truck(data / "routes" / "vecto-long-haul.vdri").replace({"duty.step_s": 2})
    assert least_pack_kwh(truck, charger_kw) == pytest.approx(PUBLISHED_KWH[charger_kw], rel=0.05)


def test_payload_is_lost_over_the_kilometres_of_the_days_that_lose_it():
    def lost_per_year(mix, days_per_year):
        metrics = life({"duty.mix": mix, "duty.days_per_year": days_per_year}).metrics
        return metrics["cost_payload_per_km"] * metrics["km_per_year"]

    long_and_full = {"route": LEVEL}
    short_and_empty = {"route": LEVEL, "trip_km": 30, "payload_change_kg": -24_000}
    alone = lost_per_year([long_and_full], 125)
    assert alone > 0 and lost_per_year([long_and_full, short_and_empty], 250) == pytest.approx(alone)
