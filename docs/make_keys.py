"""Writes keys.md from the schema: python docs/make_keys.py"""

import json
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic_core import to_jsonable_python

from codesign.battery.cell import Cell
from codesign.files.schema import Section, dotted_keys, section_in
from codesign.problem.metrics import METRICS
from codesign.problem.problem import Problem
from codesign.search.profile import Profile

_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def _allowed(info: Any) -> str:
    choices = [
        v
        for kind in (info.annotation, *get_args(info.annotation))
        if get_origin(kind) is Literal
        for v in get_args(kind)
    ]
    bounds = [
        f"{sign} {getattr(m, name):g}" for m in info.metadata for name, sign in _SIGNS.items() if hasattr(m, name)
    ]
    return ", ".join([f"`{choice}`" for choice in choices] or bounds)


def _tables(model: type[Section], level: str) -> list[str]:
    keys, lines = dotted_keys(model), []
    sections = dict.fromkeys(path.rpartition(".")[0] for path in keys)
    for section in sections:
        lines += ["", f"{level} `[{section}]`", "", keys[section.removesuffix(".NAME")].description] if section else []
        lines += ["", "| key | default | allowed | meaning |", "|---|---|---|---|"]
        for path, info in keys.items():
            if path.rpartition(".")[0] == section and not section_in(info.annotation):
                default = (
                    "required"
                    if info.is_required()
                    else "unset"
                    if info.default is None
                    else f"`{json.dumps(to_jsonable_python(info.default))}`"
                )
                lines.append(f"| `{path.rpartition('.')[2]}` | {default} | {_allowed(info)} | {info.description} |")
    return lines


def page() -> str:
    """The whole reference."""
    lines = [
        "# Keys",
        "",
        "Generated from the schema by `python docs/make_keys.py`. `NAME` stands for a name of your own, "
        "or a dotted key.",
        "`duty.mix` and `prices.tariff` are lists of tables. `--set KEY=` with no value unsets a key.",
    ]
    for title, model in (("Problem files", Problem), ("Cell files", Cell), ("Solver profiles", Profile)):
        lines += ["", f"## {title}", *_tables(model, "###")]
    lines += [
        "",
        "## Metrics",
        "",
        "Any can be an objective or a constraint, where the kind of problem gives it. ¤ is its currency.",
    ]
    lines += [
        "",
        "| metric | unit | meaning |",
        "|---|---|---|",
        *(f"| `{n}` | {m.unit} | {m.label} |" for n, m in METRICS.items()),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("keys.md").write_text(page(), "utf-8")
