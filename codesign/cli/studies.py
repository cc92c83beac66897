"""The commands that take a problem."""

import signal
import sys
import threading
import warnings
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import codesign
from codesign.cli.common import (
    AsJson,
    Folder,
    PriceFile,
    ProblemName,
    RouteFile,
    Settings,
    Solver,
    finish,
    folder_for,
    overrides,
    pairs,
    reads_files,
    show_figures,
    show_table,
)

commands = Typer()


def _stop_quietly(*_: object) -> None:
    """On Ctrl-C, keep the worker pool from complaining about the trials in flight."""
    threading.excepthook = lambda failure: None
    warnings.simplefilter("ignore")
    raise KeyboardInterrupt


def _show_study(study: Any) -> None:
    from codesign.report.study_table import design_rows, effort
    from codesign.report.words import recommendation

    show_table(design_rows(study.record))
    print("", *recommendation(study.record), effort(study.record), sep="\n")


@commands.command()
@reads_files
def run(
    problem: ProblemName,
    read: dict[str, Any],
    trials: Annotated[int | None, Option(help="Designs to try, in all.")] = None,
    jobs: Annotated[int | None, Option(help="Workers. Default: one for each core.")] = None,
    seed: Annotated[int | None, Option(help="Fixes the front.")] = None,
    solver: Solver = "default",
    out: Folder = None,
    route: RouteFile = None,
    prices: PriceFile = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster.")] = None,
    storage: Annotated[str | None, Option(metavar="URL", help="Keep the trials in PostgreSQL.")] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Search for the best designs, and write the front and a report."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    folder, given = folder_for(out, problem), overrides(settings, read, route=route, prices=prices)
    console = Console(stderr=True)
    signal.signal(signal.SIGINT, _stop_quietly)
    try:
        with Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=console,
            disable=not console.is_terminal,
            transient=True,
        ) as bar:
            task = bar.add_task("Searching", total=None)

            def advance(total: int) -> None:
                bar.update(task, total=total, advance=1)
                if not console.is_terminal and (done := int(bar.tasks[0].completed)) % 100 == 0:
                    print(f"{done} of {total} trials", file=sys.stderr)

            options = {"trials": trials, "jobs": jobs, "seed": seed, "scheduler": scheduler, "storage": storage}
            study = codesign.run(problem, given, solver=solver, out=folder, progress=advance, **options)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the trials that finished.", file=sys.stderr)
        raise Exit(130) from None
    finish(
        as_json,
        study.summary,
        study.warnings,
        lambda: _show_study(study),
        f"{folder / 'report.html'}, with pareto.csv and more beside it",
    )


@commands.command()
@reads_files
def evaluate(
    problem: ProblemName,
    read: dict[str, Any],
    route: RouteFile = None,
    prices: PriceFile = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """One design over its life: fuel, life and cost."""
    result = codesign.evaluate(problem, overrides(settings, read, route=route, prices=prices))
    figures = result.metrics | {"life_ended_by": result.ended_by, "feasible": result.feasible}
    broken = [f"A constraint is broken: {reason}." for reason in result.violations]
    finish(as_json, figures, result.warnings + broken, lambda: show_figures(figures))


@commands.command()
@reads_files
def simulate(
    problem: ProblemName,
    read: dict[str, Any],
    route: RouteFile = None,
    out: Folder = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """One trip, with its energy balance and trace."""
    folder = folder_for(out, problem, "trip")
    trip = codesign.simulate(problem, overrides(settings, read), route=route, out=folder)
    finish(
        as_json,
        trip.summary,
        trip.warnings,
        lambda: show_figures(trip.summary),
        f"{folder / 'trace.csv'} and trip.html",
    )


@commands.command()
@reads_files
def compare(
    problem: ProblemName,
    read: dict[str, Any],
    route: RouteFile = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """The four controllers on one trip, at equal final SOC."""
    result = codesign.compare(problem, overrides(settings, read), route=route)
    rows = result.table.to_dict("records")
    finish(as_json, {"strategies": rows}, result.warnings, lambda: show_table(rows))


@commands.command()
@reads_files
def sweep(
    problem: ProblemName,
    vary: Annotated[list[str], Argument(metavar="KEY=A,B,C...", help="Each key, with its values.")],
    read: dict[str, Any],
    life: Annotated[bool, Option("--life", help="A whole life for each case, instead of one trip.")] = False,
    out: Folder = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Try every combination of some keys' values, and plot them."""
    from codesign.problem.problem import parse_setting
    from codesign.report.trip_pages import swept_columns

    values = {
        key: [parse_setting(f"{key}={v}")[1] for v in text.split(",")] for key, text in pairs(vary, "sweep").items()
    }
    folder = folder_for(out, problem, "sweep")
    result = codesign.sweep(problem, values, overrides(settings, read), life=life, out=folder)
    shown = result.table[[*values, *swept_columns(result.table), "reason"]].to_dict("records")
    finish(
        as_json,
        {"cases": result.table.to_dict("records")},
        result.warnings,
        lambda: show_table(shown),
        f"{folder / 'sweep.html'} and sweep.csv",
    )


@commands.command()
@reads_files
def schedule(
    problem: ProblemName,
    read: dict[str, Any],
    prices: PriceFile = None,
    sessions: Annotated[str | None, Option(metavar="FILE", help="Arrivals and departures.")] = None,
    solver: Solver = "default",
    out: Folder = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Plan charging and V2G with wear, and say whether V2G pays."""
    from codesign.report.schedule_page import cost_rows, verdict_words

    folder = folder_for(out, problem, "schedule")
    plan = codesign.schedule(
        problem, overrides(settings, read), prices=prices, sessions=sessions, solver=solver, out=folder
    )

    def show() -> None:
        show_table(cost_rows(plan.summary))
        print("", *verdict_words(plan.summary, plan.summary["currency"]), sep="\n")

    finish(
        as_json, plan.summary, plan.warnings, show, f"{folder / 'schedule.html'}, with schedule.csv and more beside it"
    )


@commands.command()
def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A folder that run wrote.")], as_json: AsJson = False
) -> None:
    """Write a study's report and exports again, without searching."""
    study = codesign.rebuild_report(folder)
    finish(as_json, study.summary, study.warnings, lambda: _show_study(study), f"{folder}/report.html")


@commands.command()
def export(
    folder: Annotated[str, Argument(metavar="DIR", help="A folder that run wrote.")],
    design: Annotated[int, Argument(metavar="DESIGN", help="The design's number: its trial in pareto.csv.")],
    out: Annotated[str | None, Option(metavar="FILE", help="The new problem file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write one design of a study as a problem file."""
    path = codesign.export_design(folder, design, out)
    finish(as_json, {"file": path}, [], lambda: print(path))


@commands.command()
def init(
    name: Annotated[str, Argument(metavar="NAME", help="A shipped problem.")],
    out: Annotated[str | None, Option(metavar="PATH", help="The new file, or its folder.")] = None,
    as_json: AsJson = False,
) -> None:
    """Copy a shipped problem to edit."""
    path = codesign.init(name, out)
    finish(as_json, {"file": path}, [], lambda: print(f"Edit {path}, then: ptcodesign run {path}"))
