"""A day: its trips, and its segments joined into one history."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign import Infeasible, InputError
from codesign.battery.ageing.history import History
from codesign.constants import DAY
from codesign.lifetime.day import Day, Segment, Usage
from codesign.lifetime.duty import DutyModel


def segment(socs, **usage):
    """A segment that takes a minute from each SOC to the next."""
    history = History(60.0 * np.arange(len(socs)), np.array(socs, float), np.full(len(socs), 298.0))
    return Segment(history, np.full(2, 298.0), Usage(**usage))


def test_a_swing_over_several_segments_is_one_deep_cycle():
    day = Day(
        [
            segment([0.9, 0.5], litres=10),
            segment([0.5, 0.6], bought_kwh=5),
            segment([0.6, 0.2], litres=12),
            segment([0.2, 0.9], bought_kwh=35),
        ]
    )
    depths = day.cycles.range.round(9)
    assert {depth: day.cycles.share[depths == depth].sum() for depth in depths} == {0.1: 1, 0.7: 1}
    assert day.usage == Usage(litres=22, bought_kwh=40)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=30), st.data())
def test_it_does_not_matter_where_a_day_is_cut(socs, data):
    cuts = sorted(data.draw(st.sets(st.integers(1, len(socs) - 2))))
    day = Day([segment(socs[first : last + 1]) for first, last in pairwise([0, *cuts, len(socs) - 1])])
    assert np.array_equal(day.history, segment(socs).history)


def test_the_sample_days_last_a_day_each_and_add_up_to_a_year():
    mix = [{"route": "hwfet", "trips_per_day": 2, "share": 3}, {"route": "hwfet", "trips_per_day": 6}]
    model = DutyModel(codesign.load("long-hauler", {"duty.mix": mix, "duty.ambient_c": list(range(12))}))
    days = model.year(1.0, 1.0, model.first_start()).days
    assert [sample.day.history.time[-1] for sample in days] == pytest.approx([DAY] * len(days))
    assert sum(sample.per_year for sample in days) == pytest.approx(365)
    assert sum(sample.per_year for sample in days if sample.day.usage.litres) == pytest.approx(288)


@pytest.mark.parametrize("caught", [Infeasible, InputError])
def test_evaluate_explains_trips_that_do_not_fit_in_a_day(caught):
    with pytest.raises(caught, match=r"9 trips of .* do not fit in a day\.\nLower duty\.trips_per_day"):
        codesign.evaluate("long-hauler", {"duty.trips_per_day": 9})


def test_a_search_passes_over_trips_that_do_not_fit_in_a_day(write):
    text = '[pack]\nseries = 177\nparallel = 5\n[search.space]\n"duty.trips_per_day" = [2, 4, 9]\n'
    study = codesign.run(write(text, "trips.toml"), trials=12, jobs=1)
    reasons = dict(zip(study.trials["duty.trips_per_day"], study.trials["reason"], strict=True))
    assert "do not fit in a day" in reasons[9]
    assert not reasons[2] and not reasons[4]
    assert set(study.front["duty.trips_per_day"]) <= {2, 4}
