"""A cell's page: its ratings, its curves, and where each group of its values comes from."""

from typing import Any

import pandas as pd

from codesign.battery import characteristics
from codesign.battery.ageing.model import Ageing
from codesign.battery.cell import Cell, CycleLife
from codesign.report.page import COLOURS, Figure, Trace, line, simple_page, stack

_TEMPERATURE = "temperature (°C)"
_LOGARITHMIC = {"type": "log", "dtick": "D2", "tickformat": "~s"}


def source_rows(cell: Cell) -> list[dict[str, str]]:
    """Where each group of values comes from."""
    return [{"values": group, "source": source} for group, source in cell.sources.items()]


def limits_figure(table: pd.DataFrame) -> Figure:
    """The currents that the cell allows, and its resistance, against temperature."""
    celsius = table["temperature_c"]
    traces = []
    for colour, direction in zip(COLOURS, ("discharge", "charge"), strict=False):
        continuous, peak = table[f"{direction}_a"], table[f"peak_{direction}_a"]
        traces.append(line(celsius, continuous, direction, line={"color": colour}))
        if (peak > continuous).any():
            traces.append(line(celsius, peak, f"{direction} pulse", line={"color": colour, "dash": "dot"}))
    traces.append(line(celsius, table["resistance_mohm"], "resistance over 10 s", 1, line={"color": COLOURS[2]}))
    return stack(traces, _TEMPERATURE, "current (A)", "resistance (mΩ)")


def _cycle_life_figure(curve: pd.DataFrame, axis: str, title: str, cell: Cell) -> Figure:
    """Cycle life along one condition of the reference test, with the datasheet's points that share its others."""

    def other_conditions(test: CycleLife) -> dict[str, Any]:
        return test.model_dump(exclude={"cycles", axis}) | {"charge_c_rate": test.charging_c_rate}

    reference = other_conditions(characteristics.reference_test(cell))
    traces: list[Trace] = [line(curve[axis], curve["cycles"], "model")]
    if points := [test for test in cell.cycle_life if other_conditions(test) == reference]:
        places, cycles = [getattr(test, axis) for test in points], [test.cycles for test in points]
        traces.append(line(places, cycles, "datasheet", mode="markers", marker={"size": 10}))
    return stack(traces, title, "cycles", yaxis=_LOGARITHMIC)


def cell_page(ageing: Ageing, ratings: dict[str, Any], by_temperature: pd.DataFrame, notes: list[str]) -> str:
    """The whole page, as one offline HTML file."""
    cell = ageing.cell
    lives = characteristics.life_by_temperature(ageing)
    depths = characteristics.life_by_depth(ageing)
    stored = [
        line(lives["temperature_c"], lives["half_charged_years"], "half charged"),
        line(lives["temperature_c"], lives["full_years"], "full"),
    ]
    figures = {
        "Limits and resistance": limits_figure(by_temperature),
        "Rested voltage": stack([line(cell.ocv.soc_pct, cell.ocv.voltage_v, "rested")], "SOC (%)", "voltage (V)"),
        "Cycle life by temperature": _cycle_life_figure(lives, "temperature_c", _TEMPERATURE, cell),
        "Cycle life by depth": _cycle_life_figure(depths, "depth_pct", "depth of discharge (%)", cell),
        "Life in storage, up to 100 years": stack(stored, _TEMPERATURE, "years", yaxis=_LOGARITHMIC),
    }
    lead = [
        cell.description,
        f"It lasts {ratings['cycle_life']:,} cycles, {ratings['cycle_life_test']}. Each plot of cycle life varies one "
        "of these conditions, counts calendar loss, and ignores the cell's limits.",
    ]
    tables: dict[str, list[dict[str, Any]]] = {
        "Ratings": [{"figure": name, "value": value} for name, value in ratings.items() if value is not None],
        "The datasheet's cycle lives": [test.model_dump() for test in cell.cycle_life],
        "Sources": source_rows(cell),
    }
    return simple_page(cell.name, lead, figures, tables, notes)
