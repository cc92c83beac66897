"""Sentences, plots and pages for state of health, fitted cells and forecasts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.model import LONGEST_LIFE
from codesign.constants import DAY, HOUR, YEAR
from codesign.diagnostics.fit import Fit
from codesign.diagnostics.forecast import Forecasts
from codesign.diagnostics.health import Health
from codesign.report.life_words import life_interval_words
from codesign.report.page import COLOURS, Figure, Trace, line, simple_page, stack

_MOST_POINTS = 6000  # of one test in a plot
_QUOTED_SOC_POINTS = 20  # the row of the table of lower SOCs that the sentences quote
_BLUE, _ORANGE = COLOURS[:2]
_INK = "#1c2530"
_PALE_BLUE = "#dbe8f4"
_SHEER_BLUE = "rgba(31, 110, 180, 0.15)"
_MEASURED = {"color": _BLUE}
_MODEL = {"color": _ORANGE, "width": 1}
_RESIDUAL = {"color": _INK, "width": 1}


class _Curve(NamedTuple):
    """One series of a test, with its place and look in the plot."""

    label: str
    values: pd.Series
    row: int
    pen: Mapping[str, Any]


def health_words(health: Health) -> list[str]:
    """Health now, the end of life, and what a lower SOC would gain."""
    summary = health.summary
    lower = next(row for row in summary["parking_lower"] if row["by_points"] == _QUOTED_SOC_POINTS)
    sentences = [
        f"Health is {summary['soh_pct']:.2f} % after {summary['days']:,.1f} days: calendar ageing took "
        f"{summary['calendar_loss_pct']:.2f} points, and cycling {summary['cycle_loss_pct']:.2f}.",
        f"Its 90 % interval is {summary['soh_low_pct']:.1f} to {summary['soh_high_pct']:.1f} %. The calendar law's "
        f"evidence is {summary['calendar_evidence']}, and the cycle law's {summary['cycle_evidence']}.",
        f"If the habit goes on, {_end_of_life_words(summary)} "
        f"(from the log's start, {life_interval_words(summary, summary['life_evidence'])}).",
        f"Parking {_QUOTED_SOC_POINTS} points lower would have kept {lower['soh_gain_points']:.2f} points, "
        f"and would add {lower['life_gain_years']:.1f} years.",
    ]
    if "rmse_pct" in summary:
        agreement = f"Against the measurements, the RMSE is {summary['rmse_pct']:.2f} points"
        if "rmse_calibrated_pct" in summary:
            agreement += f", and {summary['rmse_calibrated_pct']:.2f} after recalibrating"
        sentences.append(f"{agreement}.")
    if charge := summary.get("full_charge"):
        sentences.append(
            f"A logged charge of {charge['charged_kwh']:.4g} kWh shows {charge['capacity_pct']:.2f} % of "
            "nominal, net of auxiliaries."
        )
    return sentences


def _end_of_life_words(summary: dict[str, Any]) -> str:
    longest_years = LONGEST_LIFE / YEAR
    if summary["years_left"] >= longest_years:
        return f"it lasts {longest_years:.0f} years more"
    if "end_of_life_date" in summary:
        return f"life ends on {summary['end_of_life_date']}"
    return f"life ends {summary['life_years']:.1f} years after the log starts"


def health_figure(health: Health) -> Figure:
    """Health over time with its interval and any measured capacities, above the calendar and cycle loss."""
    history = health.history
    if "time" in history:
        time = history["time"].dt.strftime("%Y-%m-%d %H:%M:%S")
        time_title = "time (UTC)"
    else:
        time = (history["time_s"] - history["time_s"].iloc[0]) / DAY
        time_title = "time (days)"
    there_and_back = [*time, *time[::-1]]
    outline = np.append(history["soh_low_pct"], history["soh_high_pct"][::-1]).round(3)
    traces = [
        line(time, history["soh_pct"], "health"),
        line(there_and_back, outline, "90 % interval", fill="toself", fillcolor=_SHEER_BLUE, line={"width": 0}),
    ]
    if len(health.measured):
        dates = health.measured["time"].dt.strftime("%Y-%m-%d")
        traces.append(line(dates, health.measured["measured_pct"], "measured", mode="markers"))
    for cause in ("calendar", "cycle"):
        traces.append(line(time, history[f"{cause}_loss_pct"], f"{cause} loss", row=1, stackgroup="loss"))
    return stack(traces, time_title, "health (%)", "loss (points)")


def health_page(health: Health) -> str:
    """The page of ``age``."""
    parking_lower = [
        {
            "Points lower": row["by_points"],
            "Health kept (points)": row["soh_gain_points"],
            "Life added (years)": row["life_gain_years"],
        }
        for row in health.summary["parking_lower"]
    ]
    return simple_page(
        f"State of health: {health.cell.name}",
        health_words(health),
        {"Health over time": health_figure(health)},
        {"Parking at a lower SOC": parking_lower},
        health.warnings,
    )


def _thinned(test: pd.DataFrame) -> pd.DataFrame:
    """As many of a test's samples as a plot can show."""
    stride = len(test) // _MOST_POINTS + 1
    return test.iloc[::stride].round(5)


