import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign.battery.ageing.exposure import Exposure
from codesign.battery.ageing.history import History
from codesign.battery.ageing.interval import LifeRange
from codesign.battery.ageing.life_interval import life_range, loss_that_ends_duty
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import load_cell
from codesign.constants import DAY, HOUR, YEAR, ZERO_C
from codesign.errors import InputError

MEASURED = {"basis": "measured", "held_out_ratio": [0.8, 1.25], "years": 200, "soc_pct": [20, 80]}
# Made up: 1 % a year in the square root of time, and 20 % in 4,000 full cycles.
LAWS = {
    "calendar_law": {"form": "arrhenius-in-soc", "exponent": 0.5, "coefficients": {"prefactor": 0.01 / 365.25**0.5}},
    "cycle_law": {"form": "depth-and-rate", "exponent": 1, "coefficients": {"constant": 5e-5}},
    "tested_temperature_c": [10, 40],
    "tested_depth_pct": [40, 80],
    "tested_c_rate": 2,
    "calendar_evidence": MEASURED,
    "cycle_evidence": MEASURED | {"charge_c_rate": 0.5, "coldest_charge_c": 20, "full_cycles": 1e4},
}


@pytest.fixture
def cell_file(write):
    def cell_file(**ageing):
        cell = load_cell("nca-18650").model_dump(mode="json", exclude_none=True)
        return write(tomli_w.dumps(cell | {"ageing": LAWS | ageing}), "cell.toml")

    return cell_file


def days_of(depth=0.5, charge=0.4, discharge=1.0, celsius=25.0, soc=0.5, days=1):
    """One cycle a day, and then a rest."""
    hours = np.cumsum([0, depth / charge, depth / discharge])
    time = np.append((np.arange(days)[:, None] * DAY + hours * HOUR).ravel(), days * DAY)
    socs = soc + depth * np.append(np.tile([-0.5, 0.5, -0.5], days), -0.5)
    return History(time, socs, np.full(len(time), celsius + ZERO_C))


def log_of(history):
    columns = {"time_s": history.time, "soc_pct": 100 * history.soc, "temperature_c": history.kelvin - ZERO_C}
    return pd.DataFrame(columns)


def judged(cell, history, allowed_loss=None, **settings):
    """The life and the grades of a repeated history."""
    ageing = Ageing(load_cell(cell), AgeingSettings(**settings))
    cycles = history.cycles(repeating=True)
    rates = ageing.total_damage(history, cycles) / history.time[-1]
    exposure = Exposure(ageing)
    exposure.add(history, cycles)
    seconds = ageing.time_until(rates, allowed_loss) if allowed_loss else ageing.life(rates)
    years = min(seconds / YEAR, 100)
    return life_range(exposure, rates, years, allowed_loss), exposure.grades(years)


def width(life):
    return life.high_years / life.low_years


def years_to_lose(loss):
    """The root of 0.01·√t + 5e-5·(half a full cycle a day)·t = loss."""
    return np.roots([5e-5 * 0.5 * 365.25, 0.01, -loss]).max() ** 2


@pytest.mark.parametrize("loss", [0.2, 0.05])
def test_within_the_tests_a_lifes_interval_is_the_closed_form_of_the_held_out_error(cell_file, loss):
    life, grades = judged(cell_file(), days_of(), allowed_loss=loss)
    assert life == pytest.approx([years_to_lose(loss / ratio) for ratio in (1.25, 1, 0.8)], rel=2e-3)
    assert set(grades.values()) == {"measured"}


def test_a_life_that_resistance_ends_has_its_interval_from_resistance(cell_file):
    growth = {"form": "depth-and-rate", "exponent": 2, "coefficients": {"constant": 1e-6}}  # doubles in 1,000 cycles
    life, _ = judged(cell_file(cycle_law=LAWS["cycle_law"] | {"resistance": growth}), days_of())
    assert life == pytest.approx(2000 / 365.25 / np.sqrt([1.25, 1, 0.8]), rel=2e-3)


