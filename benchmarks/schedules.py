"""The scheduler beside PyPSA with HiGHS, and at scale. Prices are the synthetic series, and fleets are random."""

import json
import logging
import warnings

import numpy as np
import pandas as pd
import pypsa
from common import FOLDER, best_of, command, once, row

import codesign
from codesign.lifetime.depot import Depot

HEADER = ["vehicle", "arrival", "departure", "soc_arrival_pct", "soc_departure_pct"]
START = pd.Timestamp("2025-01-06", tz="UTC")


def sessions(name: str, rows: list[tuple[str, float, float, float, float]]) -> str:
    frame = pd.DataFrame(rows, columns=HEADER)
    for column in HEADER[1:3]:
        frame[column] = (START + pd.to_timedelta(frame[column], "h")).dt.round("min")
    frame.to_csv(FOLDER / name, index=False)
    return str(FOLDER / name)


def beside_pypsa(hours: int) -> float:
    """How many times quicker one wear-free solve is. Both sides start from a built model and new prices."""
    keys = {"prices.import_fee_per_mwh": 0, "prices.export_fee_per_mwh": 0, "depot.taper_from_pct": 100}
    keys |= {
        "depot.reserve_soc_pct": 0,
        "depot.max_soc_pct": 100,
        "depot.sessions": sessions("one.csv", [("car", 0, hours, 50, 50)]),
    }
    planner = Depot(codesign.load("leaf-v2g", keys)).planner()
    planner.site.buy[:] = planner.site.sell[:] = np.abs(planner.site.buy)
    kwh, network = planner.vehicles[0].kwh, pypsa.Network(snapshots=range(hours))
    network.add("Bus", "site")
    network.add("Generator", "grid", bus="site", p_nom=100, p_min_pu=-1, marginal_cost=planner.site.buy)
    store = {"efficiency_store": 0.92, "efficiency_dispatch": 0.92, "state_of_charge_initial": kwh / 2}
    final = np.append(np.full(hours - 1, np.nan), kwh / 2)
    network.add("StorageUnit", "car", bus="site", p_nom=10, max_hours=kwh / 10, state_of_charge_set=final, **store)
    theirs = best_of(2, lambda: network.optimize(log_to_console=False, progress=False))
    assert abs(planner.costs(planner.flat(True, 0.0).plan)["energy_cost"] - network.objective) < 0.01
    return theirs / best_of(5, lambda: planner.flat(True, 0.0))


def fleet(count: int, verdict: bool = False) -> tuple[float, float, float]:
    random = np.random.default_rng(0).uniform
    rows = [
        (f"v{v}", day + random(12, 20), day + random(28, 36), random(25, 50), random(75, 90))
        for v in range(count)
        for day in (0, 24)
    ]
    keys = ["depot.step_minutes=15", f"depot.import_limit_kw={22 * count}", f"depot.verdict={verdict}"]
    seconds, memory, out = command(
        "schedule", "depot", "--sessions", sessions("fleet.csv", rows), "--json", *(f"--set={key}" for key in keys)
    )
    return seconds, memory, json.loads(out)["gap_pct"]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    for name, hours, target in (("A week", 168, 20), ("A year", 8760, 1)):
        ratio = beside_pypsa(hours)
        row(f"{name} for one vehicle, without wear", f"{ratio:.3g} × PyPSA", f"{target} ×", ratio >= target)
    seconds = once(lambda: codesign.schedule("leaf-v2g", {"depot.foresight": "rolling", "depot.days": 365}))
    row("A rolling year with wear, baselines and verdict", f"{seconds:.0f} s", "30 s", seconds < 30)
    hundred, _, gap = fleet(100)
    row("100 vehicles, 48 h at 15 minutes, with baselines", f"{hundred:.0f} s, gap {gap:.2f} %", "30 s", hundred < 30)
    seconds = fleet(100, verdict=True)[0]
    row("The same, with the verdict's two more plans", f"{seconds:.0f} s", "30 s", seconds < 30)
    seconds, memory, gap = fleet(1000)
    found = f"{seconds / hundred:.1f} × that, {memory:.0f} MiB, gap {gap:.2f} %"
    row("1,000 vehicles", found, "15 ×, 4 GiB, 1 %", seconds < 15 * hundred and memory < 4096 and gap < 1)
