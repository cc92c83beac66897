import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import codesign

START = pd.Timestamp("2024-01-01", tz="UTC")
OWN_LAWS = {"calendar_law": "by-soc", "cycle_law": "by-depth"}


def register_laws():
    codesign.calendar_law("by-soc", exponent=0.75)(lambda at: 4e-4 * at.soc)
    codesign.cycle_law("by-depth", exponent=1.0)(lambda at: 2e-4 * at.depth)


def twice_a_day(days, high_pct, low_pct, celsius=25.0):
    time = pd.date_range(START, periods=2 * days + 1, freq="12h")
    return pd.DataFrame({"time": time, "soc_pct": np.resize([high_pct, low_pct], len(time)), "temperature_c": celsius})


def measured_on(days, soh_pct):
    return pd.DataFrame({"date": START + pd.to_timedelta(days, "D"), "soh_pct": soh_pct})


def test_a_plugin_calendar_law_gives_its_closed_form():
    register_laws()
    found = codesign.age("leaf-62", twice_a_day(400, 80, 80), ageing=OWN_LAWS).summary
    loss = 4e-4 * 0.8 * 400**0.75
    assert (found["calendar_loss_pct"], found["cycle_loss_pct"]) == pytest.approx((100 * loss, 0))
    assert found["life_years"] == pytest.approx((0.2 / (4e-4 * 0.8)) ** (1 / 0.75) / 365)
    assert found["parking_lower"][1]["soh_gain_points"] == pytest.approx(100 * loss * 20 / 80)


def test_a_plugin_cycle_law_wears_less_as_the_capacity_that_is_cycled_fades():
    register_laws()
    found = codesign.age("leaf-62", twice_a_day(1000, 90, 10), ageing=OWN_LAWS | {"calendar_scale": 0}).summary
    assert found["full_cycles"] == pytest.approx(800)
    assert found["soh_pct"] == pytest.approx(100 * np.exp(-2e-4 * 0.8 * 800), abs=0.01)


@pytest.mark.parametrize("start_soh_pct", [100, 97])
def test_recalibrating_a_plugin_law_finds_its_pace(start_soh_pct):
    register_laws()
    days, pace = np.array([50, 200, 390]), 2.5
    damage = (1 - start_soh_pct / 100) ** (1 / 0.75) + pace * (4e-4 * 0.8) ** (1 / 0.75) * days
    found = codesign.age(
        "leaf-62",
        twice_a_day(400, 80, 80),
        measured=measured_on(days, 100 * (1 - damage**0.75)),
        recalibrate=True,
        start_soh_pct=start_soh_pct,
        ageing=OWN_LAWS,
    ).summary
    assert found["calendar_scale"] == pytest.approx(pace, rel=1e-3)
    assert found["rmse_calibrated_pct"] < 0.001 and found["rmse_pct"] > 1


@pytest.mark.parametrize("laws", [OWN_LAWS, {"cycle_law": "by-depth"}, {"cycle_law": "lmo"}])
def test_a_recalibrated_cell_file_ages_by_the_laws_that_it_was_fitted_with(tmp_path, laws):
    register_laws()
    log, measured = twice_a_day(400, 90, 30), measured_on([100, 390], [97, 91])
    fitted = codesign.age("leaf-62", log, measured=measured, recalibrate=True, ageing=laws, out=tmp_path)
    again = codesign.age(tmp_path / "recalibrated.toml", log)
    pd.testing.assert_frame_equal(again.history, fitted.history)
    assert not any("does not hold" in note for note in fitted.warnings)


def test_a_setting_that_the_recalibrated_cell_does_not_hold_is_named():
    log, measured = twice_a_day(400, 90, 30), measured_on([100, 390], [97, 91])
    found = codesign.age("leaf-62", log, measured=measured, recalibrate=True, ageing={"cycle_scale": 2})
    assert any("does not hold cycle_scale" in note for note in found.warnings)


def test_a_logs_header_mappings_do_not_reach_the_measured_capacities():
    log = twice_a_day(30, 80, 80).rename(columns={"soc_pct": "Ladung [%]"})
    found = codesign.age("leaf-62", log, measured=measured_on([10, 99], [99, 90]), read={"columns": {"soc": "Ladung"}})
    assert found.measured["measured_pct"].tolist() == pytest.approx([99])
    assert any("1 measurements lie outside" in note for note in found.warnings)


@settings(max_examples=12)
@given(high_pct=st.integers(50, 100), low_pct=st.integers(2, 50), celsius=st.integers(-20, 70))
def test_health_only_falls_and_the_two_losses_account_for_it(high_pct, low_pct, celsius):
    history = codesign.age("nmc111-18650", twice_a_day(700, high_pct, low_pct, celsius)).history
    assert (history["soh_pct"].diff().dropna() <= 1e-9).all() and history["soh_pct"].between(-1e-9, 100).all()
    assert history[["soh_pct", "calendar_loss_pct", "cycle_loss_pct"]].sum(axis=1).to_numpy() == pytest.approx(100)
