"""A DataFrame goes through the same reader, and the same checks, as a file."""

import datetime
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign import InputError, Problem, load
from codesign.files.header import Column
from codesign.files.options import ReadOptions
from codesign.files.series import TIME, read_column
from codesign.files.source import Source
from codesign.files.table import DATE, Table
from codesign.problem.inputs import fingerprint
from codesign.problem.loading import file_keys
from codesign.problem.problem import climate_of, files_of

SPEED = Column("speed", "speed")
NEW_YEAR_2025 = 1735689600


def table(frame, **options):
    return Table(Source.of(frame, ReadOptions(**options), "route"), [TIME, DATE, SPEED])


@pytest.fixture
def route():
    return pd.DataFrame({"time_s": np.arange(200.0), "speed_kmh": 60 * np.sin(np.linspace(0, np.pi, 200)) ** 2})


@given(st.lists(st.floats(-1e15, 1e15), min_size=2, max_size=8), st.sampled_from([None, ".", ","]))
def test_numbers_come_through_to_the_last_bit_under_any_decimal_mark(values, decimal):
    frame = pd.DataFrame({"speed": [*values, 1.234], "remark": "1,5"})
    assert table(frame, decimal=decimal).raw("speed").tolist() == [*values, 1.234]


@pytest.mark.parametrize("dtype", ["float32", "Float64", "float64[pyarrow]", "object", "category", "str"])
def test_any_type_of_column_is_read(dtype):
    frame = pd.DataFrame({"speed": pd.Series([1.234, None, 20.0]).astype(dtype), "time": [0, 1, 2]})
    np.testing.assert_equal(table(frame).raw("speed", gaps=True), [1.234, np.nan, 20])


def test_numbers_among_text_keep_their_value():
    frame = pd.DataFrame({"speed": [1.234, "2,5", "n/a", 100.0, 7], "time": range(5)})
    np.testing.assert_equal(table(frame, decimal=",").raw("speed", gaps=True), [1.234, 2.5, np.nan, 100, 7])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-01-01", periods=3, freq="h"),
        pd.date_range("2025-01-01", periods=3, freq="h", name="Timestamp"),
        pd.date_range("2025-01-01 05:45", periods=3, freq="h", tz="Asia/Kathmandu"),
        pd.period_range("2025-01-01", periods=3, freq="h"),
        pd.Index([datetime.datetime(2025, 1, 1, hour, tzinfo=datetime.UTC) for hour in range(3)], object, name="time"),
    ],
)
def test_times_may_be_the_index(index):
    seconds = table(pd.Series([1, 2, 3], index, name="speed")).instants("time")
    assert (seconds - NEW_YEAR_2025).tolist() == [0, 3600, 7200]


def test_aware_times_keep_their_instants_through_the_repeated_hour_whatever_the_options():
    moments = pd.date_range("2025-10-26", periods=6, freq="h", tz="Europe/Amsterdam")
    found = table(pd.DataFrame({"time": moments, "speed": 1}), timezone="Asia/Tokyo", date_order="mdy")
    assert found.instants("time").tolist() == [moment.timestamp() for moment in moments]
    assert not found.notes


def test_a_column_of_times_is_preferred_to_an_unnamed_index():
    frame = pd.DataFrame({"timestamp": pd.date_range("2025", periods=2)}, pd.date_range("2020", periods=2))
    assert table(frame).instants("time")[0] == NEW_YEAR_2025


def test_durations_are_seconds_whatever_the_header_says():
    frame = pd.DataFrame({"time_min": pd.to_timedelta([0, 0.5, 90_000], unit="s"), "speed": 1})
    assert table(frame).elapsed("time").tolist() == [0, 0.5, 90_000]


def test_units_may_be_a_second_level_or_a_first_row():
    levels = pd.DataFrame({("time", "min"): [0, 1], ("speed", "m/s"): [2, 3]})
    first_row = pd.DataFrame({"time": ["min", "0", "1"], "speed": ["m/s", "2", "3"]})
    for frame in (levels, first_row):
        assert table(frame).elapsed("time").tolist() == [0, 60]
        assert table(frame).values("speed").tolist() == [2, 3]


