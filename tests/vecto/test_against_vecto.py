"""Our trucks against VECTO's stored results. The tolerances were set before any run, and nothing is fitted to them."""

import runpy

import pytest


@pytest.fixture(scope="module")
def benchmark_module(root):
    return runpy.run_path(str(root / "benchmarks" / "vecto.py"))


@pytest.fixture(scope="module")
def tractor_runs(benchmark_module, data):
    return benchmark_module["tractor_runs"](data)


@pytest.mark.parametrize(("cycle", "fuel_pct"), [("long-haul-2015", 2), ("regional-2015", 3)])
@pytest.mark.parametrize("loading", range(3), ids=["empty", "reference", "full"])
def test_the_imported_tractor_agrees_in_fuel_drag_and_braking(tractor_runs, cycle, fuel_pct, loading):
    run = tractor_runs[tractor_runs["cycle"] == cycle].iloc[loading]
    assert abs(run["fuel_g_per_km_pct"]) <= fuel_pct
    assert abs(run["drag_kwh_pct"]) <= 3
    assert abs(run["brake_kwh_pct"]) <= 20


def misses(reason):
    return pytest.mark.xfail(strict=True, raises=AssertionError, reason=f"{reason}; see docs/vecto.md")


@pytest.mark.parametrize(
    "cycle",
    [
        "long-haul",
        pytest.param("regional", marks=misses("VECTO adds fuel for stops and starts, and recovers less")),
        pytest.param("urban", marks=misses("VECTO adds fuel for stops and starts, and recovers less")),
    ],
)
def test_the_hybrids_fuel_is_within_three_percent(benchmark_module, data, cycle):
    run = benchmark_module["hybrid_run"](data, cycle, benchmark_module["HYBRID_AS_IN_ITS_JOB"])
    assert abs(run["fuel_g_per_km_pct"]) <= 3
