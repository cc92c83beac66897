"""Capacity from a logged full charge."""

import numpy as np

from codesign.battery.cell import Cell
from codesign.constants import KWH
from codesign.diagnostics.logs import Log
from codesign.diagnostics.usage import LogSettings, counts_for


def capacity_from_charge(charged_kwh: float, auxiliary_kwh: float, nominal_kwh: float) -> float:
    """Capacity as a share of nominal, from a charge from empty to full (Marinelli and others, 2023)."""
    return (charged_kwh - auxiliary_kwh) / nominal_kwh


def full_charge(cell: Cell, log: Log, settings: LogSettings) -> dict[str, float] | None:
    """The capacity that the log's largest charge shows, if it covers 70 % of the range or more."""
    if not {"current", "voltage"} <= log.series.keys():
        return None
    series, parallel = counts_for(cell, log, settings)
    seconds, current = log.seconds, log.series["current"]
    joules = np.maximum(-current, 0) * log.series["voltage"] * seconds
    stretch = np.cumsum(current > 0.02 * cell.capacity_ah * parallel)
    own = np.flatnonzero((stretch == np.bincount(stretch, joules).argmax()) & (joules > 0))
    if not len(own):
        return None
    ends, grid = [max(own[0] - 1, 0), own[-1]], np.linspace(0, 100, 201)
    socs = 100 * log.series["soc"][ends] if "soc" in log.series else np.array([0, 100])
    stored = np.append(0, np.cumsum(np.interp(grid[1:], cell.ocv.soc_pct, cell.ocv.voltage_v)))
    share = np.diff(np.interp(socs, grid, stored))[0] / stored[-1]
    auxiliary = (log.series.get("auxiliary", settings.auxiliary_kw * 1e3) * seconds)[own].sum() / KWH
    nominal = series * parallel * cell.energy_kwh
    capacity = capacity_from_charge(joules[own].sum() / KWH, auxiliary, nominal * max(share, 1e-9))
    if share < 0.7 or capacity < 0.5:
        return None
    return {
        "capacity_pct": 100 * capacity,
        "charged_kwh": joules[own].sum() / KWH,
        "auxiliary_kwh": auxiliary,
        "range_pct": 100 * share,
    }
