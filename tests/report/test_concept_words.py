"""What is said of a study's concepts follows from its figures."""

from dataclasses import replace

import pytest

from codesign.report.concept_words import break_even_rows, cost_parts, ranked, verdict
from codesign.search.record import StudyRecord


@pytest.fixture
def record(concept_study):
    return StudyRecord.from_stored(concept_study[1].record)


def test_the_parts_that_are_drawn_sum_to_the_cost(record):
    for trial in ranked(record).values():
        assert sum(cost_parts(trial.metrics).values()) == pytest.approx(trial.metrics["cost_per_km"])


def test_the_verdict_names_the_largest_difference_each_way(record):
    trials = ranked(record)
    two = replace(record, concepts={name: record.concepts[name] for name in ("diesel", "electric")})
    fuel = f"{trials['diesel'].metrics['cost_fuel_per_km']:.3f} on fuel"
    assert f"{'loses' if next(iter(ranked(two))) == 'diesel' else 'gains'} {fuel}" in verdict(two)[1]


@pytest.mark.parametrize(("rivals_least", "words"), [(1.1, "could overturn"), (1.3, "lead holds")])
def test_the_verdict_says_whether_pack_life_can_overturn_it(record, rivals_least, words):
    winner, _, last = ranked(record)
    spans = {winner: (1.0, 1.2), last: (rivals_least, 1.5)}
    assert words in verdict(replace(record, crossover={"cost_over_life_interval": spans}))[2]


@pytest.mark.parametrize(
    ("found", "words"),
    [
        ({}, "a below 1; c above 3"),
        ({"now": None}, "a at first; b above 1; c above 3"),
        ({"changes": []}, "none: a throughout"),
        ({"matters": False}, "none: no concept's cost depends on it"),
    ],
)
def test_break_evens_are_told_from_the_problems_own_value(record, found, words):
    changes = [{"value": 1.0, "below": "a", "above": "b"}, {"value": 3.0, "below": "b", "above": "c"}]
    usual = {"key": "x", "range": (0, 4), "now": 2, "cheapest_at_low_end": "a", "changes": changes, "matters": True}
    (row,) = break_even_rows(replace(record, crossover={"break_evens": [usual | found]}))
    assert words in row.values() and "0 to 4" in row.values()
