"""Each command at its usual input and at ten times that, start-up included."""

import numpy as np
import pandas as pd
from common import FOLDER, command


def inputs(scale: int) -> dict[str, list[object]]:
    def save(name: str, **columns: object) -> str:
        pd.DataFrame(columns).to_csv(FOLDER / name, index=False, float_format="%.5f")
        return name

    second, hour = np.arange(9000 * scale), pd.date_range("2000-01-01", periods=87_600 * scale, freq="15min")
    route = save(
        "route.csv", time_s=second, speed_kmh=70 + 10 * np.sin(second / 90), grade_pct=2 * np.sin(second / 200)
    )
    day = save(
        "day.csv", time_s=second[: 3000 * scale], speed_kmh=70, grade_pct=2 * np.sin(second[: 3000 * scale] / 200)
    )
    wave = np.sin(np.arange(len(hour)) / 15)
    prices = save("prices.csv", time=hour[: 8760 * scale], price_per_mwh=80 + 60 * wave[: 8760 * scale])
    log = save("log.csv", time=hour, soc_pct=55 + 20 * wave, temperature_c=15)
    current = (second % 600 < 200) * 5.0 / scale
    test = save("test.csv", time_s=second, current_a=current, voltage_v=4.1 - np.cumsum(current) / 2e4 - 0.03 * current)
    return {
        "inspect prices": ["inspect", "prices", prices],
        "simulate": ["simulate", "long-hauler", "--route", route],
        "evaluate": ["evaluate", "long-hauler", "--route", day],
        "schedule": ["schedule", "leaf-v2g", "--set", f"depot.days={30 * scale}"],
        "age": ["age", "leaf-62", log],
        "rainflow": ["rainflow", log, "--json"],
        "fit": ["fit", test, "--out", "cell.toml"],
        "forecast": ["forecast", "nmc-21700", test, "--until", 1000 * scale],
        "run": [
            "run",
            "thesis-designs",
            "--set",
            "search.space.control.soc_gain={min=0.01,max=0.3}",
            "--trials",
            20 * scale,
        ],
    }


command("evaluate", "long-hauler")
usual, tenfold = ({name: command(*words) for name, words in inputs(scale).items()} for scale in (1, 10))
print("| command | usual | ten times the input |\n|---|---|---|")
for name in usual:
    print(
        f"| {name} | " + " | ".join(f"{run[name][0]:.1f} s, {run[name][1]:.0f} MiB" for run in (usual, tenfold)) + " |"
    )
