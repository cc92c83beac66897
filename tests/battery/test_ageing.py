import numpy as np
import pandas as pd
import pytest
import rainflow as peer
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign.battery.ageing.damage import Damage, Effect
from codesign.battery.ageing.history import History
from codesign.battery.ageing.interval import LifeRange
from codesign.battery.ageing.life import Sample, follow_life
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.rainflow import count_cycles
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import PRESETS, load_cell
from codesign.battery.finance import Finance
from codesign.files.shipped import shipped
from codesign.problem.problem import pack_of

SERIES = st.lists(st.integers(-8, 8).map(float), max_size=60)
YEAR = 365 * 86400


def laws(cell, **settings):
    return Ageing(load_cell(cell), AgeingSettings(**settings))


def tally(cycles):
    totals = {}
    for size, mean, count in cycles:
        totals[size, mean] = totals.get((size, mean), 0) + count
    return {key: count for key, count in totals.items() if key[0]}


@given(SERIES.filter(lambda values: len(values) > 2))
def test_rainflow_agrees_with_the_rainflow_package(values):
    assert tally(codesign.rainflow(values).cycles.to_numpy().tolist()) == tally(
        cycle[:3] for cycle in peer.extract_cycles(values)
    )


@given(SERIES.filter(len))
def test_a_repeating_count_is_what_one_more_repeat_adds(values):
    closed = count_cycles(np.array(values), repeating=True)
    three, four = (count_cycles(np.tile(values, n)) for n in (3, 4))
    assert set(closed.share) <= {1.0}
    for power in (1, 2):
        assert closed.range**power @ closed.share == pytest.approx(
            four.range**power @ four.share - three.range**power @ three.share
        )


@pytest.mark.parametrize(
    ("values", "cycles"), [([], []), ([1], []), ([2, 2, 2], []), ([1, 3], [[2, 2, 0.5]]), ([1, 2, 2, 3], [[2, 2, 0.5]])]
)
def test_rainflow_of_short_flat_and_monotonic_series(write, values, cycles):
    assert codesign.rainflow(write("".join(f"{v}\n" for v in ["soc", *values]))).cycles.to_numpy().tolist() == cycles


def test_a_cycles_rate_is_weighted_by_throughput_not_by_time():
    history = History(np.array([0, 360, 36000, 36720.0]), np.array([0.5, 0.4, 0.4, 0.5]), np.full(4, 300.0))
    assert history.cycles(repeating=True).c_rate.tolist() == pytest.approx([0.75])


@pytest.mark.parametrize("name", shipped(PRESETS))
def test_no_law_heals_and_shallow_cycles_are_not_free(name):
    ageing, (depth, mean, kelvin) = laws(name), np.meshgrid([1e-3, 0.05, 0.5], [0.3, 0.5, 0.7], [250.0, 298, 330])
    stored = ageing.calendar_rate(np.linspace(0, 1, 11), np.array([240.0, 330]))
    assert (stored.capacity >= 0).all() and (stored.resistance >= 0).all()
    rates = ageing.cycle_rate(depth.ravel(), mean.ravel(), 1.0, kelvin.ravel())
    assert (rates.capacity > 0).all() and (rates.resistance >= 0).all()


def test_wear_is_held_at_the_shallow_edge_unless_extrapolated():
    held, free = (
        laws("nca-18650", extrapolate=flag).cycle_rate(np.array([0.05, 0.8]), 0.5, 1.0, 298.0).capacity
        for flag in (False, True)
    )
    assert held[0] == held[1] == free[1]
    assert 0.2 ** (1 / 0.699) / free == pytest.approx([478_000, 11_700], rel=0.01)


def test_a_datasheet_curve_is_a_law_by_miners_sum(write):
    ageing = laws("lco", cycle_life_file=write("DOD (%);Cycles\n100;1000\n50;4000\n20;25000\n"))
    depths = np.array([0.2, 0.35, 0.5, 1.0])
    assert 0.2 / (ageing.cycle_rate(depths, 0.5, 1.0, 298.0).capacity * depths) == pytest.approx(
        1000 / depths**2, rel=1e-3
    )


