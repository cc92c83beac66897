"""A whole study: search, front, recommendations and what the report needs, as one stored record."""

import importlib.metadata
import json
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna
import pandas as pd

from codesign.errors import InputError
from codesign.files.schema import FORMAT, check_format
from codesign.files.source import Source
from codesign.files.write import plain
from codesign.lifetime.economics import payback_years
from codesign.lifetime.evaluate import baseline_of
from codesign.problem.problem import Problem, fingerprint, pack_of
from codesign.search.front import convergence, front_of, hypervolume, importance, knee_of, points_of, reference_point
from codesign.search.profile import Profile
from codesign.search.sampling import objective_values, screened, search
from codesign.search.space import Design, Space
from codesign.search.store import Store, design_key
from codesign.search.uncertainty import assess
from codesign.search.workers import Record, Work, workers

MODEL_REVISION = 1  # raise this with any change that moves a metric, so that old trials are not mixed in
RECORD = "study.json"
_MOST_DETAILS = 150
_SUMMARY = (
    "trials_simulated",
    "trials_reused",
    "hypervolume",
    "seed",
    "seconds",
    "engine_only",
    "picks",
    "uncertainty",
)
_LIBRARIES = ("powertrain-codesign", "numpy", "scipy", "numba", "optuna", "pyomo", "highspy")


@dataclass(frozen=True)
class Study:
    """A finished search. ``record`` is what ``study.json`` holds."""

    record: dict[str, Any]
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, folder: str | Path) -> "Study":
        """The study that a run left in a folder."""
        source = Source.read(Path(folder) / RECORD)
        try:
            record = json.loads(source.text())
            check_format(record, source.name)
            study = cls(record)
            study.summary  # noqa: B018
        except (json.JSONDecodeError, RecursionError, AttributeError, KeyError, TypeError, IndexError):
            raise InputError(f"{source.name}: this is not a whole study.\nRun the search again; it resumes.") from None
        return study

    def _rows(self, numbers: list[int]) -> list[dict[str, Any]]:
        trials = self.record["trials"]
        return [
            {"trial": n, **trials[n]["design"], **trials[n]["metrics"], "life_ended_by": trials[n].get("ended_by", "")}
            for n in numbers
        ]

    @property
    def front(self) -> pd.DataFrame:
        """The best trade-offs, cheapest first: searched keys by dotted path, and metrics."""
        return pd.DataFrame(self._rows(self.record["front"]))

    @property
    def trials(self) -> pd.DataFrame:
        """Every design tried. One that was rejected unsimulated has a reason, and no metrics."""
        trials = self.record["trials"]
        frame = pd.DataFrame(self._rows(list(range(len(trials)))))
        frame.insert(1, "feasible", [not trial["violation"] for trial in trials])
        frame.insert(2, "reason", [trial["reason"] for trial in trials])
        return frame

    @property
    def warnings(self) -> list[str]:
        """What was assumed or extrapolated."""
        return self.record["warnings"]

    @property
    def summary(self) -> dict[str, Any]:
        """Counts, the hypervolume, the front, the recommendations and the uncertainty."""
        counts = {"trials": len(self.record["trials"]), "objectives": list(self.record["objectives"])}
        return counts | {name: self.record[name] for name in _SUMMARY} | {"front": self._rows(self.record["front"])}


def study_name(problem: Problem, profile: Profile) -> str:
    """The name under which trials are stored. It changes with the problem, its files and the sampler."""
    return "study-" + fingerprint(problem, MODEL_REVISION, profile.sampler, profile.population, profile.seed)


class _Judge:
    """Gives each design's record: from the store, by screening, or by simulating it."""

    def __init__(self, space: Space, store: Store, work: Work, advance: Callable[[], None]) -> None:
        self.space, self.store, self.work, self.advance = space, store, work, advance
        self.reused = 0

    def _keep(self, record: Record, drawn: dict[str, Any]) -> None:
        trial = optuna.trial.create_trial(
            values=objective_values(record, self.space.problem.search.objectives),
            params=drawn,
            distributions=self.space.distributions,
            user_attrs={"record": record},
            constraints={"violation": record["violation"]},
        )
        self.store.add(record, trial)
        self.advance()

    def __call__(self, batch: list[tuple[Design, dict[str, Any]]]) -> list[Record]:
        wanted = []
        for design, drawn in batch:
            if design_key(design) in self.store.records:
                self.reused += 1
                self.advance()
            elif record := screened(self.space, design):
                self._keep(record, drawn)
            else:
                wanted.append((design, drawn))
        for index, record in self.work([design for design, _ in wanted]):
            self._keep(record, wanted[index][1])
        return [self.store.records[design_key(design)] for design, _ in batch]


