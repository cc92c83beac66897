"""The forms that an ageing law can take. A cell file chooses a form, and gives its coefficients.

A calendar form gives k in ``loss = k · days^exponent``. A cycle form gives k in ``loss = k · N^exponent``, where N
counts equivalent full cycles. The loss is a fraction of the new capacity, or the growth of resistance as a fraction.
Each form is a pure function of the conditions, and its keyword arguments are the coefficients' names in a cell file.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from codesign.constants import GAS_CONSTANT, ZERO_C, Array
from codesign.files.schema import rising

Form = Callable[..., Array]

_ROOM_K = ZERO_C + 25
_MOST_PLATING = 100.0  # times the wear without it; a cell that plates this badly fails within some tens of cycles


class Storage(NamedTuple):
    """The conditions in which time passes."""

    soc: Array  # a fraction
    kelvin: Array
    volts: Array  # the cell's open-circuit voltage


class Cycling(NamedTuple):
    """The conditions of cycles, with an entry for each."""

    depth: Array  # a fraction of the present capacity
    mean_soc: Array  # a fraction
    c_rate: Array  # 1/h, the mean of charging and discharging
    kelvin: Array
    volts: Array  # the root mean square of the cell's open-circuit voltage over the cycle
    charge_c_rate: Array  # 1/h
    discharge_c_rate: Array  # 1/h


def graphite_potential(soc: Array) -> Array:
    """Volts of a graphite anode against lithium at the cell's SOC, by the curve that BLAST-Lite 1.1.1 uses."""
    lithiation = 0.0085 + 0.7715 * soc
    return (
        0.6379
        + 0.5416 * np.exp(-305.5309 * lithiation)
        + 0.044 * np.tanh(-(lithiation - 0.1958) / 0.1088)
        - 0.1978 * np.tanh((lithiation - 1.0571) / 0.0854)
        - 0.6875 * np.tanh((lithiation + 0.0117) / 0.0529)
        - 0.0175 * np.tanh((lithiation - 0.5692) / 0.0875)
    )


def arrhenius_in_soc(at: Storage, *, prefactor: float, activation_k: float = 0.0, soc_slope_k: float = 0.0) -> Array:
    """k = prefactor · exp((soc_slope_k · SOC − activation_k) / T), as in BLAST-Lite 1.1.1.

    Args:
        at: The conditions.
        prefactor: k at an infinite temperature.
        activation_k: An empty cell's activation energy over the gas constant, in K.
        soc_slope_k: How much lower a full cell's is, in K.
    """
    return prefactor * np.exp((soc_slope_k * at.soc - activation_k) / at.kelvin)


def arrhenius_in_anode_potential(
    at: Storage, *, prefactor: float, activation_k: float, potential_slope_k_per_v: float
) -> Array:
    """k = prefactor · exp(−(activation_k + potential_slope_k_per_v · U) / T), as in BLAST-Lite 1.1.1.

    Args:
        at: The conditions. U is a graphite anode's potential at their SOC.
        prefactor: k at an infinite temperature.
        activation_k: The activation energy over the gas constant at U = 0, in K.
        potential_slope_k_per_v: Its rise with U, in K/V.
    """
    activation = activation_k + potential_slope_k_per_v * graphite_potential(at.soc)
    return prefactor * np.exp(-activation / at.kelvin)


def arrhenius_in_voltage(at: Storage, *, constant: float, per_volt: float, activation_k: float) -> Array:
    """k = (constant + per_volt · V) · exp(−activation_k / T), after Schmalstieg and others (2014).

    Args:
        at: The conditions. V is the open-circuit voltage.
        constant: The prefactor at 0 V.
        per_volt: Its rise with the voltage, in 1/V.
        activation_k: The activation energy over the gas constant, in K.
    """
    return (constant + per_volt * at.volts) * np.exp(-activation_k / at.kelvin)


def anode_stress(at: Storage, *, prefactor: float, sensitivity: float, reference_v: float, reference_k: float) -> Array:
    """k = prefactor · exp(−sensitivity · (U / reference_v)^⅓ / (T / reference_k)³), as in BLAST-Lite 1.1.1.

    Args:
        at: The conditions. U is a graphite anode's potential at their SOC.
        prefactor: k at an infinite temperature.
        sensitivity: The logarithm of the prefactor over k, at the reference conditions.
        reference_v: The reference potential, in V.
        reference_k: The reference temperature, in K.
    """
    relative_potential = graphite_potential(at.soc) / reference_v
    relative_temperature = at.kelvin / reference_k
    return prefactor * np.exp(-sensitivity * relative_potential ** (1 / 3) / relative_temperature**3)


def _arrhenius(activation_j_per_mol: float, kelvin: Array) -> Array:
    return np.exp(-activation_j_per_mol / (GAS_CONSTANT * kelvin))