def _tests_figure(tests: Mapping[str, pd.DataFrame]) -> Figure:
    """Tests end to end, beside the model. Temperature shows where it was fitted or predicted."""
    has_voltage = any("model_v" in test for test in tests.values())
    titles = ["voltage (V)", "model − measured (mV)"] if has_voltage else []
    temperature_row = len(titles)
    traces: list[Trace] = []
    start_s = 0.0
    for name, whole in tests.items():
        test = _thinned(whole)
        hours = ((start_s + test["time_s"]) / HOUR).round(5)
        start_s += whole["time_s"].iloc[-1]
        curves = []
        if "model_v" in test:
            residual_mv = 1e3 * (test["model_v"] - test["voltage_v"])
            curves.append(_Curve("measured", test["voltage_v"], 0, _MEASURED))
            curves.append(_Curve("model", test["model_v"], 0, _MODEL))
            curves.append(_Curve("residual", residual_mv.round(1), 1, _RESIDUAL))
        if "model_c" in test and name.endswith(("(thermal fit)", "(unseen)")):
            curves.append(_Curve("measured °C", test["temperature_c"], temperature_row, _MEASURED))
            curves.append(_Curve("model °C", test["model_c"], temperature_row, _MODEL))
            titles[temperature_row:] = ["surface (°C)"]
        for curve in curves:
            label = curve.label if len(tests) == 1 else f"{name}: {curve.label}"
            traces.append(line(hours, curve.values, label, curve.row, line=curve.pen))
    return stack(traces, "time (h)", *titles)


def fit_figure(fit: Fit) -> Figure:
    """Every test of a fit, end to end, beside the model and above the residual."""
    return _tests_figure(fit.traces)


def fit_page(fit: Fit) -> str:
    """The page of ``fit``: each test beside the model, and the fitted voltage curve."""
    figures = {name: _tests_figure({name: test}) for name, test in fit.traces.items()}
    ocv = fit.cell.ocv
    figures["Open-circuit voltage"] = stack([line(ocv.soc_pct, ocv.voltage_v, "voltage")], "SOC (%)", "voltage (V)")
    summary = fit.summary
    lead = (
        f"{summary['capacity_ah']:.4g} Ah, from {summary['pulses']} pulses. "
        f"The RMSE on the fitted tests is {summary['rmse_mv']:.1f} mV."
    )
    tests = pd.DataFrame(summary["tests"]).to_dict("records")  # every row gets every column
    return simple_page(f"Fitted cell: {fit.cell.name}", [lead], figures, {"Tests": tests}, fit.warnings)


def forecast_words(forecasts: Forecasts) -> list[str]:
    """The latest forecast, and what to do for a fast charge."""
    latest = forecasts.summary
    early, late = latest["end_time_interval_s"]
    cool, warm = latest["end_temperature_interval_c"]
    if latest["precondition"] == "none":
        advice = "It needs no preconditioning."
    else:
        advice = f"For a fast charge, start to {latest['precondition']} at {latest['precondition_start_s']:,.0f} s."
    return [
        f"As of {latest['time_s']:,.0f} s, at {latest['soc_pct']:.0f} % SOC, "
        f"discharge ends at {latest['end_time_s']:,.0f} s ({early:,.0f} to {late:,.0f}).",
        f"The surface will be at {latest['end_temperature_c']:.1f} °C ({cool:.1f} to {warm:.1f}), "
        f"and the core at {latest['end_core_temperature_c']:.1f} °C.",
        advice,
    ]


def _forecast_traces(forecasts: Forecasts, quantity: str, unit: str, row: int) -> list[Trace]:
    """One forecast quantity along the log: its interval, both methods and, after a backtest, the truth."""
    history = forecasts.history
    made_at = history["time_s"]
    in_legend = row == 0

    def curve(values: Any, label: str, colour: str) -> Trace:
        return line(made_at, values, label, row, line={"color": colour}, showlegend=in_legend)

    there_and_back = np.append(made_at, made_at[::-1])
    outline = np.append(history[f"end_{quantity}_low_{unit}"], history[f"end_{quantity}_high_{unit}"][::-1])
    band = {"fill": "toself", "fillcolor": _PALE_BLUE, "line": {"width": 0}, "showlegend": in_legend}
    traces = [
        line(there_and_back, outline, "90 % interval", row, **band),
        curve(history[f"end_{quantity}_{unit}"], "forecast", _BLUE),
        curve(history[f"baseline_end_{quantity}_{unit}"], "mean load", _ORANGE),
    ]
    truth = forecasts.summary.get("backtest", {}).get(f"true_end_{quantity}_{unit}")
    if truth is not None:
        traces.append(curve(np.full(len(made_at), truth), "what happened", _INK))
    return traces


def forecast_figure(forecasts: Forecasts) -> Figure:
    """How the forecasts of the end of discharge, and of the temperature then, moved along the log."""
    time = _forecast_traces(forecasts, "time", "s", row=0)
    temperature = _forecast_traces(forecasts, "temperature", "c", row=1)
    return stack(time + temperature, "made at (s)", "end of discharge (s)", "surface at the end (°C)")


def forecast_page(forecasts: Forecasts) -> str:
    """The page of ``forecast``."""
    backtest = [{"Figure": name, "Value": value} for name, value in forecasts.summary.get("backtest", {}).items()]
    return simple_page(
        "End-of-discharge forecast",
        forecast_words(forecasts),
        {"Each forecast along the log": forecast_figure(forecasts)},
        {"Backtest": backtest},
        forecasts.warnings,
    )
