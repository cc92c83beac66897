"""The verbs that take a problem: a ``Problem``, a TOML file, or a shipped problem's name."""

import contextlib
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from codesign.errors import Infeasible, InputError, nearest
from codesign.files.source import Source, shipped
from codesign.files.write import Output
from codesign.problem.problem import Problem, file_keys, files_of, load

if TYPE_CHECKING:
    from codesign.grid.schedule import Schedule
    from codesign.lifetime.outcome import Evaluation
    from codesign.lifetime.trips import Simulation
    from codesign.search.run import Study

Given = str | Path | Problem
Overrides = Mapping[str, Any] | None
Place = str | Path | None


@dataclass(frozen=True)
class Comparison:
    """A row for each case."""

    table: pd.DataFrame
    warnings: list[str]


def _output(out: str | Path, problem: Problem, *names: str) -> Output:
    folder = Output(out, files_of(problem).paths)
    folder.reserve(*names)
    return folder


def run(
    problem: Given,
    overrides: Overrides = None,
    *,
    trials: int | None = None,
    jobs: int | None = None,
    seed: int | None = None,
    solver: str | Path = "default",
    out: Place = None,
    scheduler: str | None = None,
    storage: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> "Study":
    """Search for the front. With ``out``, the study is kept there and goes on from what is there.

    ``progress`` is called with the number of trials wanted, each time that one is done. Raises ``Infeasible`` if no
    design is feasible.
    """
    from codesign.report.study_files import STUDY_FILES, set_aside_other_study, write_study
    from codesign.search.profile import highs_overrides, load_profile
    from codesign.search.run import RECORD, run_study
    from codesign.search.space import Space
    from codesign.search.store import JOURNAL, folder_lock

    profile = load_profile(solver, trials=trials, jobs=jobs, seed=seed, scheduler=scheduler, storage=storage)
    loaded = load(problem, {**highs_overrides(profile), **(overrides or {})})
    Space(loaded)
    with contextlib.nullcontext(str(out)) if out else tempfile.TemporaryDirectory() as place:
        folder = _output(place, loaded, JOURNAL, *STUDY_FILES)
        with folder_lock(folder.folder):
            study = run_study(loaded, profile, folder.folder, lambda: progress(profile.trials) if progress else None)
            if out:
                set_aside_other_study(folder, study.record["name"])
                folder.json(RECORD, study.record)
                write_study(study, folder)
    if not study.record["front"]:
        reasons = Counter(trial["reason"] for trial in study.record["trials"]).most_common(3)
        raise Infeasible(
            f"none of the {len(study.record['trials'])} designs is feasible. For example: "
            + "; ".join(r for r, _ in reasons)
        )
    return study


def rebuild_report(folder: str | Path) -> "Study":
    """Write a stored study's report and exports again, without searching."""
    from codesign.report.study_files import write_study
    from codesign.search.run import Study
    from codesign.search.store import folder_lock

    study = Study.read(folder)
    if not study.record["front"]:
        raise Infeasible(f"{folder} holds no feasible design; its trials.csv gives the reasons")
    with folder_lock(Path(folder)):
        write_study(study, Output(folder))
    return study


def _write_new(path: Path, text: str) -> Path:
    if path.exists():
        raise InputError(f"{path}: this file exists already.\nMove it away, or choose another name with --out.")
    return Output(path.parent).write(path.name, text)


def export_design(folder: str | Path, trial: int, out: Place = None) -> Path:
    """Write one design of a stored study as a new problem file."""
    from codesign.report.study_files import design_toml
    from codesign.search.run import Study

    return _write_new(Path(out or Path(folder) / f"design-{trial}.toml"), design_toml(Study.read(folder), trial))


def init(name: str, out: Place = None) -> Path:
    """Copy a shipped problem to a new file, to edit."""
    problems = shipped("problems")
    if name not in problems:
        raise InputError(f"{name}: there is no such shipped problem.\n{nearest(name, problems)}")
    path = Path(out or ".")
    return _write_new(path if path.suffix else path / f"{name}.toml", Source.read(problems[name]).text())


def evaluate(problem: Given, overrides: Overrides = None) -> "Evaluation":
    """One design over its life. Raises ``Infeasible`` if it cannot do its duty at all."""
    from codesign.lifetime import evaluate as study

    return study.evaluate(load(problem, overrides))


def simulate(problem: Given, overrides: Overrides = None, *, route: Place = None, out: Place = None) -> "Simulation":
    """One trip."""
    from codesign.lifetime.trips import simulate_trip

    loaded = load(problem, {**file_keys(route=route), **(overrides or {})})
    folder = out and _output(out, loaded, "trace.csv", "trip.html")
    trip = simulate_trip(loaded)
    if folder:
        from codesign.report.trip_pages import trip_page

        folder.csv("trace.csv", trip.trace, 9)
        folder.write("trip.html", trip_page(loaded.title, trip))
    return trip


def compare(problem: Given, overrides: Overrides = None, *, route: Place = None) -> Comparison:
    """The four controllers on one trip, at equal final SOC."""
    from codesign.lifetime.trips import compare_strategies

    return Comparison(*compare_strategies(load(problem, {**file_keys(route=route), **(overrides or {})})))


def sweep(
    problem: Given,
    vary: Mapping[str, Sequence[Any]],
    overrides: Overrides = None,
    *,
    life: bool = False,
    out: Place = None,
) -> Comparison:
    """One trip, or with ``life`` a whole life, for every combination of some keys' values."""
    from codesign.report.trip_pages import sweep_page
    from codesign.search.sweep import sweep_keys

    loaded = load(problem, overrides)
    folder = out and _output(out, loaded, "sweep.csv", "sweep.html")
    result = Comparison(*sweep_keys(loaded, vary, life))
    if folder:
        folder.csv("sweep.csv", result.table, 9)
        folder.write("sweep.html", sweep_page(loaded.title, list(vary), result.table, result.warnings))
    return result


def schedule(
    problem: Given,
    overrides: Overrides = None,
    *,
    prices: Place = None,
    sessions: Place = None,
    solver: str | Path = "default",
    out: Place = None,
) -> "Schedule":
    """Plan charging and V2G, and replay the plan and its baselines through the ageing law."""
    from codesign.grid.schedule import make_schedule
    from codesign.lifetime.depot import Depot
    from codesign.report.schedule_page import SCHEDULE_FILES, write_schedule
    from codesign.search.profile import highs_overrides, load_profile

    given = {**file_keys(prices=prices, sessions=sessions), **(overrides or {})}
    loaded = load(problem, highs_overrides(load_profile(solver)) | given)
    folder = out and _output(out, loaded, *SCHEDULE_FILES)
    depot = Depot(loaded)
    fleet = depot.vehicles(dict.fromkeys(depot.groups, loaded.depot.health_pct / 100))
    result = make_schedule(depot.planner([vehicle for _, vehicle in fleet]), loaded.depot)
    notes = list(depot.notes)
    if loaded.depot.mode == "none":
        notes.append("depot.mode is none, so vehicles charge on arrival. Set it to smart or v2g for a plan.")
    result = replace(
        result,
        summary=result.summary | {"currency": loaded.economics.currency},
        warnings=notes + result.warnings,
    )
    if folder:
        write_schedule(result, folder, loaded.title, loaded.economics.currency)
    return result
