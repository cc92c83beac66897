"""A trip's page shows the parts that its truck has."""

import pandas as pd
import pytest

import codesign
from codesign.report.trip_pages import _energy_rows, trace_figure, trip_page

SLOWING = pd.DataFrame({"time_s": [0, 100, 120, 200], "speed_kmh": [70.0, 70, 20, 20]})


@pytest.mark.parametrize(
    ("keys", "machines"),
    [
        ({"control.strategy": "engine-only"}, {"engine"}),
        ({}, {"engine", "motor"}),
        ({"vehicle.powertrain": "electric", "pack.parallel": 40}, {"motor"}),
    ],
)
def test_a_page_shows_what_the_truck_has_and_each_loss_once(tmp_path, keys, machines):
    path = tmp_path / "truck.toml"
    path.write_text("format = 1\n[pack]\nseries = 200\nparallel = 3\n")
    trip = codesign.simulate(path, keys, route=SLOWING)
    names = {line["name"] for line in trace_figure(trip.trace)["data"]}
    assert {"gear", "target speed", "braking"} <= names
    assert names & {"engine", "motor"} == machines
    assert ("Lowest SOC" in trip_page("A trip", trip)) == ("motor" in machines)
    summary = trip.summary
    supplied_kwh = summary["fuel_burnt_l"] * 42.7 * 0.836 / 3.6
    supplied_kwh += summary["battery_net_kwh_per_km"] * summary["distance_km"]
    assert _energy_rows(summary)[-1]["kWh"] == pytest.approx(supplied_kwh, rel=0.01)


def test_the_printed_summary_gives_the_driveline_loss_once(tmp_path, cli):
    path = tmp_path / "truck.toml"
    path.write_text('format = 1\n[control]\nstrategy = "engine-only"\n')
    SLOWING.to_csv(tmp_path / "route.csv", index=False)
    printed = cli("simulate", str(path), "--route", str(tmp_path / "route.csv")).stdout
    assert "driveline_loss" in printed and "gearbox_loss" not in printed
