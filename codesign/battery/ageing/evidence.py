"""What the laws in use rest on: each one's basis, its error where it was tested, and its grade."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from codesign.battery.ageing.interval import Ratios
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.named_laws import PluginLaw
from codesign.battery.ageing.settings import Basis, LawEvidence

GRADES = ("measured", "extrapolated", "assumed")  # from the strongest to the weakest
GRADE_NAMES = ("evidence", "calendar_evidence", "cycle_evidence", "calendar_basis", "cycle_basis")
Grades = dict[str, str]  # by each of GRADE_NAMES

# The error of a law that has no held-out error of its own. These factors are stated, not fitted.
STATED_RATIOS: dict[Basis, Ratios] = {
    "published": Ratios(1 / 2, 2),
    "calibrated": Ratios(1 / 2, 2),
    "datasheet": Ratios(1 / 2, 2),
    "assumed": Ratios(1 / 2.5, 2.5),
}
_BEST_GRADE: dict[Basis, str] = {
    "measured": "measured",
    "published": "extrapolated",
    "calibrated": "extrapolated",
    "datasheet": "assumed",
    "assumed": "assumed",
}
_BASES_THAT_INCLUDE_THE_SCALE = ("calibrated", "datasheet")
_SCALE_THAT_VOIDS_EVIDENCE = 2.0  # a law that is scaled this much either way has an assumed law's error


class Standing(NamedTuple):
    """A law as it is used: its basis, its error within the tested range, and the scatter of a check-up."""

    basis: Basis
    ratios: Ratios
    scatter: float = 0.0

    def grade(self, outside_tests: bool) -> str:
        """One of ``GRADES``, for a duty within or outside the tested range."""
        return weakest([_BEST_GRADE[self.basis], "extrapolated" if outside_tests else "measured"])


_ASSUMED = Standing("assumed", STATED_RATIOS["assumed"])


def weakest(grades: Iterable[str]) -> str:
    """The weakest of some grades."""
    return max(grades, key=GRADES.index)


def weakest_of(many: Iterable[Grades]) -> Grades:
    """The grades of several packs together: for each law, those of the pack whose evidence is weakest."""
    packs = list(many)
    together = {"evidence": weakest(grades["evidence"] for grades in packs)}
    for law in ("calendar", "cycle"):
        pack_grades = [grades[f"{law}_evidence"] for grades in packs]
        worst = packs[pack_grades.index(weakest(pack_grades))]
        together |= {name: worst[name] for name in (f"{law}_evidence", f"{law}_basis")}
    return {name: together[name] for name in GRADE_NAMES}


def calendar_standing(ageing: Ageing) -> Standing:
    """The standing of the calendar law in use. A cell's evidence does not pass to a law that is put in its place."""
    spec, settings = ageing.cell.ageing, ageing.settings
    is_replaced = settings.calendar_law and spec.calendar_law not in (settings.calendar_law, ageing.calendar_law)
    if is_replaced or isinstance(ageing.calendar_law, PluginLaw):
        return _ASSUMED
    return _of_own_law(spec.calendar_evidence, ageing.calendar_scale, spec.calendar_scale)


def cycle_standing(ageing: Ageing) -> Standing:
    """The standing of the cycle law in use. A chart that the settings put in its place counts as a datasheet's."""
    spec, settings = ageing.cell.ageing, ageing.settings
    if settings.cycle_life_file:
        return _scaled(Standing("datasheet", STATED_RATIOS["datasheet"]), ageing.cycle_scale)
    if not ageing.runs_own_cycle_law or isinstance(ageing.cycle_law, PluginLaw):
        return _ASSUMED
    return _of_own_law(spec.cycle_evidence, ageing.cycle_scale, spec.cycle_scale)


def _of_own_law(evidence: LawEvidence, scale_in_use: float, scale_in_cell_file: float) -> Standing:
    ratios = Ratios(*evidence.held_out_ratio) if evidence.held_out_ratio else STATED_RATIOS[evidence.basis]
    if evidence.basis == "assumed":  # cycle tests show only the sum of the two laws, so they cannot narrow this one
        ratios = ratios.spanning(_ASSUMED.ratios)
    is_included = evidence.basis in _BASES_THAT_INCLUDE_THE_SCALE and scale_in_cell_file > 0
    scale_of_evidence = scale_in_cell_file if is_included else 1.0
    return _scaled(Standing(evidence.basis, ratios, evidence.scatter_pct / 100), scale_in_use / scale_of_evidence)


def _scaled(standing: Standing, scale: float) -> Standing:
    """A scaled law is assumed. Its error grows to an assumed law's by degrees, so that a search finds no step."""
    if scale == 1:
        return standing
    voided = min(abs(math.log(scale, _SCALE_THAT_VOIDS_EVIDENCE)), 1.0) if scale else 1.0
    ratios = standing.ratios.towards(standing.ratios.spanning(_ASSUMED.ratios), voided)
    return Standing("assumed", ratios, standing.scatter)