def _picks(
    space: Space, records: list[Record], front: list[int], baseline: dict[str, float] | None
) -> list[dict[str, Any]]:
    points = points_of([records[i] for i in front], space.problem.search.objectives)
    longest = max(front, key=lambda i: records[i]["metrics"]["life_years"])
    picks = []
    for role, number in (("cheapest", front[0]), ("knee", front[knee_of(points)]), ("longest-lived", longest)):
        metrics = records[number]["metrics"]
        pick = {"role": role, "trial": number, "edges": space.edges(records[number]["design"], metrics)}
        picks.append(pick | ({"payback_years": payback_years(metrics, baseline)} if baseline else {}))
    return picks


def _shortlist(front: list[int], picks: list[dict[str, Any]], count: int) -> list[int]:
    """Up to ``count`` of the front, cheapest first: the picks, and others evenly spaced along it."""
    chosen = list(dict.fromkeys(pick["trial"] for pick in picks))[:count]
    others = [number for number in front if number not in chosen]
    spare = min(count - len(chosen), len(others))
    return sorted([*chosen, *(others[i * len(others) // spare] for i in range(spare))], key=front.index)


def _front_warnings(records: list[Record], ranked: list[int], picks: list[dict[str, Any]]) -> list[str]:
    """Those of the picks, and of one design for each other cell on the front."""
    picked, cells, lines = {pick["trial"] for pick in picks}, set(), []
    for number in ranked:
        cell = records[number]["design"].get("pack.cell")
        if number in picked or cell not in cells:
            lines += [line.replace("This design", f"Design {number}") for line in records[number]["warnings"]]
        cells.add(cell)
    return lines


def _sources(problem: Problem, records: list[Record]) -> dict[str, dict[str, str]]:
    names = dict.fromkeys(record["design"].get("pack.cell", str(problem.pack.cell)) for record in records)
    cells = (pack_of(problem, cell=name).cell for name in names)
    return {cell.name: cell.sources for cell in cells}


def run_study(problem: Problem, profile: Profile, folder: Path, advance: Callable[[], None] = lambda: None) -> Study:
    """Search, going on from whatever the folder holds. The caller holds the folder's lock."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    began, space, objectives = time.perf_counter(), Space(problem), problem.search.objectives
    plain_truck, name = baseline_of(problem), study_name(problem, profile)
    baseline = plain_truck.metrics if plain_truck else None
    store = Store(folder, profile.storage, name, objectives)
    warnings = []
    if store.others and not store.records and not profile.storage:
        warnings.append(
            "The problem, its files or the sampler changed since the last run here, so no trial was reused."
        )
    record: dict[str, Any] = {"hypervolume": 0.0, "picks": [], "uncertainty": {}, "details": {}}
    with workers(problem, profile.jobs, profile.scheduler) as work:
        judge = _Judge(space, store, work, advance)
        trials = search(space, profile, judge)
        searched = time.perf_counter() - began
        if front := front_of(trials, objectives):
            points = points_of([trials[i] for i in front], objectives)
            picks = _picks(space, trials, front, baseline)
            ranked = list(dict.fromkeys([*(pick["trial"] for pick in picks), *front]))
            detailed = dict(work([trials[i]["design"] for i in ranked[:_MOST_DETAILS]], True))
            shortlist = {i: trials[i] for i in _shortlist(front, picks, problem.uncertainty.designs)}
            record |= {
                "hypervolume": hypervolume(points, reference_point(points)),
                "picks": picks,
                "details": {ranked[i]: found["details"] for i, found in sorted(detailed.items())},
                "uncertainty": assess(problem, shortlist, work, profile.seed),
                "convergence": convergence(trials, objectives, reference_point(points)),
                "importance": importance(trials, objectives),
                "sources": _sources(problem, [trials[i] for i in front]),
            }
            warnings += _front_warnings(trials, ranked, picks)
    if len({trial["design"].get("pack.cell") for trial in trials}) > 1:
        warnings.append(
            "The study ranks these particular cells, each with its own law and price, not their chemistries."
        )
    record |= {
        "format": FORMAT,
        "name": name,
        "problem": problem.model_dump(mode="json", exclude_none=True),
        "solver": profile.model_dump(exclude={"storage", "scheduler"}, exclude_none=True),
        "seed": profile.seed,
        "versions": {"python": platform.python_version()}
        | {lib: importlib.metadata.version(lib) for lib in _LIBRARIES},
        "objectives": objectives,
        "trials": trials,
        "front": front,
        "trials_simulated": len(trials) - judge.reused,
        "trials_reused": judge.reused,
        "engine_only": baseline,
        "search_seconds": searched,
        "seconds": time.perf_counter() - began,
        "warnings": list(dict.fromkeys(warnings)),
    }
    return Study(plain(record))
