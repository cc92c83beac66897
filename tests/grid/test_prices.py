import pytest

import codesign
from codesign import InputError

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
