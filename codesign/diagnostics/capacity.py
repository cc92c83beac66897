"""Capacity from a logged full charge, after Marinelli, Calearo and Engelhardt (2023)."""

import numpy as np

from codesign.battery.cell import Cell
from codesign.constants import KWH, Array
from codesign.diagnostics.logs import Log
from codesign.diagnostics.usage import LogSettings, cell_counts

_DISCHARGE_C_RATE = 0.02  # a discharge above this ends a charge
_LEAST_RANGE = 0.7  # of the energy from empty to full; a shorter charge says too little
_LEAST_CAPACITY = 0.5  # of nominal; less means that the charge was partial, not that the battery is worn
_SOC_GRID = np.linspace(0, 1, 201)


def capacity_from_charge(charged_kwh: float, auxiliary_kwh: float, nominal_kwh: float) -> float:
    """Capacity as a fraction of nominal: the energy charged, less what the auxiliaries took, over the nominal."""
    return (charged_kwh - auxiliary_kwh) / nominal_kwh


def full_charge(cell: Cell, log: Log, settings: LogSettings) -> dict[str, float] | None:
    """The capacity that the log's largest charge shows, or None unless that covers 70 % of the range or more.

    A log without SOC is taken to charge from empty to full.
    """
    if "current" not in log.series or "voltage" not in log.series:
        return None
    counts = cell_counts(cell, log, settings)
    current = log.series["current"]
    seconds = log.flow_seconds
    joules_in = np.maximum(-current, 0) * log.series["voltage"] * seconds
    discharging = current > _DISCHARGE_C_RATE * cell.capacity_ah * counts.parallel
    samples = _largest_charge(joules_in, discharging)
    if not len(samples):
        return None

    covered = 1.0
    if "soc" in log.series:
        before_first = max(samples[0] - 1, 0)
        covered = _energy_between(cell, log.series["soc"][before_first], log.series["soc"][samples[-1]])
    if covered < _LEAST_RANGE:
        return None

    charged_kwh = joules_in[samples].sum() / KWH
    auxiliary_w = log.series.get("auxiliary", settings.auxiliary_kw * 1e3)
    auxiliary_kwh = (auxiliary_w * seconds)[samples].sum() / KWH
    capacity = capacity_from_charge(charged_kwh, auxiliary_kwh, counts.cells * cell.energy_kwh * covered)
    if capacity < _LEAST_CAPACITY:
        return None
    return {
        "capacity_pct": 100 * capacity,
        "charged_kwh": charged_kwh,
        "auxiliary_kwh": auxiliary_kwh,
        "range_pct": 100 * covered,
    }


def _largest_charge(joules_in: Array, discharging: Array) -> Array:
    """The indices of the charging samples between those two discharges that have the most energy between them."""
    stretch = np.cumsum(discharging)
    largest = np.bincount(stretch, joules_in).argmax()
    return np.flatnonzero((stretch == largest) & (joules_in > 0))


def _energy_between(cell: Cell, low_soc: float, high_soc: float) -> float:
    """The fraction of a full cell's energy that lies between two SOCs, by its open-circuit voltage."""
    stored = np.append(0, np.cumsum(cell.ocv.volts_at(_SOC_GRID[1:])))
    at_low, at_high = np.interp([low_soc, high_soc], _SOC_GRID, stored)
    return (at_high - at_low) / stored[-1]