def soc_table(
    at: Storage, *, soc_pct: Sequence[float], prefactor_pct: Sequence[float], activation_j_per_mol: float
) -> Array:
    """k = f(SOC) · exp(−E / RT), with f from a table, after Marinelli, Calearo and Engelhardt (2023).

    Args:
        at: The conditions.
        soc_pct: The table's SOCs, rising. It is linear between them, and its edges hold.
        prefactor_pct: f at each, in percent of the capacity.
        activation_j_per_mol: E, in J/mol.
    """
    rising(tuple(soc_pct), "soc_pct")
    if len(soc_pct) != len(prefactor_pct):
        raise ValueError("give one prefactor_pct for each entry of soc_pct")
    prefactor = np.interp(100 * at.soc, soc_pct, prefactor_pct) / 100
    return prefactor * _arrhenius(activation_j_per_mol, at.kelvin)


def soc_polynomials(
    at: Storage,
    *,
    low_pct: Sequence[float],
    middle_pct: Sequence[float],
    high_pct: Sequence[float],
    low_until_soc_pct: float,
    high_from_soc_pct: float,
    activation_j_per_mol: float,
) -> Array:
    """k = f(SOC) · exp(−E / RT), with f in three pieces, after Calearo, Thingvad and Marinelli (2019).

    Args:
        at: The conditions.
        low_pct: f at low SOC, in percent of the capacity: a polynomial in the SOC in percent, highest power first.
        middle_pct: The same between the two bounds.
        high_pct: The same at high SOC.
        low_until_soc_pct: The last SOC of the low piece.
        high_from_soc_pct: The first SOC of the high piece.
        activation_j_per_mol: E, in J/mol.
    """
    rising((low_until_soc_pct, high_from_soc_pct), "low_until_soc_pct, high_from_soc_pct")
    soc_pct = 100 * at.soc
    prefactor_pct = np.select(
        [soc_pct <= low_until_soc_pct, soc_pct >= high_from_soc_pct],
        [np.polyval(low_pct, soc_pct), np.polyval(high_pct, soc_pct)],
        default=np.polyval(middle_pct, soc_pct),
    )
    return prefactor_pct / 100 * _arrhenius(activation_j_per_mol, at.kelvin)


def _from_room_temperature(activation_k: Array | float, kelvin: Array) -> Array:
    """An Arrhenius factor that is 1 at 25 °C."""
    return np.exp(activation_k * (1 / _ROOM_K - 1 / kelvin))


def storage_factors(
    at: Storage,
    *,
    reference: float,
    activation_k: float,
    activation_per_soc_k: float,
    athermal_share: float,
    per_soc: float,
    per_soc_squared: float,
    per_soc_cubed: float,
) -> Array:
    """k = reference · exp(a cubic in s) · (athermal_share + (1 − athermal_share) · Arrhenius), with s = SOC − ½.

    Args:
        at: The conditions.
        reference: k at 25 °C and half charge.
        activation_k: The activation energy over the gas constant at half charge, in K.
        activation_per_soc_k: Its rise from empty to full, in K.
        athermal_share: The share of ``reference`` that no cold takes away.
        per_soc: The cubic's coefficient of s.
        per_soc_squared: That of s².
        per_soc_cubed: That of s³.
    """
    above_half = at.soc - 0.5
    by_soc = np.exp(above_half * (per_soc + above_half * (per_soc_squared + above_half * per_soc_cubed)))
    arrhenius = _from_room_temperature(activation_k + activation_per_soc_k * above_half, at.kelvin)
    return reference * by_soc * (athermal_share + (1 - athermal_share) * arrhenius)


