"""Published ageing laws, each a small pure function.

A calendar law gives k in ``loss = k · days^exponent``; a cycle law gives k in ``loss = k · N^exponent``, where N counts
equivalent full cycles. Loss, SOC and depth are fractions, and temperatures are in kelvin. The LEAF laws are from
Calearo, Thingvad and Marinelli (2019) and Marinelli, Calearo and Engelhardt (2023). The rest are as fitted in NREL's
BLAST-Lite 1.1.1. Each cell file states its law's data and tested range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from codesign.constants import GAS_CONSTANT, Array


class Storage(NamedTuple):
    """Conditions at rest."""

    soc: Array
    kelvin: Array
    volts: Array


class Cycling(NamedTuple):
    """Conditions of cycles. ``volts`` is the root mean square of the open-circuit voltage over each."""

    depth: Array
    c_rate: Array
    kelvin: Array
    volts: Array


class CalendarLaw(NamedTuple):
    """Capacity loss over time and, where the source covers it, resistance growth."""

    rate: Callable[[Storage], Array]
    exponent: float
    resistance: "CalendarLaw | None" = None


class CycleLaw(NamedTuple):
    """Capacity loss over cycles. N and the C-rate are in new capacities, unless ``of_present_capacity``."""

    rate: Callable[[Cycling], Array]
    exponent: float
    resistance: "CycleLaw | None" = None
    of_present_capacity: bool = False


def graphite_potential(soc: Array) -> Array:
    """Volts of a graphite anode against lithium."""
    x = 0.0085 + 0.7715 * soc
    return (
        0.6379
        + 0.5416 * np.exp(-305.5309 * x)
        + 0.044 * np.tanh(-(x - 0.1958) / 0.1088)
        - 0.1978 * np.tanh((x - 1.0571) / 0.0854)
        - 0.6875 * np.tanh((x + 0.0117) / 0.0529)
        - 0.0175 * np.tanh((x - 0.5692) / 0.0875)
    )


def _leaf_calendar(factor_pct: Array, kelvin: Array) -> Array:
    return factor_pct / 100 * np.exp(-24_500 / (GAS_CONSTANT * kelvin))


def leaf_40_calendar(at: Storage) -> Array:
    """Three parabolas in SOC. The paper prints the middle one with its signs flipped."""
    s = 100 * at.soc
    parabolas = [(-1.0353, 89.724, 1224.6), (10.351, -1083.6, 31447), (2.6384, -409.55, 22035)]
    low, middle, high = (np.polyval(coefficients, s) for coefficients in parabolas)
    return _leaf_calendar(np.where(s <= 50, low, np.where(s < 70, middle, high)), at.kelvin)


def leaf_62_calendar(at: Storage) -> Array:
    """A table in SOC, which is not convex."""
    factors = [1500, 2000, 2500, 3000, 3100, 3100, 3600, 6100, 6100, 6500, 7400]
    return _leaf_calendar(np.interp(at.soc, np.linspace(0, 1, 11), factors), at.kelvin)


def _leaf_cycle(a: float, b: float, c: float) -> CycleLaw:
    """The LEAF's cycle law, with the temperature factor aT² + bT + c in percent a cycle."""

    def rate(at: Cycling) -> Array:
        return np.polyval((a, b, c), at.kelvin) / 100 * np.exp((2.34 - 6.7e-3 * at.kelvin) * at.c_rate)

    return CycleLaw(rate, 1.0, of_present_capacity=True)


def lfp_250_calendar(at: Storage) -> Array:
    """A 250 Ah prismatic LFP cell."""
    return 8.37e4 * np.exp(-(5210 + 3560 * graphite_potential(at.soc)) / at.kelvin)


def lfp_250_cycle(at: Cycling) -> Array:
    """A 250 Ah prismatic LFP cell."""
    return (4.38e-8 + 1.55e-8 * at.depth + 1.68e-7 * at.c_rate) * np.exp(2190 / at.kelvin)


_NMC111_AH_PER_CYCLE = 2 * 2.15  # that law counts ampere-hours in both directions


