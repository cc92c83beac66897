"""The command that fits a cell's ageing to check-ups."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import codesign
from codesign.cli.options import AsJson, loads_plugins, reads_files
from codesign.cli.printing import finish

commands = Typer()


@commands.command()
@loads_plugins
@reads_files
def fit_ageing(
    checkups: Annotated[str, Argument(metavar="CHECKUPS", help="Capacities along storage and cycle tests.")],
    like: Annotated[str, Option(metavar="CELL", help="The cell that gives everything but the ageing.")],
    out: Annotated[str, Option(metavar="CELL.toml", help="The cell file to write.")],
    read: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Make a cell file from ageing tests, and cross-validate it."""
    from codesign.report.ageing_fit_page import ageing_fit_words

    fitted = codesign.fit_ageing(checkups, like, read=read, out=out)
    wrote = f"{out} and {Path(out).stem}-ageing.html"
    finish(as_json, fitted.summary, fitted.warnings, lambda: print(*ageing_fit_words(fitted), sep="\n"), wrote)