def test_columns_of_one_name_are_noted():
    found = table(pd.DataFrame([[1, 2], [3, 4]], columns=["speed", "speed"]))
    assert found.raw("speed").tolist() == [1, 3]
    assert "several columns" in found.notes[0]


@pytest.mark.parametrize("bad", [np.nan, np.inf, "fast", 1j, [1]])
def test_a_bad_value_is_named_by_argument_and_row(bad):
    frame = pd.DataFrame({"time_s": [0, 1, 2], "speed_kmh": [0, bad, 0]}, index=[7, 8, 9])
    with pytest.raises(InputError, match=r"the route DataFrame, row [01] \(counting from 0\): speed_kmh is"):
        table(frame).values("speed")


@pytest.mark.parametrize("values", [[0.1, np.nan, 0.3], [0.1, 0.3, np.nan]])
def test_a_gap_in_a_lone_series_is_not_passed_over(values):
    with pytest.raises(InputError, match=r"the soc Series, row [12] .* empty"):
        read_column(Source.of(pd.Series(values), label="soc"))


@pytest.mark.parametrize("nothing", [pd.DataFrame(), pd.DataFrame(columns=["time", "speed"]), [1, 2], None])
def test_what_is_no_table_is_refused(nothing):
    with pytest.raises(InputError, match="route"):
        table(nothing)


def test_a_parquet_file_is_read_and_a_damaged_one_refused(route, tmp_path):
    route.to_parquet(tmp_path / "route.parquet")
    assert table(tmp_path / "route.parquet").raw("speed").tolist() == route["speed_kmh"].tolist()
    (tmp_path / "cut.parquet").write_bytes((tmp_path / "route.parquet").read_bytes()[:500])
    with pytest.raises(InputError, match="not a readable Parquet"):
        table(tmp_path / "cut.parquet")


def test_a_route_simulates_as_its_file_does(route, tmp_path):
    route.to_csv(tmp_path / "route.csv", index=False)

    def fuel(given):
        return codesign.simulate("long-hauler", file_keys(given) | {"control.strategy": "engine-only"}).summary[
            "fuel_l"
        ]

    assert fuel(route) == fuel(tmp_path / "route.csv") > 0


@pytest.mark.parametrize(
    "make",
    [
        lambda air: load("long-hauler", {"duty.ambient_c": air}),
        lambda air: load("long-hauler").replace({"duty": {"ambient_c": air}}),
        lambda air: Problem(duty={"ambient_c": air}),
        lambda air: Problem().model_copy(update={"duty": {"ambient_c": air}}),
    ],
)
def test_a_problem_keeps_its_own_copy_and_carries_it_to_workers(make):
    air = pd.DataFrame({"temperature_c": np.arange(12.0)})
    problem = make(air)
    air["temperature_c"] = 40.0
    carried = load(pickle.loads(pickle.dumps(problem)), {"duty.laps": 2})
    assert climate_of(carried).hourly_k[[0, -1]].tolist() == [273.15, 284.15]


def test_the_fingerprint_follows_the_contents(route):
    def name(frame):
        return fingerprint(load("long-hauler", {"duty.mix": [{"route": frame}]}))

    assert name(route) == name(route.copy()) != name(route.assign(time_s=route["time_s"] + 1e-9))


def test_a_problem_with_a_frame_can_be_written_and_loaded_again(route, tmp_path):
    problem = load("long-hauler", {"duty.route": route, "read.decimal": ","})
    with pytest.raises(InputError, match=r"duty\.route is a DataFrame"):
        problem.to_toml()
    with pytest.raises(InputError, match="stands for a DataFrame"):
        load(Problem.model_validate(problem.model_dump()))

    text = problem.to_toml(tmp_path / "study")
    assert tomllib.loads(text)["duty"]["route"].startswith(str(tmp_path / "study" / "inputs"))
    (tmp_path / "again.toml").write_text(text, "utf-8")
    again = load(tmp_path / "again.toml")
    assert fingerprint(again) == fingerprint(problem)
    read_back = Table(files_of(again).input(again.duty.route, "route"), [SPEED])
    assert read_back.raw("speed").tolist() == route["speed_kmh"].tolist()
