"""Small made-up inputs, as DataFrames."""

import numpy as np
import pandas as pd
import pytest

from codesign.validation.check import Check, Kind


@pytest.fixture
def quick_checks(monkeypatch):
    """Stands in for the published results, which tests/cli recomputes in full."""
    checks = [
        Check("made up", "close", 10, 10.5, Kind.PEER, tolerance=1),
        Check("made up", "exact", 3, 3, Kind.PEER, tolerance=0),
        Check("made up", "only shown", 1, 2, Kind.PEER),
    ]
    monkeypatch.setattr("codesign.validation.summary.all_checks", lambda: checks)
    return checks


@pytest.fixture
def route():
    time_s = np.arange(601)
    return pd.DataFrame({"time_s": time_s, "speed_kmh": (70 * np.sin(np.pi * time_s / 600)).round(2)})


@pytest.fixture
def prices():
    hours = pd.date_range("2025-04-07", periods=48, freq="h", tz="Europe/Amsterdam")
    return pd.DataFrame({"time": hours, "price_per_mwh": 40.0 + 7.5 * hours.hour})


@pytest.fixture
def sessions():
    arrival = pd.to_datetime(["2025-04-07 17:00", "2025-04-07 19:30"]).tz_localize("Europe/Amsterdam")
    return pd.DataFrame(
        {
            "vehicle": ["van", "car"],
            "arrival": arrival,
            "departure": arrival + pd.Timedelta(hours=12),
            "soc_arrival_pct": [30, 45],
            "soc_departure_pct": [80, 70],
        }
    )


@pytest.fixture
def climate():
    return pd.DataFrame({"temperature_c": [1, 2, 5, 9, 13, 16, 18, 18, 14, 10, 5, 2]})


@pytest.fixture
def usage():
    hours = pd.date_range("2024-01-01", periods=24 * 60, freq="h", tz="UTC")
    return pd.DataFrame({"time": hours, "soc_pct": 90 - 2 * hours.hour, "temperature_c": 20.0})


@pytest.fixture
def measured():
    return pd.DataFrame({"date": pd.to_datetime(["2024-01-20", "2024-02-25"]), "soh_pct": [99.4, 98.9]})


@pytest.fixture
def charge():
    """A LEAF's pack of 96 cells, charged at 16 A for ten hours."""
    time_s = np.arange(0, 36_001, 60)
    return pd.DataFrame({"time_s": time_s, "current_a": -16.0, "voltage_v": (300 + time_s / 350).round(2)})


@pytest.fixture
def pulses():
    """A 30 mΩ cell that warms as it is discharged in pulses."""
    time_s = np.arange(1200)
    current_a = np.where(time_s % 120 < 60, 0.0, 6.0)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "current_a": current_a,
            "voltage_v": (4.2 - current_a.cumsum() / 3600 - 0.03 * current_a).round(4),
            "temperature_c": (29 - 4 * np.exp(-time_s / 400)).round(2),
        }
    )
