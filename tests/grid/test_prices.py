import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import codesign
from codesign import InputError
from codesign.grid.prices import yesterday_repeats
from codesign.grid.site import Site

LAYOUTS = {
    "entsoe, newer": (
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)"\n'
        '"26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|DE-LU","Sequence Sequence 1","10"\n'
        '"26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|DE-LU","Sequence Sequence 2","99"\n'
        '"26/10/2025 02:00:00 (CET) - 26/10/2025 02:15:00 (CET)","BZN|DE-LU","Sequence Sequence 1","30"\n',
        "2025-10-26T00:45",
        "EUR",
    ),
    "entsoe, newer, one day in UTC": (
        '"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period (UTC)","Intraday Price (EUR/MWh)"\n'
        '"04/03/2025 00:00:00 - 04/03/2025 00:15:00","BZN|FR","Without Sequence","10","",""\n'
        '"04/03/2025 00:15:00 - 04/03/2025 00:30:00","BZN|FR","Without Sequence","30","",""\n',
        "2025-03-04T00:00",
        "EUR",
    ),
    "energinet, hourly": (
        "HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR\n2025-06-01 11:00;2025-06-01 13:00;DK1;30,0;4,0\n"
        "2025-06-01 11:00;2025-06-01 13:00;DK2;99,0;9,0\n2025-06-01 10:00;2025-06-01 12:00;DK1;10,0;1,3\n",
        "2025-06-01T10:00",
        "DKK",
    ),
    "energinet, quarter-hourly": (
        "TimeUTC,PriceArea,DayAheadPriceDKK\n2025-10-01T10:00:00,DK2,10\n2025-10-01T10:15:00,DK2,30\n",
        "2025-10-01T10:00",
        "DKK",
    ),
    "smard, older": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh];Belgien [€/MWh]\n01.07.2022;00:00;01:00;10,00;5,00\n"
        "01.07.2022;01:00;02:00;30,00;5,00\n",
        "2022-06-30T22:00",
        "EUR",
    ),
    "octopus": (
        "value_exc_vat,value_inc_vat,valid_from,valid_to\n2.8,3,2025-01-01T00:30:00Z,2025-01-01T01:00:00Z\n0.9,1,2025-01-01T00:00:00Z,2025-01-01T00:30:00Z\n",
        "2025-01-01T00:00",
        "GBP",
    ),
    "per kWh": (
        "time,price (EUR/kWh)\n2025-01-01T00:00+01:00,0.01\n2025-01-01T01:00+01:00,0.03\n",
        "2024-12-31T23:00",
        "EUR",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_publishers_layouts(write, layout):
    content, start, currency = LAYOUTS[layout]
    found = codesign.inspect("prices", write(content)).summary
    assert (found["rows"], found["start"][:16], found["mean_per_mwh"], found["currency"]) == (
        2,
        start,
        pytest.approx(20),
        currency,
    )


@pytest.mark.parametrize(("layout", "zone", "mean"), [("smard, older", "belgien", 5), ("energinet, hourly", "DK2", 99)])
def test_an_option_picks_the_zone(write, layout, zone, mean):
    assert codesign.inspect("prices", write(LAYOUTS[layout][0]), read={"zone": zone}).summary["mean_per_mwh"] == mean


def test_a_layouts_own_zone_outranks_the_option(write):
    found = codesign.inspect("prices", write(LAYOUTS["smard, older"][0]), read={"timezone": "Europe/London"})
    assert found.summary["start"].startswith("2022-06-30T22")


def series(write, *clocks):
    return write("time,price_per_mwh\n" + "".join(f"2025-01-06T{clock}Z,{10 * i}\n" for i, clock in enumerate(clocks)))


def test_hourly_and_quarter_hourly_rows_each_keep_their_length(write):
    plan = codesign.schedule(
        "leaf-v2g",
        {"prices.import_fee_per_mwh": 0},
        prices=series(write, "00:00", "01:00", "02:00", "02:15", "02:30", "02:45"),
    )
    assert plan.site["buy_per_mwh"].tolist() == pytest.approx([0] * 4 + [10] * 4 + [20, 30, 40, 50])


def test_a_gap_is_reported_and_filled_only_on_request(write):
    path = series(write, "00:00", "01:00", "04:00", "05:00")
    assert "2 h without a price" in codesign.inspect("prices", path).warnings[0]
    with pytest.raises(InputError, match="no price for 2025-01-06 02:00"):
        codesign.schedule("leaf-v2g", prices=path)
    assert any(
        "interpolated" in note
        for note in codesign.schedule("leaf-v2g", {"prices.fill_gaps": True}, prices=path).warnings
    )


def test_another_currency_needs_a_rate(write):
    with pytest.raises(InputError, match=r"prices.exchange_rates.GBP"):
        codesign.schedule("leaf-v2g", prices=write(LAYOUTS["octopus"][0]))


def test_a_tariff_follows_the_local_clock_through_a_25_hour_day():
    tariff = [{"price_per_mwh": 200}, {"price_per_mwh": 50, "start": "22:00", "end": "6:00"}]
    keys = {
        "prices.tariff": tariff,
        "prices.import_fee_per_mwh": 0,
        "depot.timezone": "Europe/Oslo",
        "depot.start": "2025-10-26",
        "depot.days": 1,
    }
    assert codesign.schedule("leaf-v2g", keys).site["buy_per_mwh"].round().tolist() == [50] * 7 + [200] * 16 + [50]


def test_a_dataframe_gives_prices_on_its_own_clock():
    time = pd.date_range("2025-01-06", periods=3, freq="h", tz="Europe/Oslo")
    prices = pd.DataFrame({"time": time, "price_per_mwh": [30.0, -5.5, 80.0]})
    site = codesign.schedule("leaf-v2g", {"prices.import_fee_per_mwh": 0}, prices=prices).site
    assert site["time"].iloc[0] == pd.Timestamp("2025-01-05 23:00Z")
    assert site["buy_per_mwh"].tolist() == pytest.approx([30, -5.5, 80])


def test_a_dataframe_of_prices_gets_a_files_checks():
    prices = pd.DataFrame({"time": pd.to_datetime(["2025-01-06 00:00Z"] * 2), "price_per_mwh": [1, 2]})
    with pytest.raises(InputError, match=r"DataFrame, row 1.*occurs twice"):
        codesign.schedule("leaf-v2g", prices=prices)


def test_synthetic_prices_are_labelled():
    plan = codesign.schedule("leaf-v2g", {"depot.days": 1, "depot.mode": "none"})
    assert any("synthetic" in note for note in plan.warnings)


def test_unpublished_prices_repeat_the_last_known_day():
    assert yesterday_repeats(np.arange(8), known=3, step=12 * 3600).tolist() == [0, 1, 2, 1, 2, 1, 2, 1]


@given(*[st.integers(-50, 50)] * 3, *[st.integers(0, 50)] * 4)
def test_the_meter_uses_as_much_solar_as_is_cheapest(price, other_price, fleet_kw, base, solar, most_in, most_out):
    buy, sell = max(price, other_price), min(price, other_price)
    load = base + fleet_kw
    allowed = [load - used for used in range(solar + 1) if -most_out <= load - used <= most_in]
    assume(allowed)
    values = (buy, sell, 0, base, solar, most_in, most_out, 0, 0)
    site = Site(np.array([0, 3600.0]), *(np.array([value]) for value in values))

    assert site.meter(np.array([fleet_kw]))[0] in allowed
    assert site.bill(np.array([fleet_kw])).energy == min(kw * (buy if kw > 0 else sell) for kw in allowed)
