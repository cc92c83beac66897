"""The default study's time and memory, the coordinator's share of it, and what a second worker gives."""

import json
import sys
from typing import NamedTuple

from common import FOLDER, command, row

TRIALS = 500
MOST_OUTSIDE = 0.25  # the target for the share of the search that is spent outside `evaluate`


class Measured(NamedTuple):
    """One run of a study."""

    seconds: float  # of the whole command
    memory_mib: float  # of its largest process
    search_seconds: float
    share_outside_evaluate: float  # of the search


def study(trials: int, jobs: int) -> Measured:
    """Run long-hauler in a fresh folder."""
    out = FOLDER / f"{trials}-{jobs}"
    seconds, memory_mib, _ = command("run", "long-hauler", "--trials", trials, "--jobs", jobs, "--out", out)
    record = json.loads((out / "study.json").read_text())
    evaluating = sum(trial["seconds"] for trial in record["trials"]) / jobs
    return Measured(seconds, memory_mib, record["search_seconds"], 1 - evaluating / record["search_seconds"])


def outside_row(title: str, measured: Measured) -> None:
    share = measured.share_outside_evaluate
    row(title, f"{share:.0%}", "25 %", share < MOST_OUTSIDE)


command("evaluate", "long-hauler", "--set", "depot.mode=v2g")  # compiles the kernels
two_workers = study(TRIALS, jobs=2)
row(
    f"The default study, {TRIALS} trials",
    f"{two_workers.seconds:.0f} s, {two_workers.memory_mib:.0f} MiB a process",
    "about 60 s, 1 GiB",
    two_workers.seconds < 75 and two_workers.memory_mib < 1024,
)
outside_row("Its time outside `evaluate`", two_workers)

one_worker = study(TRIALS, jobs=1)
speedup = one_worker.search_seconds / two_workers.search_seconds
row("Two workers against one", f"{speedup:.2f} ×", "1.7 ×", speedup > 1.7)
coordinating = one_worker.share_outside_evaluate * one_worker.search_seconds / TRIALS
print(
    f"The coordinator takes {1e3 * coordinating:.1f} ms a trial, "
    f"so it is the limit at {1 / coordinating:.0f} trials a second"
)
if "--short" not in sys.argv:
    outside_row("Time outside `evaluate`, 5,000 trials", study(5000, jobs=2))
