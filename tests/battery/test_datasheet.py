"""A cell from a datasheet: what it borrows, its limits, and its cycle life."""

import re

import numpy as np
import pandas as pd
import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import codesign
from codesign.battery.cell import PRESETS, load_cell
from codesign.battery.circuit import refresh, step_power
from codesign.battery.pack import Pack, PackSpec
from codesign.errors import InputError
from codesign.files.shipped import shipped


@pytest.fixture
def cell_file(tmp_path):
    def write(text):
        path = tmp_path / "mine.toml"
        path.write_text(text)
        return path

    return write


def rested(cell, celsius=25.0, parallel=1, **keys):
    pack = Pack(PackSpec(cell=cell, series=1, parallel=parallel, **keys))
    circuit, state = pack.electrics(), pack.state(0.5, celsius + 273.15)
    refresh(circuit, state)
    return circuit, state


@pytest.mark.parametrize("preset", shipped(PRESETS))
def test_a_cell_of_thrice_the_capacity_acts_as_three_in_parallel(cell_file, preset):
    lender = load_cell(preset)
    path = cell_file(f'like = "{preset}"\ncapacity_ah = {3 * lender.capacity_ah}')
    for watts in (lender.energy_kwh * 2e3, 1e9, -1e9):
        one = step_power(*rested(path), watts, 20.0, 0.0, 1.0)
        three = step_power(*rested(preset, parallel=3), watts, 20.0, 0.0, 1.0)
        assert (one.volts, one.bus_watts, one.heat) == pytest.approx((three.volts, three.bus_watts, 3 * three.heat))
    assert load_cell(path).mass_kg == pytest.approx(3 * lender.mass_kg)
    laws = load_cell(path).ageing
    assert laws.calendar_evidence.basis == laws.cycle_evidence.basis == "assumed"


def test_what_is_given_stays_and_the_rest_is_marked(cell_file):
    cell = load_cell(cell_file('like = "lfp-250"\ncapacity_ah = 100\nmass_kg = 2\nlimits.charge_a = 50'))
    assert (cell.name, cell.mass_kg, cell.limits.charge_a, cell.limits.discharge_a) == ("mine", 2, 50, 100)
    assert cell.sources["limits"].startswith("Given: charge_a. Borrowed from lfp-250 and scaled to 0.4 times")
    assert cell.sources["ageing"].startswith("Borrowed from lfp-250")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('like = "lfp250"', "lfp-250"),
        ('like = "lfp-250"\ncapacity_ah = "big"', "capacity_ah"),
        ('like = "lfp-250"\nlimits = 3', "limits"),
        ('like = "lfp-250"\nlimits.charge_amps = 3', "limits.charge_a"),
        ('like = "lfp-250"\nnominal_voltage_v = 3.7', "do not fit the curve"),
        ('like = "lfp-250"\nlimits.pulse_charge_a = 3', "must not be below charge_a"),
        ('like = "lfp-250"\nlimits.charge_temperature_c = [273, 318]', "in °C"),
        ('like = "lfp-250"\ncycle_life = [{ cycles = 900 }, { cycles = 800 }]', "the same depth"),
        ('like = "lfp-250"\ncycle_life = [{ cycles = 900 }, { cycles = 800, depth_pct = 50 }]', "rise with depth"),
        ('like = "lfp-250"\ncycle_life = [{ cycles = 900, c_rate = 50 }]', "more than the cell's 250 A"),
        ('like = "lfp-250"\nageing.calendar_scale = 9000\ncycle_life = [{ cycles = 900 }]', "calendar law alone"),
    ],
)
def test_a_faulty_file_is_explained(cell_file, text, message):
    with pytest.raises(InputError, match=message):
        load_cell(cell_file(text))


