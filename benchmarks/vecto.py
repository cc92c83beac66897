"""Our trucks beside VECTO's stored results, which are not shipped: python benchmarks/vecto.py FOLDER

The folder holds vecto/40t/, vecto/hybrid/, engines/ and routes/, with the files that docs/vecto.md credits.
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import codesign

GRAMS_PER_LITRE = 836
TRACTOR_CYCLES = {"Long_Haul.vdri": "long-haul-2015.vdri", "Regional_Delivery.vdri": "regional-2015.vdri"}
HYBRID_MASS_KG = 35_029
# What the hybrid's job and VECTO's source say, and its problem file leaves to our defaults. None is fitted.
HYBRID_AS_IN_ITS_JOB = {
    "vehicle.cross_wind_m_per_s": 2.535,  # as `import` gives it for a height of 4 m
    "vehicle.air_follows_climate": False,
    "vehicle.driver.overspeed_kmh": 2.5,
    "vehicle.gearbox.shift_s": 0,
    "vehicle.motor.continuous_pct": 100 * 600 / 900,
    "vehicle.motor.peak_s": 180,
}


class HybridRun(NamedTuple):
    """VECTO's stored result for its generic Group 5 hybrid on one cycle."""

    fuel_g_per_km: float
    drag_kwh: float
    brake_kwh: float
    engine_starts: int


HYBRID_RUNS = {
    "long-haul": HybridRun(257.2, 52.7, 6.5, 58),
    "regional": HybridRun(287.5, 45.7, 17.1, 72),
    "urban": HybridRun(483.5, 18.4, 94.2, 364),
}


def figures(summary: dict[str, float]) -> dict[str, float]:
    """A trip's summary in VECTO's terms."""
    return {
        "fuel_g_per_km": summary["fuel_l"] * GRAMS_PER_LITRE / summary["distance_km"],
        "engine_starts": summary["engine_starts_per_hour"] * summary["duration_s"] / 3600,
        **{name: summary[name] for name in ("drag_kwh", "brake_kwh", "driveline_loss_kwh", "duration_s")},
    }


def beside(ours: dict[str, float], theirs: dict[str, float]) -> dict[str, float]:
    """VECTO's figures, and by what percentage ours are higher."""
    return theirs | {f"{name}_pct": 100 * (ours[name] / value - 1) for name, value in theirs.items()}


def tractor_runs(data: Path) -> pd.DataFrame:
    """The 40 t job as imported, with the mass, rolling coefficient and auxiliary power of each stored run."""
    folder = data / "vecto" / "40t"
    with tempfile.TemporaryDirectory() as scratch:
        problem = codesign.load(codesign.import_vecto(folder / "40t_Long_Haul_Truck.vecto", scratch).file)
        rows = []
        for run in pd.read_csv(folder / "40t_Long_Haul_Truck.vsum").to_dict("records"):
            mass_kg = run["Mass [kg]"] + run["Loading [kg]"]
            keys = {
                "vehicle.mass_kg": mass_kg,
                "vehicle.rolling_coefficient": -run["Eroll [kWh]"] * 3600 / (mass_kg * 9.81 * run["distance [km]"]),
                "vehicle.auxiliary_kw": -run["Eaux [kWh]"] * 3600 / run["time [s]"],
            }
            route = folder / TRACTOR_CYCLES[run["Cycle [-]"]]
            theirs = {
                "fuel_g_per_km": run["FC-Map [g/km]"],
                "drag_kwh": -run["Eair [kWh]"],
                "brake_kwh": -run["Ebrake [kWh]"],
                "driveline_loss_kwh": -run["Etransm [kWh]"],
                "duration_s": run["time [s]"],
            }
            ours = figures(codesign.simulate(problem, keys, route=route).summary)
            rows.append({"cycle": route.stem, "mass_kg": mass_kg, **beside(ours, theirs)})
    return pd.DataFrame(rows)


def hybrid_run(data: Path, cycle: str, keys: dict[str, object]) -> dict[str, float]:
    """The Group 5 hybrid on one cycle, and what it saves over a diesel twin of the same mass."""
    problem = codesign.load(data / "vecto" / "hybrid" / "group5.toml", keys)
    route = data / "routes" / f"vecto-{cycle}.vdri"
    ours = figures(codesign.simulate(problem, route=route).summary)
    diesel_keys = {"control.strategy": "engine-only", "vehicle.mass_kg": HYBRID_MASS_KG}
    diesel = figures(codesign.simulate(problem, diesel_keys, route=route).summary)
    saving_pct = 100 * (1 - ours["fuel_g_per_km"] / diesel["fuel_g_per_km"])
    return beside(ours, HYBRID_RUNS[cycle]._asdict()) | {"saving_pct": saving_pct}


def main(data: Path) -> None:
    print(tractor_runs(data).round(2).to_string(index=False))
    for title, keys in {"as its problem file stands": {}, "as in its job": HYBRID_AS_IN_ITS_JOB}.items():
        runs = pd.DataFrame({cycle: hybrid_run(data, cycle, keys) for cycle in HYBRID_RUNS})
        print(f"\nThe hybrid, {title}\n{runs.T.round(2).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
