"""The commands that take a cell, a log or a series."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

import codesign
from codesign.cli.options import AsJson, CellName, Folder, Settings, folder_for, loads_plugins, overrides, reads_files
from codesign.cli.printing import finish, show_figures, show_table

commands = Typer()
LogFile = Annotated[str, Argument(metavar="LOG", help="A log of the battery's use.")]
Series = Annotated[int | None, Option(help="Cells in series. Default: the cell's usual pack.")]
Parallel = Annotated[int | None, Option(help="Cells in parallel. Default: the cell's usual pack.")]
StartSoc = Annotated[float | None, Option(metavar="PCT", help="SOC at the start of a log that has none.")]


@commands.command()
@loads_plugins
@reads_files
def age(
    cell: CellName,
    log: LogFile,
    read: dict[str, Any],
    measured: Annotated[str | None, Option(metavar="FILE", help="Measured capacities: date and soh_pct.")] = None,
    recalibrate: Annotated[bool, Option("--recalibrate", help="Fit the calendar law's pace to them.")] = False,
    charge: Annotated[str | None, Option(metavar="FILE", help="A logged full charge, for the capacity.")] = None,
    auxiliary_kw: Annotated[float | None, Option(help="Drawn during that charge, if it is not logged.")] = None,
    series: Series = None,
    parallel: Parallel = None,
    start_soh: Annotated[
        float | None, Option(metavar="PCT", help="Health at the start. Default: as logged, or 100.")
    ] = None,
    start_soc: StartSoc = None,
    temperature: Annotated[float | None, Option(metavar="C", help="For a log without temperatures.")] = None,
    consumption: Annotated[float | None, Option(metavar="WH_PER_KM", help="For the odometer.")] = None,
    out: Folder = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """State of health from a usage log. --set takes the keys of pack.ageing."""
    from codesign.report.battery_pages import health_words

    folder = folder_for(out, log, "health")
    ageing = {key.removeprefix("pack.ageing."): value for key, value in overrides(settings, {}).items()}
    health = codesign.age(
        cell,
        log,
        measured=measured,
        recalibrate=recalibrate,
        charge=charge,
        series=series,
        parallel=parallel,
        start_soh_pct=start_soh,
        start_soc_pct=start_soc,
        temperature_c=temperature,
        consumption_wh_per_km=consumption,
        auxiliary_kw=auxiliary_kw,
        ageing=ageing,
        read=read,
        out=folder,
    )
    wrote = f"{folder / 'health.html'} and health.csv"
    if recalibrate:
        wrote += ", and recalibrated.toml"
    finish(as_json, health.summary, health.warnings, lambda: print(*health_words(health), sep="\n"), wrote)


@commands.command()
@loads_plugins
@reads_files
def fit(
    tests: Annotated[list[str], Argument(metavar="TEST...", help="Pulse tests, from full to empty.")],
    out: Annotated[str, Option(metavar="CELL.toml", help="The cell file to write.")],
    read: dict[str, Any],
    thermal: Annotated[
        list[str] | None, Option(metavar="FILE", help="A record of heating up and cooling down.")
    ] = None,
    check: Annotated[list[str] | None, Option(metavar="FILE", help="A test to predict, unseen.")] = None,
    pairs: Annotated[int, Option(help="RC pairs: 1 or 2.")] = 2,
    like: Annotated[str, Option(metavar="CELL", help="The cell to borrow ageing and price from.")] = "nca-18650",
    mass_kg: Annotated[float | None, Option(help="The cell's mass.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a cell file from lab tests."""
    fitted = codesign.fit(
        tests, thermal=thermal or (), check=check or (), pairs=pairs, like=like, mass_kg=mass_kg, read=read, out=out
    )

    def show() -> None:
        show_figures({name: value for name, value in fitted.summary.items() if name != "tests"})
        print()
        show_table(fitted.summary["tests"])

    finish(as_json, fitted.summary, fitted.warnings, show, f"{out} and {Path(out).stem}-fit.html")


@commands.command()
@loads_plugins
@reads_files
def forecast(
    cell: CellName,
    log: LogFile,
    read: dict[str, Any],
    until: Annotated[
        float | None, Option(metavar="SECONDS", help="Forecast as of this time on the log's clock.")
    ] = None,
    backtest: Annotated[bool, Option("--backtest", help="Score every forecast against how the log ends.")] = False,
    ambient: Annotated[float | None, Option(metavar="C", help="The air's temperature.")] = None,
    target: Annotated[float, Option(metavar="C", help="The temperature wanted for a fast charge.")] = 30.0,
    start_soc: StartSoc = None,
    series: Series = None,
    parallel: Parallel = None,
    out: Folder = None,
    as_json: AsJson = False,
) -> None:
    """Time and temperature at the end of discharge."""
    from codesign.report.battery_pages import forecast_words

    folder = folder_for(out, log, "forecast")
    forecasts = codesign.forecast(
        cell,
        log,
        until_s=until,
        backtest=backtest,
        ambient_c=ambient,
        target_c=target,
        start_soc_pct=start_soc,
        series=series,
        parallel=parallel,
        read=read,
        out=folder,
    )

    def show() -> None:
        print(*forecast_words(forecasts), sep="\n")
        if backtest:
            show_figures(forecasts.summary["backtest"])

    finish(as_json, forecasts.summary, forecasts.warnings, show, f"{folder / 'forecast.html'} and forecast.csv")


@commands.command()
@reads_files
def rainflow(
    file: Annotated[str, Argument(metavar="FILE", help="One column of numbers.")],
    read: dict[str, Any],
    repeating: Annotated[bool, Option("--repeating", help="Close the residue, as for a duty that repeats.")] = False,
    as_json: AsJson = False,
) -> None:
    """Count the cycles of a series."""
    counted = codesign.rainflow(file, repeating=repeating, read=read)
    rows = counted.cycles.to_dict("records")

    def show() -> None:
        if rows:
            show_table(rows)
        else:
            print("There are no cycles.")

    finish(as_json, {"cycles": rows}, counted.warnings, show)


@commands.command()
@loads_plugins
def size(
    cell: CellName,
    voltage: Annotated[float, Option(metavar="V", help="The nominal voltage wanted.")],
    capacity: Annotated[float, Option(metavar="AH", help="The capacity wanted.")],
    as_json: AsJson = False,
) -> None:
    """The nearest series and parallel counts, above and below."""
    rows = codesign.size_pack(cell, voltage, capacity).to_dict("records")
    finish(as_json, {"packs": rows}, [], lambda: show_table(rows))
