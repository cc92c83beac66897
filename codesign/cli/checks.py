"""The commands that show and check."""

import tomllib
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import codesign
from codesign.cli.common import AsJson, finish, reads_files, show_figures, show_table
from codesign.files.source import shipped

commands = Typer()
_SHIPPED = {"problems": "problems", "cells": "battery/cells", "routes": "vehicle/routes", "solvers": "solvers"}


@commands.command()
@reads_files
def inspect(
    kind: Annotated[str, Argument(metavar="KIND", help="route, prices, sessions, log or climate.")],
    file: Annotated[str, Argument(metavar="FILE")],
    read: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Show how a file is understood."""
    found = codesign.inspect(kind, file, read=read)

    def show() -> None:
        show_figures(found.summary)
        print()
        show_table(found.table.head(5).to_dict("records"))

    finish(as_json, found.summary, found.warnings, show)


@commands.command()
def validate(
    out: Annotated[str | None, Option(metavar="DIR", help="Write JSON and Markdown here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the papers' results. Exit status 1 on a miss."""
    result = codesign.validate(out=out)
    checks = result.checks

    def show() -> None:
        show_table(
            checks.drop(columns=["group", "passed"])
            .assign(result=checks["passed"].map({True: "", False: "MISS"}))
            .to_dict("records")
        )
        print("\nShown for comparison, and not judged:")
        show_table(result.comparisons.drop(columns="group").to_dict("records"))
        print(
            f"\n{checks['passed'].sum()} of {len(checks)} checks pass; {checks['calibrated'].sum()} of them "
            "are calibrated."
        )

    tables = {"checks": checks.to_dict("records"), "comparisons": result.comparisons.to_dict("records")}
    finish(as_json, tables, result.warnings, show, out)
    raise Exit(0 if result.passed else 1)


@commands.command("list")
def list_shipped(as_json: AsJson = False) -> None:
    """List the shipped problems, cells, routes and solver profiles."""
    about = {}
    for kind, folder in _SHIPPED.items():
        texts = {name: path.read_text("utf-8") for name, path in shipped(folder).items()}
        about[kind] = {
            name: text.partition("\n")[0].lstrip("# ") if kind == "routes" else tomllib.loads(text)["description"]
            for name, text in texts.items()
        }

    def show() -> None:
        for kind, entries in about.items():
            print(kind.capitalize(), *(f"  {name:16}{text}" for name, text in entries.items()), sep="\n")

    finish(as_json, {kind: list(entries) for kind, entries in about.items()} | {"descriptions": about}, [], show)
