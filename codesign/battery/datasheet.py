"""A cell's cycle law, anchored so that each of its datasheet's tests ends after the cycles that the datasheet gives."""

from itertools import pairwise, permutations
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from codesign.battery.ageing.damage import Damage
from codesign.battery.ageing.history import History
from codesign.battery.ageing.laws import CycleLaw
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings, Anchor, CycleEvidence
from codesign.battery.cell import Cell, CycleLife
from codesign.constants import HOUR, YEAR, ZERO_C, Array
from codesign.errors import InputError

_MOST_CALENDAR_SHARE = 0.5  # of a test's loss, that a borrowed calendar law may explain (assumed)
_SAMPLES_A_LEG = 40  # a leg is one discharge or one charge
_PROGRESS = np.linspace(0, 1, 101)  # the share of a test's cycles that is done
_HEALTH_POINTS = 4  # between new and a test's end, at which a cycle's damage is worked out
_FIXED_POINT_PASSES = 6  # between an anchor's pace and the fade that it gives
_STRETCHES = 12  # of equal loss, in each of which the damage rates are held


USUAL_TEST = CycleLife(cycles=1000, c_rate=0.5)  # for a cell without a datasheet; only its conditions are used


def one_cycle(test: CycleLife) -> History:
    """One cycle of a test: down from full and up again, without a rest, at steady C-rates in the present capacity."""
    depth = test.depth_pct / 100
    discharge_s = depth / test.c_rate * HOUR
    charge_s = depth / test.charging_c_rate * HOUR
    legs = np.linspace(0, 2, 2 * _SAMPLES_A_LEG + 1)
    time = np.interp(legs, [0, 1, 2], [0, discharge_s, discharge_s + charge_s])
    soc = np.interp(legs, [0, 1, 2], [1, 1 - depth, 1])
    return History(time, soc, np.full(len(time), test.temperature_c + ZERO_C))


def cycles_to_end(ageing: Ageing, test: CycleLife) -> float:
    """How many cycles of a test these laws allow, calendar loss included."""
    history = one_cycle(test)
    cycles = history.cycles(repeating=False)
    cycle_s = float(history.time[-1])
    damage = Damage()
    seconds = 0.0
    for before, after in pairwise(np.linspace(0, test.loss, _STRETCHES + 1)):
        rates = ageing.total_damage(history, cycles, 1 - (before + after) / 2) / cycle_s
        stretch_s = ageing.time_until(rates, after, damage)
        damage += rates * stretch_s
        seconds += stretch_s
    return seconds / cycle_s


def anchored(cell: Cell, file_name: str, calendar_is_borrowed: bool) -> Cell:
    """The cell with an anchor for each point of its ``cycle_life``, and with their span as its tested range.

    Raises:
        InputError: The points contradict each other, the cell's limits, or a calendar law that the file gives.
    """
    tests = cell.cycle_life
    _check_points(cell, file_name)
    cell = _with_ageing(cell, anchors=(), **_tested_range(cell))
    if isinstance(law := cell.ageing.cycle_law, CycleLaw):  # a dip that the datasheet does not show is left out
        cell = _with_ageing(cell, cycle_law=law.model_copy(update={"break_in": None}))
    origin = f"Anchored on {len(tests)} cycle-life point{'s' * (len(tests) > 1)}, calendar loss included."
    if calendar_is_borrowed and (slowing := _calendar_slowing(cell)) < 1:
        cell = _with_ageing(cell, calendar_scale=cell.ageing.calendar_scale * slowing)
        origin += f" The borrowed calendar law is slowed to {slowing:.2g} of its pace, to leave cycling half the loss."

    # The anchors will carry the effect of temperature, so a table's own correction for it is off while they are found.
    ageing = Ageing(_with_ageing(cell, table_holds_at_any_temperature=True), AgeingSettings())
    anchors = [_anchor(ageing, test, f"{file_name}, cycle_life[{place}]") for place, test in enumerate(tests, 1)]
    cell = _with_ageing(cell, anchors=tuple(anchors))
    sources = cell.sources | {"cycle_life": f"{cell.sources.get('cycle_life', '')} {origin}".strip()}
    return cell.model_copy(update={"sources": sources})


def _with_ageing(cell: Cell, **changes: Any) -> Cell:
    return cell.model_copy(update={"ageing": cell.ageing.model_copy(update=changes)})


def _mean_c_rate(test: CycleLife) -> float:
    return (test.c_rate + test.charging_c_rate) / 2


