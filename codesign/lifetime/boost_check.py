"""Counting on no more boost than the pack turns out to give.

A hybrid's speeds are fixed before its pack is simulated. A pack that runs hot, starts cold or gains resistance may then
fail a boost that those speeds rest on. The truck is then driven again, more slowly, with less boost.
"""

from collections.abc import Callable
from typing import TypeVar

from codesign.lifetime.assembly import own_powertrain
from codesign.problem.problem import Problem

Driven = TypeVar("Driven")

_NEGLIGIBLE_UNMET = 2e-4  # of the fuel's energy
_CUTS = (0.5, 0.25, 0.0)  # shares of ``control.boost_pct`` that are tried in turn


def with_boost_that_holds(
    problem: Problem, simulate: Callable[[Problem], Driven], unmet_share: Callable[[Driven], float]
) -> tuple[Driven, list[str]]:
    """``simulate(problem)`` with the most boost at which the pack meets the demand, and a note if that is less."""
    driven = simulate(problem)
    control, powertrain = problem.control, own_powertrain(problem)
    boosts = control.motor_boost and powertrain.has_engine and powertrain.has_pack
    if not boosts or unmet_share(driven) <= _NEGLIGIBLE_UNMET:
        return driven, []
    for cut in _CUTS:
        boost_pct = cut * control.boost_pct
        driven = simulate(problem.replace({"control.boost_pct": boost_pct} if cut else {"control.motor_boost": False}))
        if unmet_share(driven) <= _NEGLIGIBLE_UNMET:
            break
    note = (
        f"The pack cannot give the whole boost, so the truck drives with {boost_pct:.0f} % of the pack's power and "
        f"energy for it, in place of control.boost_pct = {control.boost_pct:g}. A pack that is too hot or too cold "
        "is the usual cause: see pack.thermal."
    )
    return driven, [note]