PULSED = """like = "lfp-250"
limits = { discharge_a = 100, charge_a = 50, pulse_discharge_a = 300, pulse_charge_a = 100, pulse_s = 30 }
"""
TABLE_CELL = """name = "table"
capacity_ah = 100
nominal_voltage_v = 3.2
mass_kg = 2
price_per_kwh = 80
limits = { voltage_min_v = 2.5, voltage_max_v = 3.65, discharge_a = 100, charge_a = 100 }
ocv = { soc_pct = [0, 100], voltage_v = [3.0, 3.4] }
circuit = { r0_mohm = 0.5 }
ageing = { calendar_law = "none", cycle_law = "table", depth_pct = [80], cycles = [3000] }
"""


def flat_out(circuit, state, watts, steps, dt=1.0):
    return np.array([step_power(circuit, state, watts, dt, 0.0, 1.0).current for _ in range(steps)])


@pytest.mark.parametrize(("watts", "pulse_a", "continuous_a"), [(1e9, 300, 100), (-1e9, -100, -50)])
@pytest.mark.parametrize("dt", [0.5, 10.0])
def test_a_pulse_lasts_its_time_and_returns_after_a_rest(cell_file, watts, pulse_a, continuous_a, dt):
    circuit, state = rested(cell_file(PULSED))
    steps = round(30 / dt)
    for _ in range(2):
        assert flat_out(circuit, state, watts, 2 * steps, dt) == pytest.approx(
            [pulse_a] * steps + [continuous_a] * steps
        )
        flat_out(circuit, state, 0.0, 1, 300.0)


@settings(max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.tuples(st.floats(-1500, 1500), st.floats(0.1, 60)), min_size=1, max_size=30))
def test_no_duty_heats_more_than_the_continuous_current_and_one_pulse(cell_file, duty):
    circuit, state = rested(cell_file(PULSED))
    excess_s = 0.0
    for watts, dt in duty:
        (current,) = flat_out(circuit, state, watts, 1, dt)
        excess_s = max(excess_s + ((current / (100 if current > 0 else 50)) ** 2 - 1) * dt, 0)
        assert -100 - 1e-9 <= current <= 300 + 1e-9
        assert excess_s <= (3**2 - 1) * 30 + 1e-6


def test_a_pulse_keeps_within_the_packs_own_limit(cell_file):
    assert flat_out(*rested(cell_file(PULSED), current_limit_a=150), 1e9, 1) == pytest.approx([150])


@pytest.mark.parametrize(
    ("celsius", "charges", "discharges"), [(-25, 0, 0), (-20, 0, 1), (4, 0, 1), (5, 1, 1), (45, 1, 1), (46, 0, 1)]
)
def test_no_current_flows_outside_the_windows(cell_file, celsius, charges, discharges):
    path = cell_file(
        'like = "lfp-250"\nlimits = { charge_temperature_c = [5, 45], discharge_temperature_c = [-20, 55] }'
    )
    currents = [flat_out(*rested(path, celsius), watts, 1)[0] for watts in (-1e9, 1e9)]
    assert (currents[0] < 0, currents[1] > 0) == (charges, discharges)


def cycled(cell, cycles, depth_pct=100, c_rate=1.0, temperature_c=25, charge_c_rate=None):
    hours = np.tile([depth_pct / 100 / c_rate, depth_pct / 100 / (charge_c_rate or c_rate)], cycles)
    soc_pct = np.append(100, np.tile([100 - depth_pct, 100], cycles))
    time_s = np.append(0, hours.cumsum()) * 3600
    return codesign.age(cell, pd.DataFrame({"time_s": time_s, "soc_pct": soc_pct, "temperature_c": temperature_c}))


@pytest.mark.parametrize("preset", shipped(PRESETS))
def test_each_test_of_the_datasheet_gives_its_cycle_life_back(cell_file, preset):
    points = [
        {"cycles": 4000, "c_rate": 0.5},
        {"cycles": 9000, "c_rate": 0.5, "depth_pct": 60},
        {"cycles": 3000, "c_rate": 1.0, "charge_c_rate": 0.5},
        {"cycles": 1500, "c_rate": 0.5, "temperature_c": 45},
    ]
    path = cell_file(tomli_w.dumps({"like": preset, "cycle_life": points}))
    for point in points:
        assert cycled(path, **point).summary["soh_pct"] == pytest.approx(80, abs=0.2)  # 1 % of the loss


