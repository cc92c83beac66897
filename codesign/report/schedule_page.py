"""A schedule's files and its page."""

from typing import Any

import numpy as np
import pandas as pd

from codesign.files.schema import FORMAT
from codesign.files.write import Output
from codesign.grid.ocpp import VERSIONS, charging_profiles
from codesign.grid.schedule import Schedule
from codesign.report.page import Figure, line, simple_page, stack

SCHEDULE_FILES = (
    "schedule.csv",
    "site.csv",
    "vehicles.csv",
    "wear_sweep.csv",
    "schedule.json",
    "schedule.html",
    *(f"ocpp-{v}.json" for v in VERSIONS),
)
_MOST_VEHICLES = 8
_COSTS = {
    "energy_cost": "Energy",
    "wear_cost": "Wear",
    "total_cost": "Total",
    "peak_kw": "Peak (kW)",
    "unmet_kwh": "Unmet (kWh)",
}
_VERDICT = {
    "cycle_wear_scale": "Cycle wear ×",
    "net_present_value": "Net present value",
    "pays": "Pays",
    "income_per_year": "Income a year",
    "extra_wear_per_year": "Extra wear a year",
    "standby_per_year": "Standby a year",
    "hardware": "Hardware",
    "break_even_pack_price_per_kwh": "Break-even pack price per kWh",
    "break_even_charger_premium": "Break-even premium a charger",
}


def verdict_words(summary: dict[str, Any], money: str) -> list[str]:
    """What the plan costs, and whether V2G pays."""
    smart, prompt = (summary["baselines"][name]["total_cost"] for name in ("smart", "uncontrolled"))
    lines = [
        f"This plan costs {summary['total_cost']:,.2f} {money} with wear, against {smart:,.2f} for smart charging "
        f"without export and {prompt:,.2f} for charging on arrival."
    ]
    if verdicts := summary["verdict"]:
        paying = {verdict["pays"] for verdict in verdicts}
        answer = "V2G pays" if paying == {True} else "V2G does not pay"
        if len(paying) > 1:
            answer = "Whether V2G pays depends on cycle wear"
        values = ", ".join(f"{v['net_present_value']:+,.0f} at {v['cycle_wear_scale']:g}×" for v in verdicts)
        lines.append(
            f"{answer}. Its net present value over smart charging, in {money}, is {values} the cycle wear, "
            "if this horizon repeats."
        )
    return lines


def cost_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The plan beside its baselines."""
    plans = {"this plan": summary, **summary["baselines"]}
    return [
        {"Plan": name.replace("_", "-")} | {title: round(plan[key], 2) for key, title in _COSTS.items()}
        for name, plan in plans.items()
    ]


def _figures(schedule: Schedule, money: str) -> dict[str, Figure]:
    site = schedule.site
    held: dict[str, Any] = {"line": {"shape": "hv", "width": 1.3}}
    time, ends = (
        t.dt.strftime("%Y-%m-%d %H:%M") for t in (site["time"], site["time"] + pd.to_timedelta(site["minutes"], "min"))
    )
    traces = [
        line(time, site[f"{side}_per_mwh"].round(2), name, **held)
        for side, name in (("buy", "import"), ("sell", "export"))
    ]
    traces.append(line(time, site["fleet_kw"].round(2), "vehicles", 1, fill="tozeroy", **held))
    if not np.allclose(site["meter_kw"], site["fleet_kw"]):
        traces.append(line(time, site["meter_kw"].round(2), "whole site", 1, **held))
    socs = schedule.table["soc_pct"].to_numpy().reshape(len(schedule.vehicles), -1).round(2)
    for index in np.sort(np.unique(socs, axis=0, return_index=True)[1])[:_MOST_VEHICLES]:
        traces.append(line(ends, socs[index], schedule.vehicles["vehicle"].iloc[index], 2, line={"width": 1.3}))
    week = {"range": [time.iloc[0], time[site["time"] <= site["time"].iloc[0] + pd.Timedelta(days=14)].iloc[-1]]}
    sweep = schedule.sweep.groupby(schedule.sweep[["wear_cost", "income"]].round(6).apply(tuple, axis=1), sort=False)
    plans = [
        line(same["wear_cost"][:1], same["income"][:1], ", ".join(same["plan"]), mode="markers", marker={"size": 11})
        for _, same in sweep
    ]
    front = schedule.sweep[schedule.sweep["on_front"]]
    curve = line(front["wear_cost"], front["income"], "front", line={"color": "#ccd3da"}, showlegend=False)
    return {
        "Price, power and SOC": stack(
            traces,
            "UTC; double-click for the whole horizon" if week["range"][1] != time.iloc[-1] else "UTC",
            f"{money}/MWh",
            "kW",
            "SOC (%)",
            xaxis=week,
        ),
        "Income against wear": stack([curve, *plans], f"wear ({money})", f"saved on energy ({money})", height=420),
    }


def write_schedule(schedule: Schedule, out: Output, title: str, money: str) -> None:
    """Write the tables, the OCPP profiles and the page."""
    summary = schedule.summary
    out.csv("schedule.csv", schedule.table, 10)
    for name, frame in (
        ("site.csv", schedule.site),
        ("vehicles.csv", schedule.vehicles),
        ("wear_sweep.csv", schedule.sweep),
    ):
        out.csv(name, frame, 8)
    out.json("schedule.json", {"format": FORMAT, **summary, "warnings": schedule.warnings})
    for version in VERSIONS:
        out.json(f"ocpp-{version}.json", charging_profiles(schedule.table, schedule.site["minutes"], version))
    verdicts = [{title: verdict[key] for key, title in _VERDICT.items()} for verdict in summary["verdict"]]
    vehicles = schedule.vehicles.round(2).rename(columns=lambda name: name.replace("_", " "))
    tables = {
        f"Beside the baselines ({money}), all replayed through the ageing law": cost_rows(summary),
        f"V2G over smart charging ({money}; a dash means that no price breaks even)": verdicts,
        "Departures that are short": summary["shortfalls"][:200],
        "By vehicle, without demand charges": vehicles.to_dict("records"),
    }
    notes = (
        [f"The plan is within {summary['gap_pct']:.2f} % of the optimum of its model."] if "gap_pct" in summary else []
    )
    out.write(
        "schedule.html",
        simple_page(title, verdict_words(summary, money), _figures(schedule, money), tables, notes + schedule.warnings),
    )
