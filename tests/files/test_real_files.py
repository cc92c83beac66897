"""Other people's files, against values that were computed without this product."""

import pytest

import codesign


@pytest.mark.parametrize(
    ("name", "rows", "start", "end", "mean", "note"),
    [
        ("entsoe-dk1-2024", 6647, "2023-12-31T23", "2024-10-03T21", 64.757, "left out"),
        ("entsoe-fr-2023", 8760, "2022-12-31T23", "2023-12-31T22", 96.856, "spring skips"),
        ("smard-2024", 8784, "2023-12-31T23", "2024-12-31T22", 78.512, "17 zones"),
        ("energinet-elspot", 11759, "2022-12-31T23", "2024-05-04T21", 570.956, ""),
    ],
)
def test_prices(data, name, rows, start, end, mean, note):
    found = codesign.inspect("prices", data / "prices" / f"{name}.csv")
    summary = found.summary
    assert (summary["rows"], summary["start"][:13], summary["end"][:13], summary["gaps"]) == (rows, start, end, 0)
    assert summary["mean_per_mwh"] == pytest.approx(mean, abs=1e-3)
    assert note in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fastsim-long-haul.csv", {"distance_km": 804.61, "duration_s": 83042, "climb_m": 800}),
        ("hwfet.csv", {"distance_km": 16.507, "duration_s": 765}),
        ("vecto-long-haul.vdri", {"distance_km": 100.185, "climb_m": 470, "stops": 5}),
        ("car-track.gpx", {"distance_km": 2.73, "duration_s": 514}),
    ],
)
def test_routes(data, name, expected):
    summary = codesign.inspect("route", data / "routes" / name).summary
    assert {key: summary[key] for key in expected} == pytest.approx(expected, rel=2e-3)


def test_leafspy(data):
    summary = codesign.inspect("log", data / "logs" / "leafspy-one-day.csv").summary
    found = [summary[key] for key in ("rows", "max_soc_pct", "min_soc_pct", "distance_km")]
    assert found == pytest.approx([243, 97.1, 61.0, 61], abs=0.05)


def test_a_leafspy_log_is_aged_from_the_health_that_it_reports(data):
    log = data / "logs" / "leafspy-one-day.csv"
    assert codesign.age("leaf-40", log).summary["soh_pct"] == pytest.approx(91.5, abs=0.1)
    assert codesign.age("leaf-40", log, start_soh_pct=100).summary["soh_pct"] > 99.5


def test_every_lab_file_reads_with_its_sign_found(data):
    for path in sorted((data / "cells").iterdir()):
        assert any("discharge is negative" in note for note in codesign.inspect("log", path).warnings), path