def test_a_written_cell_keeps_its_anchors(cell_file):
    cell = load_cell(cell_file('like = "nca-18650"\ncycle_life = [{ cycles = 900, end_capacity_pct = 70 }]'))
    written = cell_file(tomli_w.dumps(cell.model_dump(mode="json", exclude_defaults=True)))
    assert cycled(written, 900).summary["soh_pct"] == pytest.approx(70, abs=0.3)
    assert load_cell(written).ageing.cycle_evidence.basis == "datasheet"


@pytest.mark.parametrize(
    "text",
    [
        TABLE_CELL,
        'like = "lfp-250"\ncycle_life = [{ cycles = 3000, depth_pct = 80 }]',
        'like = "lfp-1865140"\nageing = { cycle_law = "table", depth_pct = [80], cycles = [3000] }',
    ],
)
def test_one_point_is_enough_and_heat_and_frost_shorten_life(cell_file, text):
    path = cell_file(text)
    frozen, mild, hot = (cycled(path, 3000, 80, temperature_c=celsius) for celsius in (-25, 25, 45))
    assert mild.summary["soh_pct"] == pytest.approx(80, abs=0.2)
    assert max(frozen.summary["soh_pct"], hot.summary["soh_pct"]) < 75
    assert flat_out(*rested(path, -25), -1e9, 1) == [0]
    assert any("charging of" in line and "-25 °C" in line for line in frozen.warnings)
    assert not any("limits allow" in line for line in mild.warnings)


def test_the_template_loads_with_or_without_its_examples(tmp_path):
    path = codesign.init("cell", tmp_path)
    assert load_cell(path).limits == load_cell("lfp-26650").limits
    path.write_text(re.sub(r"^# (\w+ = |\[\[)", r"\1", path.read_text(), flags=re.MULTILINE))
    cell = load_cell(path)
    assert (cell.limits.pulse_discharge_a, len(cell.ageing.anchors)) == (40, 1)


def test_inspect_shows_the_datasheet_back_and_keeps_text_as_text(cell_file, tmp_path):
    path = cell_file(PULSED + 'name = "<img src=x>"\ncycle_life = [{ cycles = 4000 }]')
    summary = codesign.inspect("cell", path, out=tmp_path / "cell.html").summary
    assert summary["cycle_life"] == pytest.approx(4000, rel=0.005)
    page = (tmp_path / "cell.html").read_text("utf-8")
    assert "Borrowed from lfp-250" in page
    assert "<img src=x>" not in page


@pytest.mark.parametrize(("air_c", "heater_kw", "charges"), [(-25, 0, False), (-25, 2, True), (15, 0, True)])
def test_the_scheduler_does_not_charge_a_frozen_pack(cell_file, air_c, heater_kw, charges):
    time = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")
    stay = {"vehicle": "van", "arrival": time[1], "departure": time[20], "soc_arrival_pct": 30, "soc_departure_pct": 80}
    pack = {"pack.cell": str(cell_file(TABLE_CELL)), "pack.parallel": 1, "pack.thermal.heater_kw": heater_kw}
    plan = codesign.schedule(
        "leaf-v2g",
        pack | {"duty.ambient_c": air_c, "depot.mode": "smart"},
        prices=pd.DataFrame({"time": time, "price_per_mwh": 50.0}),
        sessions=pd.DataFrame([stay]),
    )
    said = " ".join(plan.warnings)
    assert (plan.table["soc_pct"].max() > 79) == charges
    assert ("too cold or hot to charge" in said) == (not charges)
    assert ("limits allow less current" in said) == (air_c < 0 and charges)
