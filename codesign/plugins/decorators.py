"""The four public decorators. Each registers a function under a name, and gives the function back unchanged."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

from codesign.errors import InputError
from codesign.plugins.registry import Kind, Plugin, register

Function = TypeVar("Function", bound=Callable[..., Any])


def _registering(kind: Kind, name: str, **options: Any) -> Callable[[Function], Function]:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        decorator = kind.replace(" ", "_")
        raise InputError(
            f"{name!r:.60} cannot name a {kind}.\n"
            f'Write @codesign.{decorator}("mine"), with letters, digits, - and _ in the name.'
        )

    def decorate(function: Function) -> Function:
        register(Plugin(kind, name, function, options))
        return function

    return decorate


def _checked_exponent(name: str, exponent: float) -> float:
    if not (isinstance(exponent, int | float) and math.isfinite(exponent) and 0.1 <= exponent <= 4):
        raise InputError(f"The law {name} has the exponent {exponent!r}.\nGive a number from 0.1 to 4.")
    return float(exponent)


def cycle_law(name: str, *, exponent: float = 1.0) -> Callable[[Function], Function]:
    """Add a law of cycle ageing, to be chosen with ``pack.ageing.cycle_law`` or in a cell file.

    The function gives k in ``loss = k · N^exponent``. The loss is a fraction of the new capacity, and N counts
    equivalent full cycles of the new capacity. Its one argument holds arrays with an entry for each cycle: ``depth``
    and ``mean_soc`` (fractions), ``c_rate`` (1/h), ``kelvin``, and ``volts`` (the cell's RMS open-circuit voltage).
    ``c_rate`` is the mean of a cycle's legs; ``charge_c_rate`` and ``discharge_c_rate`` give each apart.

    Args:
        name: What problem files and cell files call it.
        exponent: The power of N: 1 for steady wear, 0.5 for wear that slows.

    Example:
        >>> import codesign
        >>> @codesign.cycle_law("by-depth", exponent=1.0)
        ... def by_depth(at):
        ...     return 4e-5 * at.depth
        >>> life = codesign.evaluate("long-hauler", {"pack.ageing.cycle_law": "by-depth"})
    """
    return _registering(Kind.CYCLE_LAW, name, exponent=_checked_exponent(name, exponent))


def calendar_law(name: str, *, exponent: float = 0.5) -> Callable[[Function], Function]:
    """Add a law of calendar ageing, to be chosen with ``pack.ageing.calendar_law`` or in a cell file.

    The function gives k in ``loss = k · days^exponent``, where the loss is a fraction of the new capacity. Its one
    argument holds arrays of ``soc`` (a fraction), ``kelvin`` and ``volts`` (the cell's open-circuit voltage). The law
    is tabulated once, from empty to full and from 200 to 380 K, so it must be finite over all of that.

    Args:
        name: What problem files and cell files call it.
        exponent: The power of time: 0.5 for the usual square root.

    Example:
        >>> import codesign, numpy as np
        >>> @codesign.calendar_law("arrhenius", exponent=0.5)
        ... def arrhenius(at):
        ...     return 60 * (0.5 + at.soc) * np.exp(-3000 / at.kelvin)
        >>> life = codesign.evaluate("long-hauler", {"pack.ageing.calendar_law": "arrhenius"})
    """
    return _registering(Kind.CALENDAR_LAW, name, exponent=_checked_exponent(name, exponent))


def controller(name: str) -> Callable[[Function], Function]:
    """Add a hybrid's controller, to be chosen with ``control.strategy``.

    The function is called for each step in which the engine runs, and gives the power to ask of the battery, in kW;
    positive discharges. The truck then holds that within what the machines and the pack can do. It is compiled with
    Numba where it can be, and otherwise runs as Python, slowly and with a note. When the engine stops, and the
    gear, are left to ECMS. The function's one argument has:

    - ``soc``, and the ``planned_soc``, ``soc_low`` and ``soc_high`` of the control settings, as fractions;
    - ``demand_kw`` at the gearbox's input in the schedule's gear (negative when braking), ``speed_kmh``, ``seconds``
      (the step's length), ``progress`` (the share of the distance done) and ``kelvin`` (the pack's temperature);
    - ``least_kw`` and ``most_kw``, the range of battery power that the machines allow, and ``free_kw``, at which the
      motor takes only the braking that costs no fuel, and the battery feeds the auxiliaries;
    - ``bias``, a number from -1 to 1 that is tuned until the trip ends at its target SOC. A higher bias must leave
      more charge. If the function ignores it, fuel is corrected for the charge that is missing or left over.

    Args:
        name: What problem files call it.

    Example:
        >>> import codesign
        >>> @codesign.controller("load-levelling")
        ... def load_levelling(at):
        ...     if at.demand_kw < 0:
        ...         return at.free_kw
        ...     return 0.1 * (at.demand_kw - 100) + 200 * (at.soc - at.planned_soc) - 100 * at.bias
        >>> trip = codesign.simulate("long-hauler", {"control.strategy": "load-levelling"})
    """
    return _registering(Kind.CONTROLLER, name)


def metric(
    name: str, *, unit: str = "", label: str | None = None, without_pack: bool = False
) -> Callable[[Function], Function]:
    """Add a metric, which can then be an objective or a constraint, and is a column in every table of designs.

    The function takes a design's built-in metrics by name, and gives one number.

    Args:
        name: Its name among the metrics.
        unit: Its unit, for reports. ``¤`` stands for the problem's currency.
        label: Its name in words, for reports. By default, ``name``.
        without_pack: Whether it also applies to a truck that has no pack.

    Example:
        >>> import codesign
        >>> @codesign.metric("kwh_per_tonne", unit="kWh/t")
        ... def kwh_per_tonne(metrics):
        ...     return 1e3 * metrics["pack_kwh"] / metrics["pack_mass_kg"]
        >>> round(codesign.evaluate("long-hauler").metrics["kwh_per_tonne"])
        116
    """
    return _registering(Kind.METRIC, name, unit=unit, label=label or name, without_pack=without_pack)
