import numpy as np
import pandas as pd
import pytest

import codesign


def discharge_and_charge(ohms=0.03):
    """A made-up 2 Ah cell that is emptied in pulses, and filled again."""
    time = np.arange(0, 14400, 10)
    current = np.where(time % 600 < 300, 0.0, np.where(time < 7200, 2.0, -2.0))
    voltage = 4.15 - np.cumsum(current) * 10 / 7200 - ohms * current
    return pd.DataFrame({"time_s": time, "current_a": current, "voltage_v": voltage})


def test_a_current_without_its_sign_writes_no_cell(tmp_path):
    test = discharge_and_charge()
    assert codesign.fit(test, pairs=1).summary["capacity_ah"] == pytest.approx(2, rel=0.01)
    with pytest.raises(codesign.InputError, match=r"(?s)misread.*never changes sign"):
        codesign.fit(test.assign(current_a=test["current_a"].abs()), pairs=1, out=tmp_path / "cell.toml")
    assert not list(tmp_path.iterdir())


def test_a_thermal_record_with_the_wrong_air_is_refused():
    test = discharge_and_charge()
    record = test.assign(temperature_c=25 + 0.1 * test["current_a"].abs(), ambient_c=25.0)
    record.loc[1:, "temperature_c"] -= 15
    with pytest.raises(codesign.InputError, match="misses its temperature"):
        codesign.fit(test, thermal=record, pairs=1)


def test_an_assumed_air_temperature_is_named():
    test = discharge_and_charge()
    check = test.assign(temperature_c=20.0)
    assert any("air is assumed" in note and "20.0 °C" in note for note in codesign.fit(test, check=check).warnings)
    assert not any("air is assumed" in note for note in codesign.fit(test, check=check.assign(ambient_c=20)).warnings)


def test_tests_of_one_name_keep_a_trace_each(tmp_path):
    tests = {tmp_path / folder / "hppc.csv": discharge_and_charge(ohms) for folder, ohms in (("a", 0.03), ("b", 0.032))}
    for path, test in tests.items():
        path.parent.mkdir()
        test.to_csv(path, index=False)
    traces = codesign.fit(list(tests), pairs=1).traces
    assert list(traces) == ["hppc.csv (fitted)", "hppc.csv, no. 2 (fitted)"]
    for trace, test in zip(traces.values(), tests.values(), strict=True):
        assert trace["voltage_v"].to_numpy() == pytest.approx(test["voltage_v"].to_numpy())
