"""Whatever takes a file takes a DataFrame, with equal results and the same checks."""

import numpy as np
import pandas as pd
import pytest

import codesign

SMART = {"depot.mode": "smart"}
SHORT_DAY = {"duty.route": "hwfet", "duty.trips_per_day": 2}
# Each case names a fixture, and a call that takes it as a file or as a DataFrame.
CALLS = {
    "simulate route": ("route", lambda given, _: codesign.simulate("long-hauler", route=given).trace),
    "compare route": ("route", lambda given, _: codesign.compare("long-hauler", route=given).table),
    "evaluate route": (
        "route",
        lambda given, _: codesign.evaluate("long-hauler", SHORT_DAY | {"duty.route": given}).fade,
    ),
    "sweep route": (
        "route",
        lambda given, _: codesign.sweep("long-hauler", {"pack.parallel": [4, 5]}, {"duty.route": given}).table,
    ),
    "simulate climate": (
        "climate",
        lambda given, _: codesign.simulate("long-hauler", SHORT_DAY | {"duty.ambient_c": given}).trace,
    ),
    "schedule prices": ("prices", lambda given, _: codesign.schedule("leaf-v2g", SMART, prices=given).table),
    "schedule sessions": ("sessions", lambda given, _: codesign.schedule("leaf-v2g", SMART, sessions=given).table),
    "age log": ("usage", lambda given, _: codesign.age("leaf-62", given).history),
    "age measured": (
        "measured",
        lambda given, get: codesign.age("leaf-62", get("usage"), measured=given, recalibrate=True).measured,
    ),
    "age charge": (
        "charge",
        lambda given, get: pd.DataFrame([codesign.age("leaf-62", get("usage"), charge=given).summary["full_charge"]]),
    ),
    "fit tests": ("pulses", lambda given, _: pd.concat(codesign.fit(given, pairs=1).traces.values())),
    "fit thermal and check": (
        "pulses",
        lambda given, get: pd.concat(
            codesign.fit([get("pulses")], thermal=[given], check=given, pairs=1).traces.values()
        ),
    ),
    "forecast log": ("pulses", lambda given, _: codesign.forecast("nmc-21700", given, until_s=400).history),
    "rainflow": ("route", lambda given, _: codesign.rainflow(given).cycles),
    "inspect route": ("route", lambda given, _: codesign.inspect("route", given).table),
    "inspect prices": ("prices", lambda given, _: codesign.inspect("prices", given).table),
    "inspect sessions": ("sessions", lambda given, _: codesign.inspect("sessions", given).table),
    "inspect log": ("usage", lambda given, _: codesign.inspect("log", given).table),
    "inspect climate": ("climate", lambda given, _: codesign.inspect("climate", given).table),
}


@pytest.mark.parametrize("case", CALLS)
def test_a_dataframe_gives_what_its_file_gives_and_is_left_unchanged(request, write, case):
    fixture, call = CALLS[case]
    frame = request.getfixturevalue(fixture)
    before = frame.copy()
    from_file = call(write(frame.to_csv(index=False)), request.getfixturevalue)
    assert len(from_file)
    pd.testing.assert_frame_equal(call(frame, request.getfixturevalue), from_file, rtol=1e-9)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("case", CALLS)
def test_a_bad_value_is_refused_with_its_row(request, write, case):
    fixture, call = CALLS[case]
    frame = request.getfixturevalue(fixture).astype(object)
    frame.iloc[1, -1] = "plenty"
    with pytest.raises(codesign.InputError, match=r"file.csv, line 3") as of_file:
        call(write(frame.to_csv(index=False)), request.getfixturevalue)
    with pytest.raises(codesign.InputError, match=r"DataFrame, row") as of_frame:
        call(frame, request.getfixturevalue)
    assert str(of_frame.value).splitlines()[-1] == str(of_file.value).splitlines()[-1]


@pytest.mark.parametrize("case", [case for case in CALLS if case != "rainflow"])
def test_an_empty_dataframe_is_refused_and_not_passed_over(request, case):
    with pytest.raises(codesign.InputError):
        CALLS[case][1](pd.DataFrame(), request.getfixturevalue)


def test_read_options_apply_to_a_dataframe(route):
    odd = route.rename(columns={"speed_kmh": "how fast"})
    table = codesign.inspect("route", odd, read={"columns": {"speed": "how fast"}, "units": {"speed": "mph"}}).table
    assert table["speed_kmh"].max() == pytest.approx(70 * 1.609344)


def test_a_study_of_a_dataframe_can_be_exported_and_evaluated(route, small, tmp_path):
    keys = small | {"duty.route": route, "uncertainty.ranges": {}, "search.space": {"pack.parallel": [4, 5, 6]}}
    best = codesign.run("long-hauler", keys, trials=2, jobs=1, out=tmp_path).summary["front"][0]
    again = codesign.evaluate(codesign.export_design(tmp_path, best["trial"]))
    assert again.metrics["cost_per_km"] == pytest.approx(best["cost_per_km"])


def test_a_pyomo_model_takes_dataframes(prices, sessions):
    model = codesign.schedule_model("leaf-v2g", SMART, prices=prices, sessions=sessions)
    assert set(model.vehicles) == {"van", "car"}


def test_rainflow_takes_a_series_whatever_its_index():
    values = [20, 80, 50, 60, 20]
    expected = pd.DataFrame({"range": [10.0, 60.0], "mean": [55.0, 50.0], "count": 1.0})
    days = pd.date_range("2025-01-01", periods=5)
    for series in (pd.Series(values, days, name="time"), pd.Series(values, dtype="Int64"), pd.Series(values).map(str)):
        pd.testing.assert_frame_equal(codesign.rainflow(series, repeating=True).cycles, expected)


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([1, np.nan, 2]),
        pd.Series([1, None, 2], dtype="Int64"),
        pd.Series(["1", "plenty"]),
        ["one", "two"],
        np.ones((2, 2)),
        pd.DataFrame({"one": [1, 2], "other": [2, 1]}),
    ],
)
def test_rainflow_refuses_what_is_not_one_series_of_numbers(series):
    with pytest.raises(codesign.InputError):
        codesign.rainflow(series)


def test_a_sweep_over_dataframes_numbers_them(route):
    routes = [route, route.assign(speed_kmh=route["speed_kmh"] / 2)]
    distance_km = codesign.sweep("long-hauler", {"duty.route": routes}).table.set_index("duty.route")["distance_km"]
    assert distance_km["DataFrame 0"] == pytest.approx(2 * distance_km["DataFrame 1"], rel=1e-2)


def test_a_fitted_cell_needs_no_file_to_be_used(pulses, tmp_path):
    file = tmp_path / "fitted.toml"
    cell = codesign.fit(pulses, pairs=1, out=file).cell
    for verb in (codesign.age, codesign.forecast):
        pd.testing.assert_frame_equal(verb(cell, pulses).history, verb(file, pulses).history)