def wear_and_plating(
    at: Cycling,
    *,
    reference: float,
    activation_k: float,
    coldest_c: float,
    hottest_c: float,
    per_depth: float,
    per_soc: float,
    per_soc_squared: float,
    charge_power: float,
    discharge_power: float,
    plating: float,
    plating_charge_power: float,
    plating_headroom: float,
    plating_per_soc: float,
    plating_activation_k: float,
) -> Array:
    """k = wear · (1 + P): a product of one factor for each stress, and more where fast, deep, cold charging plates.

    With s = mean SOC − ½, wear = reference · Arrhenius · exp(per_depth · (depth − ½) + per_soc · s + per_soc_squared ·
    s²) · ((1 + C_in) / 2)^charge_power · ((1 + C_out) / 2)^discharge_power. No factor goes to zero with its stress.
    P = plating · C_in^plating_charge_power · exp(plating_per_soc · s − plating_headroom · (1 − depth)²) / Arrhenius,
    and it levels off at 100.

    Args:
        at: The conditions.
        reference: The wear at 25 °C, 1C both ways and half depth, about half charge.
        activation_k: The wear's activation energy over the gas constant, in K.
        coldest_c: Below this temperature, in °C, the wear may rise but does not fall.
        hottest_c: The same above this one.
        per_depth: The rise of the wear's logarithm from no depth to full depth.
        per_soc: Its coefficient of s.
        per_soc_squared: Its coefficient of s².
        charge_power: The power of the charging rate's factor.
        discharge_power: The power of the discharging rate's factor.
        plating: P of a full cycle that charges at 1C and 25 °C.
        plating_charge_power: The power of the charging rate in P.
        plating_headroom: The fall of the logarithm of P from full depth to none.
        plating_per_soc: The coefficient of s in the logarithm of P.
        plating_activation_k: How steeply P rises with cold, as an activation energy over the gas constant, in K.
    """
    above_half = at.mean_soc - 0.5
    nearest_tested_k = np.clip(at.kelvin, coldest_c + ZERO_C, hottest_c + ZERO_C)
    harsher_k = np.maximum(at.kelvin, nearest_tested_k) if activation_k > 0 else np.minimum(at.kelvin, nearest_tested_k)
    wear = (
        reference
        * _from_room_temperature(activation_k, harsher_k)
        * np.exp(per_depth * (at.depth - 0.5) + above_half * (per_soc + per_soc_squared * above_half))
        * ((1 + at.charge_c_rate) / 2) ** charge_power
        * ((1 + at.discharge_c_rate) / 2) ** discharge_power
    )
    plated = (
        plating
        * at.charge_c_rate**plating_charge_power
        * np.exp(plating_per_soc * above_half - plating_headroom * (1 - at.depth) ** 2)
        / _from_room_temperature(plating_activation_k, at.kelvin)
    )
    return wear * (1 + plated / (1 + plated / _MOST_PLATING))


def depth_and_rate(
    at: Cycling,
    *,
    constant: float = 0.0,
    per_depth: float = 0.0,
    depth_power: float = 1.0,
    per_c_rate: float = 0.0,
    activation_k: float = 0.0,
) -> Array:
    """k = (constant + per_depth · depth^depth_power + per_c_rate · C) · exp(−activation_k / T), as in BLAST-Lite 1.1.1.

    Args:
        at: The conditions.
        constant: The prefactor of a slow, shallow cycle.
        per_depth: What a full depth adds to it.
        depth_power: The power of the depth.
        per_c_rate: What each 1C adds to it, in h.
        activation_k: The activation energy over the gas constant, in K. Negative where cold cycles wear more.
    """
    prefactor = constant + per_depth * at.depth**depth_power + per_c_rate * at.c_rate
    return prefactor * np.exp(-activation_k / at.kelvin)


def voltage_parabola(
    at: Cycling, *, constant: float, per_depth: float, per_volt_squared: float, gentlest_v: float
) -> Array:
    """k = constant + per_depth · depth + per_volt_squared · (V − gentlest_v)², after Schmalstieg and others (2014).

    Args:
        at: The conditions. V is the cycle's root mean square voltage.
        constant: k of a shallow cycle at the gentlest voltage.
        per_depth: What a full depth adds to it.
        per_volt_squared: The parabola's curvature, in 1/V².
        gentlest_v: The voltage at which cycles wear least, in V.
    """
    return constant + per_depth * at.depth + per_volt_squared * (at.volts - gentlest_v) ** 2


def cycle_stress(at: Cycling, *, prefactor: float, power: float, reference_k: float) -> Array:
    """k = prefactor · (depth² · (T / reference_k)³ · √C)^power, as in BLAST-Lite 1.1.1.

    Args:
        at: The conditions.
        prefactor: k of a full cycle at 1C and the reference temperature.
        power: The power of the combined stress.
        reference_k: The reference temperature, in K.
    """
    stress = at.depth**2 * (at.kelvin / reference_k) ** 3 * np.sqrt(at.c_rate)
    return prefactor * stress**power


def temperature_polynomial(
    at: Cycling, *, prefactor_pct: Sequence[float], per_c_rate: float, per_c_rate_and_k: float
) -> Array:
    """k = f(T) · exp((per_c_rate + per_c_rate_and_k · T) · C), after Calearo, Thingvad and Marinelli (2019).

    Args:
        at: The conditions.
        prefactor_pct: f, in percent of the capacity: a polynomial in kelvin, highest power first.
        per_c_rate: The rise of the logarithm of k for each 1C, at 0 K, in h.
        per_c_rate_and_k: Its change with temperature, in h/K.
    """
    prefactor = np.polyval(prefactor_pct, at.kelvin) / 100
    return prefactor * np.exp((per_c_rate + per_c_rate_and_k * at.kelvin) * at.c_rate)


def _by_name(*forms: Form) -> dict[str, Form]:
    return {form.__name__.replace("_", "-"): form for form in forms}


CALENDAR_FORMS = _by_name(
    arrhenius_in_soc,
    arrhenius_in_anode_potential,
    arrhenius_in_voltage,
    anode_stress,
    soc_table,
    soc_polynomials,
    storage_factors,
)
CYCLE_FORMS = _by_name(depth_and_rate, voltage_parabola, cycle_stress, temperature_polynomial, wear_and_plating)
