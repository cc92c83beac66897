"""A cell from a datasheet: what it borrows, its limits, and its cycle life."""

import pytest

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
    ],
)
def test_a_faulty_file_is_explained(cell_file, text, message):
    with pytest.raises(InputError, match=message):
        load_cell(cell_file(text))
