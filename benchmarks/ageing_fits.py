"""Held-out errors of ``fit-ageing``, from tests replayed through ``age`` as logs. Give it files of check-ups."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import codesign
from codesign.battery.cell import Cell

STRESSES = ["dod_pct", "temperature_c", "mean_soc_pct", "charge_c_rate", "discharge_c_rate"]


def log_of(
    days: float,
    efc: float,
    dod_pct: float,
    temperature_c: float,
    mean_soc_pct: float,
    charge_c_rate: float,
    discharge_c_rate: float,
) -> pd.DataFrame:
    """Triangular cycles, each followed by the rest that spreads them evenly over the days."""
    if not efc:
        return pd.DataFrame({"time_s": [0, days * 86400], "soc_pct": mean_soc_pct, "temperature_c": temperature_c})
    count = round(100 * efc / dod_pct)
    period = days * 86400 / count
    up, down = 36 * dod_pct / charge_c_rate, 36 * dod_pct / discharge_c_rate
    busy = min(up + down, 0.999 * period)
    up, down = up * busy / (up + down), down * busy / (up + down)
    time = (np.arange(count)[:, None] * period + [0, up / 2, up / 2 + down, busy]).ravel()
    soc = np.tile(mean_soc_pct + dod_pct * np.array([0, 0.5, -0.5, 0]), count)
    log = {"time_s": np.append(time, days * 86400), "soc_pct": np.append(soc, mean_soc_pct)}
    return pd.DataFrame(log).assign(temperature_c=temperature_c)


def aged(cell: str | Cell, test: pd.DataFrame) -> pd.DataFrame:
    """One test's check-ups with 75 % or more left, beside what ``age`` says of its log."""
    test = test[(test.days > 0) & (test.capacity_pct >= 75)]
    if test.empty:
        return test
    last = test.iloc[-1]
    history = codesign.age(cell, log_of(last.days, last.efc, *last[STRESSES])).history
    curves = history.filter(like="soh_")
    return test.assign(**{name: np.interp(test.days * 86400, history.time_s, curves[name]) for name in curves})


def aged_without_its_fold(checkups: pd.DataFrame, like: str) -> pd.DataFrame:
    """Every steady test by ``age``, with a cell whose laws and band were fitted to the other three folds alone."""
    steady = checkups[checkups.kind != "dynamic"]
    conditions = steady.groupby("condition")[STRESSES].first().sort_values(STRESSES, kind="stable").index
    parts = []
    for fold in range(4):
        unseen = steady.condition.isin(conditions[fold::4])
        cell = codesign.fit_ageing(steady[~unseen], like).cell
        parts += [aged(cell, test) for _, test in steady[unseen].groupby("test")]
    return pd.concat(parts)


def rmse(predicted: pd.DataFrame) -> float:
    """In points of capacity."""
    return float(np.sqrt(((predicted.soh_pct - predicted.capacity_pct) ** 2).mean()))


def share_in_band(predicted: pd.DataFrame) -> float:
    """The share of the check-ups that lie within their 90 % interval."""
    return float(predicted.capacity_pct.between(predicted.soh_low_pct, predicted.soh_high_pct).mean())


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        predicted = aged_without_its_fold(pd.read_csv(path), like="nca-18650")
        print(f"| {path.stem} | {rmse(predicted):.2f} | {share_in_band(predicted):.0%} |", flush=True)
