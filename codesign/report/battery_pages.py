"""Pages for state of health, fits and forecasts."""

import numpy as np
import pandas as pd

from codesign.constants import DAY
from codesign.diagnostics.fit import Fit
from codesign.diagnostics.forecast_log import Forecasts
from codesign.diagnostics.health import Health
from codesign.report.page import line, simple_page, stack

_MOST_POINTS = 6000


def health_words(health: Health) -> list[str]:
    """Health now, the end of life, and what a lower SOC would gain."""
    found, lower = health.summary, health.summary["parking_lower"][1]
    lines = [
        f"Health is {found['soh_pct']:.2f} % after {found['days']:,.1f} days: calendar ageing took "
        f"{found['calendar_loss_pct']:.2f} points, and cycling {found['cycle_loss_pct']:.2f}."
    ]
    when = (
        f"on {found['end_of_life_date']}"
        if "end_of_life_date" in found
        else f"{found['life_years']:.1f} years after the log starts"
    )
    lines.append(
        f"If the habit goes on, life ends {when}."
        if found["years_left"] < 100
        else "If the habit goes on, it lasts 100 years more."
    )
    lines.append(
        f"Parking 20 points lower would have kept {lower['soh_gain_points']:.2f} points, "
        f"and would add {lower['life_gain_years']:.1f} years."
    )
    if "rmse_pct" in found:
        fitted = (
            f", and {found['rmse_calibrated_pct']:.2f} after recalibrating" if "rmse_calibrated_pct" in found else ""
        )
        lines.append(f"Against the measurements, the RMSE is {found['rmse_pct']:.2f} points{fitted}.")
    if charge := found.get("full_charge"):
        lines.append(
            f"A logged charge of {charge['charged_kwh']:.4g} kWh shows {charge['capacity_pct']:.2f} % of "
            "nominal, net of auxiliaries."
        )
    return lines


def health_page(health: Health) -> str:
    """Health over time, split into calendar and cycle loss."""
    history, dated = health.history, "time" in health.history
    x = history["time"].dt.strftime("%Y-%m-%d %H:%M:%S") if dated else (history["time_s"] - history["time_s"][0]) / DAY
    traces = [line(x, history["soh_pct"], "health")]
    if len(health.measured):
        traces.append(
            line(
                health.measured["time"].dt.strftime("%Y-%m-%d"),
                health.measured["measured_pct"],
                "measured",
                mode="markers",
            )
        )
    traces += [
        line(x, history[f"{kind}_loss_pct"], f"{kind} loss", 1, stackgroup="loss") for kind in ("calendar", "cycle")
    ]
    figures = {"Health over time": stack(traces, "" if dated else "days", "health (%)", "loss (points)")}
    rows = [
        dict(zip(("Points lower", "Health kept (points)", "Life added (years)"), row.values(), strict=True))
        for row in health.summary["parking_lower"]
    ]
    return simple_page(
        f"State of health: {health.cell.name}",
        health_words(health),
        figures,
        {"Parking at a lower SOC": rows},
        health.warnings,
    )


def fit_page(fit: Fit) -> str:
    """Each test beside the model, with the residual."""
    figures = {}
    for name, whole in fit.traces.items():
        trace = whole.iloc[:: len(whole) // _MOST_POINTS + 1].round(5)
        hours, traces, titles = (trace["time_s"] / 3600).round(5), [], []
        if "model_v" in trace:
            traces += [
                line(hours, trace["voltage_v"], "measured"),
                line(hours, trace["model_v"], "model", line={"width": 1}),
            ]
            traces.append(
                line(hours, (1e3 * (trace["model_v"] - trace["voltage_v"])).round(1), "residual", 1, line={"width": 1})
            )
            titles += ["V", "model − measured (mV)"]
        if "model_c" in trace and name.endswith(("(thermal fit)", "(unseen)")):
            traces += [
                line(hours, trace[column], label, len(titles))
                for column, label in (("temperature_c", "measured °C"), ("model_c", "model °C"))
            ]
            titles.append("surface (°C)")
        figures[name] = stack(traces, "hours", *titles)
    figures["Open-circuit voltage"] = stack(
        [line(fit.cell.ocv.soc_pct, fit.cell.ocv.voltage_v, "voltage")], "SOC (%)", "V"
    )
    lead = [
        f"{fit.summary['capacity_ah']:.4g} Ah, from {fit.summary['pulses']} pulses. "
        f"The RMSE on the fitted tests is {fit.summary['rmse_mv']:.1f} mV."
    ]
    return simple_page(
        f"Fitted cell: {fit.cell.name}",
        lead,
        figures,
        {"Tests": pd.DataFrame(fit.summary["tests"]).to_dict("records")},
        fit.warnings,
    )


def forecast_words(forecasts: Forecasts) -> list[str]:
    """The latest forecast."""
    found = forecasts.summary
    (early, late), (cool, warm) = found["end_time_interval_s"], found["end_temperature_interval_c"]
    lines = [
        f"As of {found['time_s']:,.0f} s, at {found['soc_pct']:.0f} % SOC, "
        f"discharge ends at {found['end_time_s']:,.0f} s ({early:,.0f} to {late:,.0f}).",
        f"The surface will be at {found['end_temperature_c']:.1f} °C ({cool:.1f} to {warm:.1f}), "
        f"and the core at {found['end_core_temperature_c']:.1f} °C.",
    ]
    action = found["precondition"]
    return [
        *lines,
        "It needs no preconditioning."
        if action == "none"
        else f"For a fast charge, start to {action} at {found['precondition_start_s']:,.0f} s.",
    ]


def forecast_page(forecasts: Forecasts) -> str:
    """How the forecast moved along the log."""
    history, truth, traces = forecasts.history, forecasts.summary.get("backtest", {}), []
    time = history["time_s"]
    for row, (name, unit) in enumerate((("time", "s"), ("temperature", "c"))):
        band = {"fill": "toself", "fillcolor": "#dbe8f4", "line": {"width": 0}, "showlegend": not row}
        edges = np.append(history[f"end_{name}_low_{unit}"], history[f"end_{name}_high_{unit}"][::-1])
        traces.append(line(np.append(time, time[::-1]), edges, "90 % interval", row, **band))
        series = {"forecast": history[f"end_{name}_{unit}"], "mean load": history[f"baseline_end_{name}_{unit}"]}
        series |= {"what happened": 0 * time + truth[key]} if (key := f"true_end_{name}_{unit}") in truth else {}
        for (label, values), colour in zip(series.items(), ("#1f6fb2", "#e07b1a", "#1c2530"), strict=False):
            traces.append(line(time, values, label, row, line={"color": colour}, showlegend=not row))
    figures = {
        "Each forecast along the log": stack(traces, "made at (s)", "end of discharge (s)", "surface at the end (°C)")
    }
    rows = [{"Figure": name, "Value": value} for name, value in truth.items()]
    return simple_page(
        "End-of-discharge forecast", forecast_words(forecasts), figures, {"Backtest": rows}, forecasts.warnings
    )