def test_life_matches_a_closed_form_and_names_its_limit():
    steady = follow_life(
        laws("leaf-62"), lambda health, growth: Sample(Damage(calendar=Effect(0.04 / (8 * YEAR))), {}, {})
    )
    assert (steady.years, steady.ended_by) == (pytest.approx(8), "capacity")
    quickening = follow_life(
        laws("leaf-62"), lambda health, growth: Sample(Damage(cycle=Effect(0.02 / health / YEAR)), {}, {})
    )
    assert quickening.years == pytest.approx((1 - 0.8**2) / 2 / 0.02, rel=3e-3)
    ranged = follow_life(
        laws("leaf-62"), lambda health, growth: Sample(Damage(cycle=Effect(0.02 / YEAR)), {}, {"range": health - 0.93})
    )
    assert (ranged.years, ranged.ended_by) == (pytest.approx(3.5), "range")


DAMAGES = st.lists(st.floats(0, 1), min_size=4, max_size=4).map(np.array)


@given(DAMAGES, DAMAGES, st.floats(0, 1))
def test_damage_adds_scales_and_interpolates_as_a_vector_does(first, second, weight):
    one, other = Damage.from_array(first), Damage.from_array(second)
    between = pytest.approx((1 - weight) * first + weight * second)
    assert sum([np.float64(2) * one, other / 4]).to_array() == pytest.approx(2 * first + second / 4)
    assert one.lerp(other, weight).to_array() == between
    assert Damage.interp(3 + weight, [3, 4], [one, other]).to_array() == between
    assert one.dot(other) == pytest.approx(first @ second)


@given(st.lists(st.tuples(st.floats(1, 1e6), st.floats(0, 1), st.floats(250, 330)), min_size=3), st.data())
def test_calendar_damage_does_not_depend_on_where_time_is_cut(steps, data):
    seconds, soc, kelvin = np.array(steps).T
    ageing, whole = laws("nmc111-18650"), History(np.cumsum(seconds), soc, kelvin)
    cut = data.draw(st.integers(1, len(steps) - 2))
    parts = [History(*(series[rows] for series in whole)) for rows in (slice(cut + 1), slice(cut, None))]
    together, apart = ageing.calendar_damage(whole).at(-1), sum(ageing.calendar_damage(p).at(-1) for p in parts)
    assert (apart.capacity, apart.resistance) == pytest.approx((together.capacity, together.resistance), 1e-9, 0)


def test_the_worth_of_damage_is_the_slope_of_a_closed_form():
    # Alone, a square-root calendar law ends at the damage 0.2². A little cycle loss x takes 0.4·x off that.
    worth = laws("leaf-62").life_per_damage(Damage(calendar=Effect(0.04 / (8 * YEAR))))
    assert (worth.calendar.capacity, worth.cycle.capacity) == pytest.approx((1 / 0.04, 0.4 / 0.04), rel=2e-3)
    assert worth.calendar.resistance == worth.cycle.resistance == 0


@given(st.floats(0.1, 100), st.floats(1, 60), st.floats(-30, 20), st.floats(0, 50))
def test_a_pack_is_never_sold_for_more_than_was_paid(life, service, price_change, discount):
    terms = Finance(service_years=service, pack_price_change_pct=price_change, discount_pct=discount)
    assert 1 + terms.renewals(life).net > 0  # so a dearer pack always costs more


def test_a_life_beyond_the_stated_age_earns_nothing_but_wear_keeps_a_price():
    terms = Finance(discount_pct=0, pack_price_change_pct=0)
    assert terms.renewals(20) == terms.renewals(100) == (0, 0.5)
    assert terms.value_of_life(100) == pytest.approx(1)


def test_lto_lasts_no_more_cycles_than_its_maker_claims():
    def full_cycles(keys):
        ageing = pack_of(codesign.load("long-hauler", {"pack.cell": "lto", **keys})).ageing
        return ageing.cycle_damage_at(0.2) / ageing.cycle_rate(np.array([0.05, 1]), 0.5, 3, 298.15).capacity

    assert full_cycles({}) == pytest.approx(20_000) and full_cycles({"pack.ageing.extrapolate": True}).min() > 40_000


def test_a_less_certain_life_costs_more():
    terms = Finance(discount_pct=0, pack_price_change_pct=0)
    sure, unsure = terms.expected_renewals(LifeRange.certain(10)), terms.expected_renewals(LifeRange(4, 10, 25))
    assert sure.net == 0 and unsure.net == pytest.approx(0.185 * (2 - 0.5) - 0.185 * 0.5)


def test_replacements_and_residual_value_by_hand():
    terms = Finance(service_years=10, discount_pct=5, pack_price_change_pct=0)
    assert terms.renewals(4) == pytest.approx((1.05**-4 + 1.05**-8, 0.5 * 1.05**-10))
    assert np.subtract(*terms.renewals(4.9999)) == pytest.approx(np.subtract(*terms.renewals(5.0001)), abs=1e-3)


