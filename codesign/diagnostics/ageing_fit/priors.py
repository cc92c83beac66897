"""What is believed of any lithium-ion cell before its tests are seen. Every value here is assumed."""

from math import inf, log
from typing import NamedTuple


class Prior(NamedTuple):
    """A normal belief about a coefficient, or about its logarithm, within bounds that keep the law physical."""

    mean: float
    spread: float
    low: float = -inf
    high: float = inf
    logarithmic: bool = False


def _within_a_factor(typical: float, factor: float, least: float, most: float) -> Prior:
    return Prior(log(typical), log(factor), log(least), log(most), logarithmic=True)


# A law's size is fitted as its loss after so many days or cycles, which hardly depends on its exponent.
REFERENCE_COUNT = {"calendar": 365.0, "cycle": 1000.0}

CALENDAR = {
    "reference": _within_a_factor(0.025, 1.6, 0.004, 1),  # 2.5 % in the first year
    "exponent": Prior(0.55, 0.07, 0.4, 1.0),  # near the square root of a film that grows by diffusion
    "activation_k": Prior(4000, 1500, 1000, 12000),  # 33 kJ/mol
    "activation_per_soc_k": Prior(0, 1000, -2000, 2000),
    "athermal_share": Prior(0.2, 0.2, 0.05, 0.95),
    "per_soc": Prior(1.0, 0.5, -1, 4),
    "per_soc_squared": Prior(0, 1, -4, 4),
    "per_soc_cubed": Prior(0, 2, -8, 8),
}
CYCLE = {
    "reference": _within_a_factor(0.04, 3, 0.002, 5),  # 4 % in the first 1,000 cycles
    "exponent": Prior(0.8, 0.2, 0.5, 1.5),
    "activation_k": Prior(1000, 2000, -6000, 8000),
    "per_depth": Prior(1.0, 1.0, 0, 4),
    "per_soc": Prior(0.5, 1.0, -3, 3),
    "per_soc_squared": Prior(0, 2, -4, 8),
    "charge_power": Prior(0.4, 0.5, 0, 2),
    "discharge_power": Prior(0.3, 0.5, 0, 2),
    "plating": _within_a_factor(0.3, 20, 0.01, 1e4),  # power cells hardly plate at 1C, and energy cells can collapse
    "plating_charge_power": Prior(2.5, 1.0, 1, 5),
    "plating_headroom": Prior(4, 3, 1, 12),
    "plating_per_soc": Prior(2, 1.5, 0, 6),
    "plating_activation_k": Prior(6000, 2000, 2000, 12000),
}
BREAK_IN = {
    "loss": Prior(0.05, 0.1, 0, 0.3),
    "cycles": _within_a_factor(500, 2, 50, 2000),
    "recovery_cycles": _within_a_factor(2e4, 3, 4e3, 1e6),
    "worst_depth": _within_a_factor(0.2, 2, 0.05, 0.5),
    "depth_power": Prior(0.5, 0.5, 0.2, 3),
    "worst_soc": Prior(0.5, 0.1, 0.2, 0.8),
    "soc_width": _within_a_factor(0.25, 1.5, 0.1, 0.6),
}
