"""The options that commands share, and how results are printed."""

import functools
import inspect
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from codesign.errors import InputError

ProblemName = Annotated[str, Argument(metavar="PROBLEM", help="A TOML file, or a shipped problem's name.")]
CellName = Annotated[str, Argument(metavar="CELL", help="A preset's name, or a cell file.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override any key; may be repeated.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object.")]
Folder = Annotated[str | None, Option("--out", metavar="DIR", help="Where to write. Default: a folder under out/.")]
RouteFile = Annotated[str | None, Option("--route", metavar="FILE", help="A route in place of the problem's.")]
PriceFile = Annotated[str | None, Option("--prices", metavar="FILE", help="A price file in place of the problem's.")]
Solver = Annotated[str, Option(metavar="PROFILE", help="quick, default, thorough, grid, or a TOML file.")]

_READING = {
    "timezone": Annotated[str | None, Option(metavar="ZONE", help="Zone of times that name none.")],
    "date_order": Annotated[str | None, Option(metavar="dmy|mdy", help="Order of day and month in 03/04/2025.")],
    "decimal": Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")],
    "sheet": Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")],
    "zone": Annotated[str | None, Option(metavar="NAME", help="The price zone, in a file of several.")],
    "column": Annotated[list[str] | None, Option(metavar="NAME=HEADER", help="The header of one of our columns.")],
    "unit": Annotated[list[str] | None, Option(metavar="NAME=UNIT", help="The unit of a column.")],
}


def pairs(items: list[str] | None, option: str) -> dict[str, str]:
    """Repeated NAME=VALUE options."""
    for item in items or []:
        if "=" not in item:
            raise InputError(f"{option} {item}: there is no = here.\nWrite it as {option} NAME=VALUE.")
    return dict(item.split("=", 1) for item in items or [])


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that settle an ambiguous file, gathered into its ``read`` argument."""

    @functools.wraps(command)
    def wrapped(**given: Any) -> None:
        read = {name: given.pop(name) for name in _READING}
        read |= {f"{name}s": pairs(read.pop(name), f"--{name}") for name in ("column", "unit")}
        command(**given, read={name: value for name, value in read.items() if value})

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "read"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _READING.items()
    ]
    wrapped.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return wrapped


def overrides(settings: list[str] | None, read: Mapping[str, Any], **files: str | None) -> dict[str, Any]:
    """The keys that --set, the reading options and any file options stand for."""
    from codesign.problem.problem import file_keys, parse_setting

    reading = {f"read.{name}": value for name, value in read.items()}
    return reading | file_keys(**files) | dict(map(parse_setting, settings or []))


def folder_for(out: str | None, subject: str, job: str = "") -> Path:
    """The folder that was asked for, or else one under out/."""
    return Path(out) if out else Path("out") / "-".join(filter(None, (Path(subject).stem, job)))


def show_table(rows: Sequence[Mapping[str, Any]]) -> None:
    """Print rows in aligned columns."""
    from codesign.report.page import number

    names = list(dict.fromkeys(name for row in rows for name in row))
    lines = [names, *([number(row.get(name)) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row.get(name), int | float) for row in rows) for name in names]
    for cells in lines:
        print(
            "  ".join(c.rjust(w) if n else c.ljust(w) for c, w, n in zip(cells, widths, numeric, strict=True)).rstrip()
        )


def show_figures(figures: Mapping[str, Any]) -> None:
    """Print names and values, one a line."""
    from codesign.report.page import number

    width = max(map(len, figures))
    for name, value in figures.items():
        print(f"{name:{width}}  {number(value)}")


def finish(
    as_json: bool, result: Mapping[str, Any], warnings: list[str], show: Callable[[], object], wrote: object = None
) -> None:
    """Print a result, as JSON or for a person. Warnings and where the files went are messages."""
    from codesign.files.write import plain

    if as_json:
        print(json.dumps(plain({**result, "warnings": warnings}), allow_nan=False))
    else:
        show()
    sys.stdout.flush()
    for warning in warnings:
        print(f"Note: {warning}", file=sys.stderr)
    if wrote:
        print(f"Wrote {wrote}", file=sys.stderr)