def commute(days=730):
    time = pd.date_range("2023-01-01 07:00", periods=2 * days, freq="12h")
    wave = 12 + 10 * np.sin(np.arange(2 * days) / 116)
    return pd.DataFrame(
        {
            "time": time,
            "soc_pct": np.resize([85, 45], 2 * days),
            "temperature_c": wave,
            "odometer_km": 90.0 * np.arange(2 * days),
        }
    )


@pytest.mark.parametrize("cell", ["leaf-62", "leaf-40", "nmc111-18650", "lfp-250"])
def test_resampling_a_log_barely_moves_health_which_never_rises(write, cell):
    log = commute()
    coarse = codesign.age(cell, write(log.to_csv(index=False)))
    fine = codesign.age(cell, write(log.set_index("time").resample("1h").interpolate().to_csv()))
    assert fine.summary["soh_pct"] == pytest.approx(coarse.summary["soh_pct"], abs=0.05)
    assert (coarse.history["soh_pct"].diff().dropna() <= 0).all()
    assert sum(coarse.summary[key] for key in ("soh_pct", "calendar_loss_pct", "cycle_loss_pct")) == pytest.approx(100)


def test_the_odometer_adds_unseen_cycles_and_gaps_are_reported(write):
    log = commute().drop(range(100, 160))
    health = codesign.age("leaf-62", write(log.to_csv(index=False)))
    assert health.summary["full_cycles"] == pytest.approx(90 * 1459 * 0.18 / 61.81, rel=0.01)
    assert any("30.5 days" in note for note in health.warnings)
    assert health.summary["end_of_life_date"] > "2025" and health.summary["parking_lower"][1]["life_gain_years"] > 0


def test_recalibrating_recovers_a_known_pace_and_writes_a_cell(write, tmp_path):
    log = write(commute().to_csv(index=False))
    truth = codesign.age("leaf-62", log, ageing={"calendar_scale": 1.7}).history.iloc[100::200]
    measured = write(truth[["time", "soh_pct"]].to_csv(index=False), "soh.csv")
    fitted = codesign.age("leaf-62", log, measured=measured, recalibrate=True, out=tmp_path).summary
    assert (
        fitted["calendar_scale"] == pytest.approx(1.7, rel=0.01)
        and fitted["rmse_pct"] > 0.5 > 0.01 > fitted["rmse_calibrated_pct"]
    )
    assert codesign.age(tmp_path / "recalibrated.toml", log).summary["soh_pct"] == pytest.approx(fitted["soh_pct"])


@pytest.mark.parametrize("decimals", [0, 1])
def test_a_dense_log_of_rounded_soc_ages_like_the_exact_one(write, decimals):
    time = np.arange(0, 30_000, 2)
    soc = 20 + 60 * np.abs(time / 3600 % 2 - 1)
    exact, rounded = (
        codesign.age(
            "leaf-62", write("time_s,soc_pct\n" + "".join(f"{t},{s}\n" for t, s in zip(time, socs, strict=True)))
        )
        for socs in (soc, soc.round(decimals))
    )
    assert rounded.summary["cycle_loss_pct"] == pytest.approx(exact.summary["cycle_loss_pct"], rel=0.02)


def test_a_current_trace_ages_like_its_soc(write):
    time = np.arange(0, 40 * 86400, 60.0)
    current = np.where((time - 1) % 7200 < 3600, 1.6, -1.6) * (time > 0)
    trace = pd.DataFrame(
        {"time_s": time, "current_a": current, "soc_pct": 90 - np.cumsum(current) / 60 / 3.2 * 100, "temperature_c": 25}
    )
    by_soc = codesign.age("nca-18650", write(trace.to_csv(index=False))).summary
    by_current = codesign.age(
        "nca-18650", write(trace.drop(columns="soc_pct").to_csv(index=False)), start_soc_pct=90
    ).summary
    assert by_current["soh_pct"] == pytest.approx(by_soc["soh_pct"]) and by_soc["full_cycles"] == pytest.approx(
        240, rel=0.01
    )


def test_capacity_from_a_full_charge_is_net_of_auxiliaries(write):
    time = np.arange(0, 36001, 60.0)
    log = pd.DataFrame({"time_s": time, "soc_pct": time / 360, "current_a": -17, "voltage_v": 350, "auxiliary_kw": 0.1})
    found = codesign.age("leaf-62", write(log.to_csv(index=False))).summary["full_charge"]
    assert found["capacity_pct"] == pytest.approx(100 * (59.5 - 1) / 61.81, abs=0.01)
