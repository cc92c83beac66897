"""The command that turns another program's vehicle into a problem file."""

import dataclasses
from typing import Annotated

from typer import Argument, Option, Typer

import codesign
from codesign.cli.options import AsJson, loads_plugins
from codesign.cli.printing import finish

commands = Typer()


@commands.command("import")
@loads_plugins
def import_job(
    job: Annotated[str, Argument(metavar="JOB.vecto", help="A VECTO job, with the files that it names.")],
    out: Annotated[str | None, Option(metavar="PATH", help="The new problem file, or its folder.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write a problem file from a VECTO job."""
    imported = codesign.import_vecto(job, out)

    def show() -> None:
        print(f"{job}: {imported.powertrain}, in {imported.mode} mode.")
        to_give = [f"{key}: {sentence}" for key, sentence in imported.to_give.items()]
        for heading, sentences in {"Yours to give:": to_give, "Not used:": imported.not_used}.items():
            if sentences:
                print(f"\n{heading}", *sentences, sep="\n- ")
        print(f"\nNext: ptcodesign simulate {imported.file}")

    written = ", ".join(map(str, [imported.file, *imported.other_files]))
    finish(as_json, dataclasses.asdict(imported), [], show, written)