def nmc111_cycle(at: Cycling) -> Array:
    """Schmalstieg and others (2014), a 2.15 Ah 18650."""
    return (0.007348 * (at.volts - 3.667) ** 2 + 0.00076 + 0.004081 * at.depth) * _NMC111_AH_PER_CYCLE**0.5


def nmc111_cycle_resistance(at: Cycling) -> Array:
    """The same cell's resistance growth."""
    return (2.153e-4 * (at.volts - 3.725) ** 2 - 1.521e-5 + 2.798e-4 * at.depth) * _NMC111_AH_PER_CYCLE


def nmc_50_calendar(at: Storage) -> Array:
    """A 50 Ah NMC pouch cell."""
    anode, warmth = graphite_potential(at.soc) / 0.123, at.kelvin / 308.15
    return 36.2 * np.exp(-4.4 * anode ** (1 / 3) / warmth**3) / 1e4**0.708


def nmc_50_cycle(at: Cycling) -> Array:
    """A 50 Ah NMC pouch cell."""
    return 0.844 * (at.depth**2 * (at.kelvin / 308.15) ** 3 * np.sqrt(at.c_rate)) ** 0.458 / 1e5**0.467


def lto_cycle(at: Cycling) -> Array:
    """A 10.2 Ah NMC-LTO cell."""
    return (1.29 + 7.83e-5 * at.c_rate + 4.02 * at.depth**3) * np.exp(-8.33 * 318.15 / at.kelvin)


CALENDAR_LAWS = {
    "leaf-40": CalendarLaw(leaf_40_calendar, 0.5),
    "leaf-62": CalendarLaw(leaf_62_calendar, 0.5),
    "lfp-250": CalendarLaw(lfp_250_calendar, 0.526),
    "nca": CalendarLaw(lambda at: 75.4 * np.exp((353 * at.soc - 3340) / at.kelvin), 0.512),
    "nmc111": CalendarLaw(
        lambda at: (7.543 * at.volts - 23.75) * 1e6 * np.exp(-6976 / at.kelvin),
        0.75,
        CalendarLaw(lambda at: (5.27 * at.volts - 16.32) * 1e5 * np.exp(-5986 / at.kelvin), 0.75),
    ),
    "nmc-50": CalendarLaw(nmc_50_calendar, 0.708),
    "nmc811": CalendarLaw(lambda at: 0.0353 * np.exp((57.7 * at.soc - 1030) / at.kelvin), 0.743),
    "lmo": CalendarLaw(lambda at: 3.25e8 * np.exp((162 * at.soc - 7580) / at.kelvin), 0.464),
    "none": CalendarLaw(lambda at: 0 * at.soc, 1.0),
}
CYCLE_LAWS = {
    # Rounding ruins both printed sets. This one is 8.6e-6·(T − 298)² + 5e-4, which meets the 2023 paper's text.
    "leaf": _leaf_cycle(8.6e-6, -2 * 8.6e-6 * 298, 8.6e-6 * 298**2 + 5e-4),
    "leaf-printed-2019": _leaf_cycle(8.89e-6, -0.0053, 0.7871),
    "leaf-printed-2023": _leaf_cycle(8.6e-6, -5.1e-3, 0.76),
    "lfp-250": CycleLaw(lfp_250_cycle, 0.828),
    "nca": CycleLaw(lambda at: 2 * (1.86e-6 + 1.77e-4 * at.depth), 0.699),
    "nmc111": CycleLaw(nmc111_cycle, 0.5, CycleLaw(nmc111_cycle_resistance, 1.0)),
    "nmc-50": CycleLaw(nmc_50_cycle, 0.467),
    "nmc811": CycleLaw(lambda at: (1.77e-7 + 2.21e-7 * at.depth) * np.exp(2250 / at.kelvin), 0.695),
    "lmo": CycleLaw(lambda at: 7.58e-5 + 0 * at.depth, 1.08),
    "lto": CycleLaw(lto_cycle, 0.526),
}
