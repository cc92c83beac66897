import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign

DAY_45000 = pd.Timestamp("2023-03-15", tz="UTC")


def log_of(times, header="time", soc_pct=(60,), decimals=10):
    soc = np.resize(soc_pct, len(times))
    return f"{header},soc_pct\n" + "".join(f"{time:.{decimals}f},{pct}\n" for time, pct in zip(times, soc, strict=True))


@pytest.mark.parametrize("step", [1, 0.5, 0.1, 0.0625, 0.001])
def test_numbers_that_may_be_seconds_or_days_are_refused_and_both_remedies_work(write, step):
    path = write(log_of(45000 + step * np.arange(100)))
    with pytest.raises(codesign.InputError, match=r"(?s)line 2: .*day numbers.*--unit time=s.*--unit time=d"):
        codesign.inspect("log", path)
    as_seconds = codesign.inspect("log", path, read={"units": {"time": "s"}}).summary
    assert as_seconds["duration_s"] == pytest.approx(99 * step) and "start" not in as_seconds
    as_days = codesign.inspect("log", path, read={"units": {"time": "d"}}).summary
    assert as_days["duration_s"] == pytest.approx(99 * step * 86400, abs=1) and as_days["start"] == DAY_45000


@pytest.mark.parametrize("decimals", [5, 6, 8, 11])
@pytest.mark.parametrize("seconds", [10, 60, 600, 3600, 10 * 3600, 7 * 86400 + 3600])
def test_day_numbers_are_known_by_falling_on_a_clocks_ticks(write, seconds, decimals):
    path = write(log_of(45000 + seconds / 86400 * np.arange(60), decimals=decimals))
    found = codesign.inspect("log", path)
    assert found.summary["start"] == DAY_45000 and found.summary["duration_s"] == pytest.approx(59 * seconds, abs=1)
    assert any("day numbers" in note for note in found.warnings)


@pytest.mark.parametrize(("header", "soc_pct"), [("time", (90, 55)), ("datetime", (60,)), ("date", (60,))])
def test_half_days_are_known_by_their_header_or_by_a_soc_that_no_second_could_move(write, header, soc_pct):
    found = codesign.inspect("log", write(log_of(45000 + np.arange(21) / 2, header, soc_pct))).summary
    assert (found["start"], found["duration_s"]) == (DAY_45000, 10 * 86400)


@pytest.mark.parametrize(
    ("text", "duration_s"),
    [
        (log_of(45000 + np.arange(101) / 10, "test_time"), 10),
        (log_of(45000 + np.arange(101) / 10, "time_s"), 10),
        (log_of(45000 + np.arange(101) * 10), 1000),
        ("time,soc_pct\n12:30:00,60\n12:30:01,60\n12:30:02,59\n", 2),
    ],
    ids=["a header of elapsed time", "a unit", "steps of ten", "the time of day"],
)
def test_seconds_among_the_day_numbers_stay_seconds(write, text, duration_s):
    assert codesign.inspect("log", write(text)).summary["duration_s"] == pytest.approx(duration_s)


@given(start=st.integers(30_001, 59_000), decimals=st.integers(1, 9), seed=st.integers(0, 999))
def test_a_loggers_jittering_seconds_are_never_taken_for_days(start, decimals, seed):
    time = np.round(start + np.cumsum(np.random.default_rng(seed).uniform(0.1, 0.9, 80)), decimals)
    with pytest.raises(codesign.InputError, match="may be seconds"):
        codesign.inspect("log", pd.DataFrame({"time": time, "soc_pct": np.linspace(61, 59, 80).round()}))


def test_seconds_at_a_round_rate_from_an_odd_start_are_not_taken_for_days(write):
    one_second = 1 / 86400  # of a day, so that every time falls on a clock's second
    with pytest.raises(codesign.InputError, match="may be seconds"):
        codesign.inspect("log", write(log_of(45000 + one_second + np.arange(300) / 100, decimals=6)))
