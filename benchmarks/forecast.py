"""Fits and forecasts of a measured cell, whose data is not shipped: python benchmarks/forecast.py FOLDER

The folder holds cells/, with the Panasonic files that docs/benchmarks.md credits.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from real_data import show

import codesign

PULSE_TESTS = ("hppc-25c", "hppc-10c")
DRIVE_CYCLES = ("hwfet-25c", "us06-25c", "mixed1-25c", "us06-10c", "mixed1-10c")


def files(data: Path, *names: str) -> list[Path]:
    return [data / "cells" / f"pan18650pf-{name}.csv" for name in names]


def backtests(data: Path, thermal: tuple[str, ...]) -> None:
    """Fit the cell, with its thermal values from the ``thermal`` cycles, then predict and forecast every cycle."""
    fit = codesign.fit(files(data, *PULSE_TESTS), thermal=files(data, *thermal), check=files(data, *DRIVE_CYCLES))
    predictions = [test for test in fit.summary["tests"] if test["role"] == "unseen"]
    print(f"\nThermal values: {', '.join(thermal) or 'assumed'}")
    show("cycle", "mV", "K", "end K", "mean load", "holds %", "width K", "end time, s", "mean load", "holds %")
    unseen = []
    for name, path, predicted in zip(DRIVE_CYCLES, files(data, *DRIVE_CYCLES), predictions, strict=True):
        forecasts = codesign.forecast(fit.cell, path, backtest=True)
        backtest = forecasts.summary["backtest"]
        show(
            name,
            predicted["rmse_mv"],
            predicted["rmse_k"],
            backtest["temperature_rmse_c"],
            backtest["baseline_temperature_rmse_c"],
            backtest["temperature_coverage_pct"],
            (forecasts.history["end_temperature_high_c"] - forecasts.history["end_temperature_low_c"]).median(),
            backtest["time_rmse_s"],
            backtest["baseline_time_rmse_s"],
            backtest["time_coverage_pct"],
        )
        if name not in thermal:
            unseen.append(backtest)
    together = pd.DataFrame(unseen)
    for quantity in ("temperature", "time"):
        held_pct = np.average(together[f"{quantity}_coverage_pct"], weights=together["forecasts"])
        print(f"The {quantity} interval holds in {held_pct:.1f} % of {together['forecasts'].sum()} unseen forecasts.")


def from_half_a_log(data: Path) -> None:
    """The end temperature of HWFET, from the pulse tests and the first half of its log."""
    cell = codesign.fit(files(data, *PULSE_TESTS)).cell
    (log,) = files(data, "hwfet-25c")
    truth = codesign.forecast(cell, log, backtest=True).summary["backtest"]
    halves = {"discharge": truth["true_end_time_s"] / 2, "file": pd.read_csv(log)["Time"].max() / 2}
    for whole, until_s in halves.items():
        forecast_c = codesign.forecast(cell, log, until_s=until_s).summary["end_temperature_c"]
        print(f"Half of the {whole}, {until_s:.0f} s: {forecast_c - truth['true_end_temperature_c']:+.2f} K")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    backtests(folder, thermal=("us06-25c",))
    backtests(folder, thermal=())
    from_half_a_log(folder)
