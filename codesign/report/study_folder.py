"""A study's folder: searching into it, writing its files again, and taking a design out of it."""

import contextlib
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from codesign.errors import Infeasible, InputError
from codesign.files.write import Output
from codesign.problem.problem import Problem, files_of
from codesign.report.study_files import STUDY_FILES, design_toml, set_aside_other_study, write_study
from codesign.search.profile import Profile
from codesign.search.run import run_study
from codesign.search.space import Space
from codesign.search.store import JOURNAL, folder_lock
from codesign.search.study import RECORD, Study


def run_into(
    problem: Problem, profile: Profile, out: str | Path | None, progress: Callable[[int], None] | None = None
) -> Study:
    """Search, going on from what ``out`` holds, and write the study there."""
    Space(problem)
    with contextlib.nullcontext(str(out)) if out else tempfile.TemporaryDirectory() as place:
        folder = Output(place, files_of(problem).paths)
        folder.reserve(JOURNAL, *STUDY_FILES)
        with folder_lock(folder.folder):
            study = run_study(problem, profile, folder.folder, lambda: progress(profile.trials) if progress else None)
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


def rebuild(folder: str | Path) -> Study:
    """Write a stored study's report and exports again, without searching."""
    study = Study.read(folder)
    if not study.record["front"]:
        raise Infeasible(f"{folder} holds no feasible design; its trials.csv gives the reasons")
    with folder_lock(Path(folder)):
        write_study(study, Output(folder))
    return study


def export(folder: str | Path, trial: int, out: str | Path | None = None) -> Path:
    """Write one design of a stored study as a new problem file."""
    text = design_toml(Study.read(folder), trial)
    path = Path(out or Path(folder) / f"design-{trial}.toml")
    if path.exists():
        raise InputError(f"{path}: this file exists already.\nMove it away, or choose another name with --out.")
    return Output(path.parent).write(path.name, text)
