"""Turning a design away without simulating it."""

from codesign.errors import Infeasible, InputError, PluginError
from codesign.lifetime.evaluate import broken_by_size
from codesign.lifetime.violations import Side, Violation
from codesign.problem.concepts import with_design
from codesign.problem.problem import Problem, pack_of
from codesign.search.space import Space
from codesign.search.trial import Design, TrialRecord

_ROUNDING_KWH = 1e-6


def _outside_energy_window(space: Space, designed: Problem) -> list[Violation]:
    """A pack misses the searched window of energy where no whole number of its strings fits in it."""
    axis = space.axes.get("pack.parallel")
    if not axis or not axis.energy_kwh:
        return []
    energy_kwh = pack_of(designed).energy_kwh
    low, high = axis.energy_kwh
    if low - _ROUNDING_KWH <= energy_kwh <= high + _ROUNDING_KWH:
        return []
    violation = Violation(
        metric="pack_kwh",
        value=energy_kwh,
        bound=low if energy_kwh < low else high,
        side=Side.BELOW if energy_kwh < low else Side.ABOVE,
        share=1 - min(energy_kwh / low, high / energy_kwh),
        sentence=f"pack_kwh is {energy_kwh:.4g}, outside the window of {low:g} to {high:g}",
        limit="the searched window of energy",
    )
    return [violation]


def screened(space: Space, design: Design) -> TrialRecord | None:
    """The trial of a design that is plainly invalid or infeasible, or None if it must be simulated."""
    try:
        designed = with_design(space.problem, design)
        broken = broken_by_size(designed) or _outside_energy_window(space.of(design), designed)
    except PluginError:
        raise
    except (Infeasible, InputError) as error:
        return TrialRecord.impossible(design, error)
    return TrialRecord.out_of_bounds(design, broken) if broken else None