@pytest.mark.parametrize(
    ("duty", "calendar"),
    [
        ({"charge": 1.0}, "measured"),
        ({"discharge": 3.0}, "measured"),
        ({"celsius": 12.0}, "measured"),  # tested, but not for charging
        ({"celsius": 50.0}, "extrapolated"),
        ({"depth": 0.3}, "measured"),
        ({"depth": 0.4, "soc": 0.25}, "extrapolated"),  # which rests at 5 %
    ],
)
def test_leaving_the_tests_widens_the_interval_and_lowers_the_grade(cell_file, duty, calendar):
    life, grades = judged(cell_file(), days_of(**duty))
    tested_everywhere = {"soc_pct": [0, 100], "temperature_c": [0, 60]}
    vouched, _ = judged(
        cell_file(
            tested_depth_pct=[0, 100],
            tested_c_rate=5,
            calendar_evidence=MEASURED | tested_everywhere,
            cycle_evidence=MEASURED | tested_everywhere | {"charge_c_rate": 5, "full_cycles": 1e4},
        ),
        days_of(**duty),
    )
    assert life.years == pytest.approx(vouched.years) and width(life) > 1.01 * width(vouched)
    assert (grades["evidence"], grades["calendar_evidence"]) == ("extrapolated", calendar)


def test_more_throughput_than_was_tested_is_an_extrapolation(cell_file):
    within, _ = judged(cell_file(), days_of())
    beyond, grades = judged(cell_file(cycle_evidence=LAWS["cycle_evidence"] | {"full_cycles": 500}), days_of())
    assert width(beyond) > 1.1 * width(within)
    assert (grades["calendar_evidence"], grades["cycle_evidence"]) == ("measured", "extrapolated")


def test_a_search_finds_no_step_at_the_edge_of_the_tests_or_at_a_scale_of_one(cell_file):
    cell = cell_file()
    by_rate = [judged(cell, days_of(charge=rate))[0].low_years for rate in np.geomspace(0.48, 0.58, 21)]
    by_scale = [judged(cell, days_of(), cycle_scale=scale)[0].low_years for scale in (0.999, 1, 1.001)]
    assert by_rate[-1] < 0.97 * by_rate[0]
    assert max(np.abs(np.diff(np.log(lives))).max() for lives in (by_rate, by_scale)) < 0.01


def test_an_assumed_law_that_takes_little_widens_the_life_little(cell_file):
    faint = LAWS["calendar_law"] | {"coefficients": {"prefactor": 1e-6}}
    sure, _ = judged(cell_file(calendar_law=faint), days_of())
    unsure, grades = judged(cell_file(calendar_law=faint, calendar_evidence={}), days_of())
    assert grades["evidence"] == "assumed" and width(sure) < width(unsure) < 1.01 * width(sure)


@given(st.floats(0.02, 0.9), st.floats(0.2, 2), st.floats(-20, 50), st.sampled_from(["nca-18650", "nmc-50", "lco"]))
def test_the_interval_holds_the_life_both_held_and_extrapolated(depth, charge, celsius, cell):
    history = days_of(depth=depth, charge=charge, celsius=celsius)
    lives = [judged(cell, history, extrapolate=flag)[0] for flag in (False, True)]
    assert all(0 < one.low_years <= other.years <= one.high_years for one in lives for other in lives)


def test_the_gap_to_the_extrapolated_life_is_spanned_where_it_exceeds_any_stated_factor(cell_file):
    steep = LAWS["cycle_law"] | {"coefficients": {"per_depth": 0.1, "depth_power": 2}}
    cell, history = cell_file(cycle_law=steep), days_of(depth=0.08)
    held, extrapolated = (judged(cell, history, extrapolate=flag)[0] for flag in (False, True))
    assert extrapolated.low_years < held.years < extrapolated.years / 10 < held.high_years / 10


