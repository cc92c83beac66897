"""The default study's time and memory, the coordinator's share of it, and what a second worker gives."""

import json
import sys

from common import FOLDER, command, row


def study(trials: int, jobs: int) -> tuple[float, float, float, float]:
    """The whole command's seconds and MiB; and the search's seconds, with the share of them outside evaluate."""
    out = FOLDER / f"{trials}-{jobs}"
    seconds, memory, _ = command("run", "long-hauler", "--trials", trials, "--jobs", jobs, "--out", out)
    record = json.loads((out / "study.json").read_text())
    inside = sum(trial.get("seconds", 0) for trial in record["trials"]) / jobs
    return seconds, memory, record["search_seconds"], 1 - inside / record["search_seconds"]


command("evaluate", "long-hauler", "--set", "depot.mode=v2g")
seconds, memory, two, outside = study(500, 2)
row(
    "The default study, 500 trials",
    f"{seconds:.0f} s, {memory:.0f} MiB a process",
    "about 60 s, 1 GiB",
    seconds < 75 and memory < 1024,
)
row("Its time outside `evaluate`", f"{outside:.0%}", "25 %", outside < 0.25)
_, _, one, alone = study(500, 1)
row("Two workers against one", f"{one / two:.2f} ×", "1.7 ×", one > 1.7 * two)
print(
    f"The coordinator takes {2 * alone * one:.1f} ms a trial, so it is the limit at {500 / (alone * one):.0f} "
    "trials a second"
)
if "--short" not in sys.argv:
    outside = study(5000, 2)[3]
    row("Time outside `evaluate`, 5,000 trials", f"{outside:.0%}", "25 %", outside < 0.25)
