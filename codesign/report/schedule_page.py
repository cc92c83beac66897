"""A schedule's plots, its page, and the files that are written beside the page."""

from typing import Any

import numpy as np
import pandas as pd

from codesign.files.schema import FORMAT
from codesign.files.write import Output
from codesign.grid import ocpp
from codesign.grid.schedule import Schedule
from codesign.report.life_words import life_words
from codesign.report.page import Figure, line, simple_page, stack

SCHEDULE_FILES = (
    "schedule.csv",
    "site.csv",
    "vehicles.csv",
    "wear_sweep.csv",
    "schedule.json",
    "schedule.html",
    *(f"ocpp-{version}.json" for version in ocpp.VERSIONS),
)

_PRICE_ROW, _POWER_ROW, _SOC_ROW = range(3)
_MOST_SOC_LINES = 8
_MOST_SHORTFALL_ROWS = 200
_FIRST_VIEW = pd.Timedelta(days=14)  # a longer horizon opens zoomed in on its start
_LINE_WIDTH = 1.3
_FRONT_COLOUR = "#ccd3da"

_COST_TITLES = {
    "energy_cost": "Energy",
    "wear_cost": "Wear",
    "total_cost": "Total",
    "peak_kw": "Peak (kW)",
    "unmet_kwh": "Unmet (kWh)",
}
_VERDICT_TITLES = {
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


def pack_life_words(summary: dict[str, Any]) -> list[str]:
    """A sentence on the shortest life of a pack under the plan, if it has any vehicles."""
    if "life_years" not in summary:
        return []
    return [f"If the plan were repeated, the first pack would wear out in {life_words(summary, summary['evidence'])}."]


def verdict_words(summary: dict[str, Any], currency: str) -> list[str]:
    """Sentences on what the plan costs, and on whether V2G pays."""
    smart_cost = summary["baselines"]["smart"]["total_cost"]
    uncontrolled_cost = summary["baselines"]["uncontrolled"]["total_cost"]
    cost = (
        f"This plan costs {summary['total_cost']:,.2f} {currency} with wear, against {smart_cost:,.2f} for smart "
        f"charging without export and {uncontrolled_cost:,.2f} for charging on arrival."
    )
    verdicts = summary["verdict"]
    if not verdicts:
        return [cost]

    pays = [verdict["pays"] for verdict in verdicts]
    if all(pays):
        answer = "V2G pays"
    elif any(pays):
        answer = "Whether V2G pays depends on cycle wear"
    else:
        answer = "V2G does not pay"
    values = ", ".join(
        f"{verdict['net_present_value']:+,.0f} at {verdict['cycle_wear_scale']:g}×" for verdict in verdicts
    )
    return [
        cost,
        f"{answer}. Its net present value over smart charging, in {currency}, is {values} the cycle wear, "
        "if this horizon repeats.",
    ]


def cost_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows of a table that sets the plan's costs beside its baselines'."""
    rows = []
    for name, plan in {"this plan": summary, **summary["baselines"]}.items():
        costs = {title: round(plan[key], 2) for key, title in _COST_TITLES.items()}
        rows.append({"Plan": name.replace("_", "-"), **costs})
    return rows


def _time_labels(instants: pd.Series) -> pd.Series:
    return instants.dt.strftime("%Y-%m-%d %H:%M")


def _price_and_power_lines(site: pd.DataFrame) -> list[dict[str, Any]]:
    """Stairs, since each value holds from its step's start to the next one's."""
    starts = _time_labels(site["time"])

    def stairs(column: str, name: str, row: int, **style: Any) -> dict[str, Any]:
        return line(starts, site[column].round(2), name, row, line={"shape": "hv", "width": _LINE_WIDTH}, **style)

    lines = [
        stairs("buy_per_mwh", "import", _PRICE_ROW),
        stairs("sell_per_mwh", "export", _PRICE_ROW),
        stairs("fleet_kw", "vehicles", _POWER_ROW, fill="tozeroy"),
    ]
    if not np.allclose(site["meter_kw"], site["fleet_kw"]):
        lines.append(stairs("meter_kw", "whole site", _POWER_ROW))
    return lines


def _soc_lines(schedule: Schedule) -> list[dict[str, Any]]:
    """SOC at the end of each step, for the first few vehicles whose plans differ."""
    step_ends = _time_labels(schedule.site["time"] + pd.to_timedelta(schedule.site["minutes"], "min"))
    names = schedule.vehicles["vehicle"]
    soc_by_vehicle = schedule.table["soc_pct"].to_numpy().reshape(len(names), -1).round(2)
    _, first_of_each_plan = np.unique(soc_by_vehicle, axis=0, return_index=True)
    return [
        line(step_ends, soc_by_vehicle[index], names.iloc[index], _SOC_ROW, line={"width": _LINE_WIDTH})
        for index in np.sort(first_of_each_plan)[:_MOST_SOC_LINES]
    ]


def _plan_over_time(schedule: Schedule, currency: str) -> Figure:
    starts = schedule.site["time"]
    in_view = starts <= starts.iloc[0] + _FIRST_VIEW
    labels_in_view = _time_labels(starts[in_view])
    return stack(
        _price_and_power_lines(schedule.site) + _soc_lines(schedule),
        "UTC" if in_view.all() else "UTC; double-click for the whole horizon",
        f"{currency}/MWh",
        "kW",
        "SOC (%)",
        xaxis={"range": [labels_in_view.iloc[0], labels_in_view.iloc[-1]]},
    )


def _income_against_wear(sweep: pd.DataFrame, currency: str) -> Figure:
    """A point for each plan that was made. Plans that came out alike share one."""
    front = sweep[sweep["on_front"]]
    traces = [line(front["wear_cost"], front["income"], "front", line={"color": _FRONT_COLOUR}, showlegend=False)]
    for _, alike in sweep.groupby([sweep["wear_cost"].round(6), sweep["income"].round(6)], sort=False):
        first = alike.head(1)
        names = ", ".join(alike["plan"])
        traces.append(line(first["wear_cost"], first["income"], names, mode="markers", marker={"size": 11}))
    return stack(traces, f"wear ({currency})", f"saved on energy ({currency})", height=420)


def schedule_figure(schedule: Schedule) -> Figure:
    """Prices, power and the vehicles' SOC, one above another against time."""
    return _plan_over_time(schedule, schedule.summary["currency"])


def _page(schedule: Schedule, title: str, currency: str) -> str:
    summary = schedule.summary
    figures = {
        "Price, power and SOC": _plan_over_time(schedule, currency),
        "Income against wear": _income_against_wear(schedule.sweep, currency),
    }
    verdicts = [{heading: verdict[key] for key, heading in _VERDICT_TITLES.items()} for verdict in summary["verdict"]]
    vehicles = schedule.vehicles.round(2).rename(columns=lambda name: name.replace("_", " "))
    tables = {
        f"Beside the baselines ({currency}), all replayed through the ageing law": cost_rows(summary),
        f"V2G over smart charging ({currency}; a dash means that no price breaks even)": verdicts,
        "Departures that are short": summary["shortfalls"][:_MOST_SHORTFALL_ROWS],
        "By vehicle, without demand charges": vehicles.to_dict("records"),
    }
    notes = list(schedule.warnings)
    if "gap_pct" in summary:
        notes.insert(0, f"The plan is within {summary['gap_pct']:.2f} % of the optimum of its model.")
    return simple_page(title, [*verdict_words(summary, currency), *pack_life_words(summary)], figures, tables, notes)


def write_schedule(schedule: Schedule, out: Output, title: str, currency: str) -> None:
    """Write each of ``SCHEDULE_FILES``: the tables, the summary, the OCPP profiles and the page."""
    out.csv("schedule.csv", schedule.table, digits=10)
    out.csv("site.csv", schedule.site, digits=8)
    out.csv("vehicles.csv", schedule.vehicles, digits=8)
    out.csv("wear_sweep.csv", schedule.sweep, digits=8)
    out.json("schedule.json", {"format": FORMAT, **schedule.summary, "warnings": schedule.warnings})
    for version in ocpp.VERSIONS:
        out.json(f"ocpp-{version}.json", ocpp.charging_profiles(schedule.table, schedule.site["minutes"], version))
    out.write("schedule.html", _page(schedule, title, currency))
