"""The energy in a pack."""

import numpy as np

from codesign.battery.circuit import Electrics
from codesign.constants import Array


def _joules_by_soc(circuit: Electrics) -> tuple[Array, Array]:
    volts = circuit.ocv
    levels = np.arange(len(volts)) / (len(volts) - 1)
    volt_integral = (volts.cumsum() - (volts + volts[0]) / 2) * levels[1]  # by trapezoids
    return levels, volt_integral * (circuit.coulombs * circuit.series * circuit.parallel)


def stored_joules(circuit: Electrics, soc: float) -> float:
    """The energy between empty and this SOC, at open circuit."""
    levels, joules = _joules_by_soc(circuit)
    return float(np.interp(soc, levels, joules))


def soc_holding(circuit: Electrics, stored_j: float) -> float:
    """The SOC at which the pack stores so much, or 1 if it cannot."""
    levels, joules = _joules_by_soc(circuit)
    return float(np.interp(stored_j, joules, levels))