@pytest.mark.parametrize(
    ("settings", "calendar", "cycle"),
    [
        ({"cycle_law": "leaf"}, "measured", "assumed"),
        ({"cycle_law": "mine"}, "measured", "assumed"),
        ({"calendar_law": "nca"}, "assumed", "measured"),
        ({"calendar_scale": 1.5}, "assumed", "measured"),
        ({"cycle_life_file": "chart.csv"}, "measured", "datasheet"),
    ],
)
def test_a_cells_evidence_does_not_pass_to_another_law(cell_file, write, settings, calendar, cycle):
    codesign.cycle_law("mine")(lambda at: 5e-5)
    if "cycle_life_file" in settings:
        settings = {"cycle_life_file": write("dod_pct,cycles\n20,20000\n100,3000\n")}
    _, grades = judged(cell_file(), days_of(), **settings)
    assert (grades["calendar_basis"], grades["cycle_basis"], grades["evidence"]) == (calendar, cycle, "assumed")


@pytest.mark.parametrize(
    ("cell", "cycle"), [("lfp-250", "extrapolated"), ("leaf-62", "assumed"), ("lfp-1865140", "assumed")]
)
def test_a_law_without_a_held_out_error_is_never_graded_as_measured(cell, cycle):
    summary = codesign.age(cell, log_of(days_of(depth=0.9, days=5))).summary
    assert summary["cycle_evidence"] == cycle and summary["calendar_evidence"] != "measured"


def test_a_cell_file_from_before_the_evidence_keys_is_assumed(root):
    assert judged(root / "tests/formats/1/cell.toml", days_of())[1]["evidence"] == "assumed"


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ({"basis": "measured"}, "needs its held_out_ratio"),
        ({"held_out_ratio": [1.1, 1.5]}, "both sides of 1"),
        ({"temperature_c": [40, 10]}, "lower end first"),
        ({"soc_pct": [0, 120]}, "between 0 and 100"),
    ],
)
def test_evidence_that_cannot_be_true_is_refused(cell_file, evidence, words):
    with pytest.raises(InputError, match=words):
        load_cell(cell_file(cycle_evidence=evidence))


@pytest.mark.parametrize("start", [100, 90])
def test_a_logs_interval_is_the_held_out_error_on_what_the_log_itself_took(cell_file, start):
    cell = cell_file(cycle_evidence=LAWS["cycle_evidence"] | {"scatter_pct": 0.1})
    health = codesign.age(cell, log_of(days_of(days=200)), start_soh_pct=start)
    history, summary = health.history, health.summary
    lost = start - history["soh_pct"].to_numpy()
    assert history["soh_low_pct"].to_numpy() == pytest.approx(start - 1.25 * lost - 0.1)
    assert summary["soh_high_pct"] == pytest.approx(start - 0.8 * lost[-1] + 0.1)
    assert summary["life_low_years"] < summary["life_years"] < summary["life_high_years"]
    assert "90 % interval" in [trace.name for trace in health.plot().data]


def test_a_life_that_ends_within_the_log_has_its_ends_where_the_band_crosses_the_limit(cell_file):
    health = codesign.age(cell_file(), log_of(days_of(days=400)), ageing={"end_of_life_pct": 99})
    for edge in ("low", "high"):
        seconds = health.summary[f"life_{edge}_years"] * YEAR
        assert np.interp(seconds, health.history["time_s"], health.history[f"soh_{edge}_pct"]) == pytest.approx(99)


@pytest.mark.parametrize(
    ("ranges", "loss"), [((3, 1, -1), 0.15), ((5, 4, 3), 0.3), ((5, 3, 1), 0.25), ((1, 1, 1), 0.3)]
)
def test_the_loss_at_which_range_runs_out(ranges, loss):
    simulated = [(0.1 * step, {"range": margin}) for step, margin in enumerate(ranges)]
    assert loss_that_ends_duty(simulated, allowed_loss=0.3) == pytest.approx(loss)


def test_a_fleets_life_is_the_shortest_at_each_end():
    assert LifeRange.shortest([LifeRange(2, 9, 30), LifeRange(5, 8, 12)]) == (2, 8, 12)
