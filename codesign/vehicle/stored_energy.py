"""The energy in a pack."""

import numpy as np

from codesign.battery.circuit import Electrics


def stored_joules(circuit: Electrics, soc: float) -> float:
    """The energy between empty and this SOC, at open circuit."""
    levels = np.linspace(0, 1, len(circuit.ocv))
    volt_integral = np.append(0, np.cumsum(circuit.ocv[1:] + circuit.ocv[:-1])) / 2 * levels[1]
    return float(np.interp(soc, levels, volt_integral)) * circuit.coulombs * circuit.series * circuit.parallel
