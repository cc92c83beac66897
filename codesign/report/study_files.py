"""The files that a study leaves."""

import io
import json
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from codesign.errors import InputError
from codesign.files.schema import FORMAT
from codesign.files.write import Output
from codesign.problem.metrics import METRICS
from codesign.report.study_page import study_page
from codesign.report.words import unit_of
from codesign.search.run import RECORD, Study

FRONT_FILES = ("pareto.csv", "pareto.json", "pareto.parquet", "pareto.xlsx", "report.html")
STUDY_FILES = (RECORD, "trials.csv", "resolved.toml", *FRONT_FILES)


def set_aside_other_study(out: Output, name: str) -> None:
    """Move the results of a different study in this folder to ``earlier``, so that nothing is lost."""
    try:
        other = Study.read(out.folder).record["name"] if (out.folder / RECORD).exists() else name
    except InputError:
        other = "unreadable"
    if other != name:
        shelf = Output(out.folder / "earlier" / "".join(filter(lambda c: c.isalnum() or c == "-", str(other))))
        shelf.reserve()
        for path in (out.folder / file for file in reversed(STUDY_FILES)):
            if path.exists():
                path.replace(shelf.folder / path.name)


def write_study(study: Study, out: Output) -> None:
    """Write the trials, the resolved problem and, where any design is feasible, the front and the report."""
    record = study.record
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    out.csv("trials.csv", study.trials)
    solver = record["solver"]
    heading = (
        f"# seed = {record['seed']}, sampler = {solver['sampler']}, population = {solver['population']}\n# {versions}\n"
    )
    out.write("resolved.toml", heading + tomli_w.dumps(record["problem"]))
    if not record["front"]:
        return
    front, money = study.front, record["problem"]["economics"]["currency"]
    units = {name: unit_of(name, money) for name in front}
    out.csv("pareto.csv", front)
    about = {"format": FORMAT, "title": record["problem"]["title"], "units": units, "warnings": study.warnings}
    out.json(
        "pareto.json", about | {"seed": record["seed"], "versions": record["versions"], "front": study.summary["front"]}
    )
    mixed = {name: str for name, kind in front.dtypes.items() if kind is object or kind == "object"}
    table, buffer = pa.Table.from_pandas(front.astype(mixed), preserve_index=False), io.BytesIO()
    pq.write_table(table.replace_schema_metadata({key: json.dumps(value) for key, value in about.items()}), buffer)
    out.write("pareto.parquet", buffer.getvalue())
    meanings = [
        {"column": name, "unit": unit, "meaning": METRICS[name].label if name in METRICS else ""}
        for name, unit in units.items()
    ]
    notes = pd.DataFrame({"about": [about["title"], *study.warnings]})
    out.xlsx("pareto.xlsx", {"front": front, "units": pd.DataFrame(meanings), "notes": notes})
    out.write("report.html", study_page(record))


def design_toml(study: Study, trial: int) -> str:
    """One tried design as a problem file, with nothing left to search."""
    record = study.record
    if not 0 <= trial < len(record["trials"]):
        raise InputError(f"There is no design {trial}.\nThe front's are {', '.join(map(str, record['front'][:30]))}.")
    problem: dict[str, Any] = json.loads(json.dumps(record["problem"]))
    for path, value in record["trials"][trial]["design"].items():
        *sections, name = path.split(".")
        node = problem
        for section in sections:
            node = node.setdefault(section, {})
        node[name] = value
    problem["search"]["space"] = {}
    return tomli_w.dumps(problem)
