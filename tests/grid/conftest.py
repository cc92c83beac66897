import pandas as pd
import pytest

import codesign

START = pd.Timestamp("2025-01-06", tz="UTC")
PLAIN = {
    "prices.import_fee_per_mwh": 0,
    "prices.export_fee_per_mwh": 0,
    "depot.taper_from_pct": 100,
    "depot.verdict": False,
}


@pytest.fixture
def case(write):
    """Overrides of leaf-v2g for hourly prices, and sessions of (vehicle, hour in, hour out, SOC in, SOC due)."""

    def case(prices, sessions, **keys):
        def at(hours):
            return (START + pd.Timedelta(hours=hours)).isoformat()

        series = "time,price_per_mwh\n" + "".join(f"{at(i)},{price}\n" for i, price in enumerate(prices))
        stays = "".join(f"{name},{at(a)},{at(b)},{low},{due}\n" for name, a, b, low, due in sessions)
        files = {"prices.file": write(series, "prices.csv")}
        files["depot.sessions"] = write(
            "vehicle,arrival,departure,soc_arrival_pct,soc_departure_pct\n" + stays, "sessions.csv"
        )
        return codesign.load(
            "leaf-v2g", PLAIN | files | {name.replace("__", "."): value for name, value in keys.items()}
        )

    return case
