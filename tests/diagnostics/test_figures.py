import numpy as np
import pandas as pd
import pytest

import codesign
from codesign.battery.cell import load_cell
from codesign.diagnostics.fit import Fit
from codesign.report.battery_pages import fit_figure, forecast_figure, health_figure
from codesign.report.page import to_plotly


def curves(figure):
    return {(trace.name, trace.yaxis): trace for trace in to_plotly(figure).data}


def test_the_health_figure_shows_the_model_and_the_measurements():
    log = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=300, tz="UTC"), "soc_pct": 70})
    health = codesign.age("leaf-62", log, measured=pd.DataFrame({"date": ["2024-06-01"], "soh_pct": [97.5]}))
    shown = curves(health_figure(health))
    assert shown["health", "y"].y[-1] == pytest.approx(health.summary["soh_pct"])
    assert (list(shown["measured", "y"].x), list(shown["measured", "y"].y)) == (["2024-06-01"], [pytest.approx(97.5)])


def test_the_fit_figure_lays_tests_end_to_end_and_shows_only_judged_temperatures():
    heated = pd.DataFrame({"time_s": [0, 3600], "temperature_c": 25.0, "model_c": 26.0})
    pulsed = heated.assign(voltage_v=3.70, model_v=3.71)
    fit = Fit(load_cell("nca-18650"), {}, {"a (fitted)": pulsed, "b (thermal fit)": heated}, [])
    shown = curves(fit_figure(fit))
    assert list(shown["a (fitted): residual", "y2"].y) == [10, 10]
    assert list(shown["b (thermal fit): model °C", "y3"].x) == [1, 2]
    assert len(shown) == 5


def test_the_forecast_figure_shows_the_truth_only_where_it_is_known():
    log = pd.DataFrame({"time_s": np.arange(501), "current_a": 5.0})
    shown = curves(forecast_figure(codesign.forecast("nmc-21700", log, backtest=True)))
    assert list(shown["what happened", "y"].y) == [500, 500, 500]
    assert ("forecast", "y2") in shown and ("what happened", "y2") not in shown