def _check_points(cell: Cell, file_name: str) -> None:
    for place, test in enumerate(cell.cycle_life, 1):
        if _mean_c_rate(test) * cell.capacity_ah > max(cell.limits.peak_a) * (1 + 1e-9):
            raise InputError(
                f"{file_name}, cycle_life[{place}]: {_mean_c_rate(test):g}C is more than the cell's "
                f"{max(cell.limits.peak_a):g} A.\nGive c_rate in capacities an hour, and the cell's own [limits]."
            )
    for (place, test), (other_place, other) in permutations(enumerate(cell.cycle_life, 1), 2):
        if (test.temperature_c, _mean_c_rate(test)) != (other.temperature_c, _mean_c_rate(other)):
            continue
        where = f"{file_name}, cycle_life[{place}] and cycle_life[{other_place}]"
        if test.depth_pct == other.depth_pct:
            raise InputError(f"{where}: these have the same depth, mean C-rate and temperature.\nKeep one of them.")
        if test.depth_pct > other.depth_pct and test.cycles > other.cycles and test.loss <= other.loss:
            raise InputError(f"{where}: cycles rise with depth.\nDeeper cycles cannot last longer; check both points.")


def _tested_range(cell: Cell) -> dict[str, Any]:
    """The keys of ``[ageing]`` that say what the datasheet's tests covered."""
    tests = cell.cycle_life
    celsius = [test.temperature_c for test in tests]
    depths_pct = [test.depth_pct for test in tests]
    evidence = CycleEvidence(
        basis="datasheet",
        temperature_c=(min(celsius), max(celsius)),
        years=max(test.cycles * one_cycle(test).time[-1] for test in tests) / YEAR,
        charge_c_rate=max(test.charging_c_rate for test in tests),
        coldest_charge_c=min(celsius),
        full_cycles=max(test.cycles * test.depth_pct / 100 for test in tests),
    )
    # The law's own shallowest depth is kept, or its shape against depth would be lost below the datasheet's points.
    return {
        "cycle_evidence": evidence,
        "tested_depth_pct": (min(*depths_pct, cell.ageing.tested_depth_pct[0]), max(depths_pct)),
        "tested_c_rate": max(test.c_rate for test in tests),
    }


def _calendar_damage(ageing: Ageing, test: CycleLife) -> float:
    """The calendar damage to capacity over a whole test."""
    return float(ageing.calendar_damage(one_cycle(test)).capacity[-1]) * test.cycles


def _calendar_slowing(cell: Cell) -> float:
    """The greatest factor on the calendar law's pace at which it stays within its share of every test's loss."""
    ageing = Ageing(cell, AgeingSettings())
    times_its_share = max(
        _calendar_damage(ageing, test) / ageing.calendar_damage_at(_MOST_CALENDAR_SHARE * test.loss)
        for test in cell.cycle_life
    )
    return 1 / max(times_its_share, 1.0)


def _anchor(ageing: Ageing, test: CycleLife, place: str) -> Anchor:
    """The pace at which the cycle law loses what the calendar law leaves of the test's loss.

    A cycle's damage depends on the health before it, so the two are worked out in turn.
    """
    history = one_cycle(test)
    cycles = history.cycles(repeating=False)
    healths = np.linspace(1 - test.loss, 1, _HEALTH_POINTS)
    damage_a_cycle = [ageing.total_damage(history, cycles, health).cycle.capacity for health in healths]
    calendar_loss = (_calendar_damage(ageing, test) * _PROGRESS) ** ageing.calendar_law.exponent
    if calendar_loss[-1] >= test.loss:
        raise InputError(
            f"{place}: the calendar law alone loses {calendar_loss[-1]:.0%} during this test.\n"
            "Check the point, or lower ageing.calendar_scale."
        )
    if min(damage_a_cycle) <= 0:
        raise InputError(f"{place}: the cycle law has no wear here to scale.\nChoose another law, or another preset.")

    damage_wanted = ageing.cycle_damage_at(test.loss - calendar_loss[-1])
    health: Array = 1 - test.loss * _PROGRESS
    for _ in range(_FIXED_POINT_PASSES):
        damage = cumulative_trapezoid(np.interp(health, healths, damage_a_cycle), test.cycles * _PROGRESS, initial=0)
        pace = damage_wanted / damage[-1]
        health = 1 - calendar_loss - (pace * damage) ** ageing.cycle_law.exponent
    return Anchor(depth_pct=test.depth_pct, c_rate=_mean_c_rate(test), temperature_c=test.temperature_c, pace=pace)
