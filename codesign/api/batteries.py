"""The verbs that take a cell, a log or a series. ``read`` holds the keys of a problem's [read] section."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from codesign.battery.ageing.model import Ageing, AgeingSettings
from codesign.battery.ageing.rainflow import count_cycles
from codesign.battery.cell import Cell, load_cell
from codesign.battery.pack import nearest_counts
from codesign.diagnostics.capacity import full_charge
from codesign.diagnostics.health import Health, state_of_health
from codesign.diagnostics.logs import read_log, read_measured
from codesign.diagnostics.usage import LogSettings
from codesign.errors import InputError
from codesign.files.schema import validate
from codesign.files.series import read_column
from codesign.files.source import Files, Source
from codesign.files.table import read_options
from codesign.files.write import Output

if TYPE_CHECKING:
    from codesign.diagnostics.fit import Fit
    from codesign.diagnostics.forecast_log import Forecasts

Place = str | Path | None
Reading = Mapping[str, Any] | None


@dataclass(frozen=True)
class Rainflow:
    """``cycles`` has the columns range, mean and count."""

    cycles: pd.DataFrame
    warnings: list[str]


def _settings(**given: Any) -> LogSettings:
    return validate(LogSettings, {name: value for name, value in given.items() if value is not None}, "the options")


def _cell_toml(cell: Cell) -> str:
    return f"format = {cell.format}\n" + tomli_w.dumps(cell.model_dump(mode="json", exclude_defaults=True))


def rainflow(
    series: str | Path | Sequence[float] | np.ndarray, *, repeating: bool = False, read: Reading = None
) -> Rainflow:
    """The cycles of numbers, or of a one-column file.

    The residue is half cycles, unless the series is ``repeating``.
    """
    notes: list[str] = []
    if isinstance(series, str | Path):
        values, notes = read_column(Source.read(series), read_options(read))
    elif (values := np.asarray(series, float)).ndim != 1 or not np.isfinite(values).all():
        raise InputError("The series is not one row of finite numbers.\nLeave out what is missing.")
    cycles = count_cycles(values, repeating)
    return Rainflow(pd.DataFrame({"range": cycles.range, "mean": cycles.mean, "count": cycles.share}), notes)


def size_pack(cell: str | Path, voltage_v: float, capacity_ah: float) -> pd.DataFrame:
    """The nearest packs above and below a voltage and a capacity."""
    if not (0 < voltage_v < 1e6 and 0 < capacity_ah < 1e9):
        raise InputError("The voltage and the capacity must be above zero.\nGive them in V and Ah.")
    own = load_cell(cell)
    table = pd.DataFrame(nearest_counts(own, voltage_v, capacity_ah), columns=["series", "parallel"])
    cells = table["series"] * table["parallel"]
    table.insert(0, "side", ["above", "below"])
    sizes = {"voltage_v": table["series"] * own.nominal_voltage_v, "capacity_ah": table["parallel"] * own.capacity_ah}
    return table.assign(**sizes, energy_kwh=cells * own.energy_kwh, cell_mass_kg=cells * own.mass_kg)


def age(
    cell: str | Path,
    log: str | Path,
    *,
    measured: Place = None,
    recalibrate: bool = False,
    charge: Place = None,
    series: int | None = None,
    parallel: int | None = None,
    start_soh_pct: float | None = None,
    start_soc_pct: float | None = None,
    temperature_c: float | None = None,
    consumption_wh_per_km: float | None = None,
    auxiliary_kw: float | None = None,
    ageing: Mapping[str, Any] | None = None,
    read: Reading = None,
    out: Place = None,
) -> Health:
    """State of health from a usage log.

    ``measured`` is a file of dates and soh_pct, and ``charge`` the log of a full charge. ``ageing`` holds the keys of a
    problem's [pack.ageing] section.
    """
    if recalibrate and not measured:
        raise InputError("Recalibrating needs measured capacities.\nGive a file of date and soh_pct with --measured.")
    files, options = Files(), read_options(read)
    laws = Ageing(load_cell(cell, files), validate(AgeingSettings, ageing or {}, "the options"), files)
    settings = _settings(
        series=series,
        parallel=parallel,
        start_soh_pct=start_soh_pct,
        start_soc_pct=start_soc_pct,
        temperature_c=temperature_c,
        consumption_wh_per_km=consumption_wh_per_km,
        auxiliary_kw=auxiliary_kw,
    )
    health = state_of_health(
        laws, read_log(log, options), settings, read_measured(measured, options) if measured else None, recalibrate
    )
    if charge:
        if not (found := full_charge(laws.cell, read_log(charge, options), settings)):
            raise InputError(
                f"{charge}: there is no full charge here.\nGive current and voltage over 70 % of the range or more."
            )
        health = replace(health, summary=health.summary | {"full_charge": found})
    if out:
        from codesign.report.battery_pages import health_page

        folder = Output(out, [*files.paths, *filter(None, (log, measured, charge))])
        folder.reserve("health.csv", "health.html", *(["recalibrated.toml"] if recalibrate else []))
        folder.csv("health.csv", health.history, 8)
        folder.write("health.html", health_page(health))
        if recalibrate:
            folder.write("recalibrated.toml", _cell_toml(health.cell))
    return health


def fit(
    tests: str | Path | Sequence[str | Path],
    *,
    thermal: Sequence[str | Path] = (),
    check: Sequence[str | Path] = (),
    pairs: int = 2,
    like: str | Path = "nca-18650",
    mass_kg: float | None = None,
    read: Reading = None,
    out: Place = None,
) -> "Fit":
    """A cell from pulse tests and ``thermal`` records, tried on the unseen ``check`` files.

    ``out`` is the cell file; the page of plots goes beside it. Ageing and price are borrowed from the cell ``like``.
    """
    from codesign.diagnostics.fit import fit_cell
    from codesign.report.battery_pages import fit_page

    tests = [tests] if isinstance(tests, str | Path) else tests
    if pairs not in (1, 2) or not tests:
        raise InputError("A fit needs at least one test, and one or two RC pairs.\nCheck the files and --pairs.")
    files, options, path = Files(), read_options(read), Path(out or "fitted.toml")
    borrowed, page = load_cell(like, files), f"{path.stem}-fit.html"
    folder = Output(path.parent, [*files.paths, *tests, *thermal, *check])
    if out:
        folder.reserve(path.name, page)
    pulses, warmed, unseen = ([read_log(file, options) for file in group] for group in (tests, thermal, check))
    result = fit_cell(path.stem, pulses, warmed, unseen, borrowed, pairs, mass_kg)
    if out:
        folder.write(path.name, _cell_toml(result.cell))
        folder.write(page, fit_page(result))
    return result


def forecast(
    cell: str | Path,
    log: str | Path,
    *,
    until_s: float | None = None,
    backtest: bool = False,
    ambient_c: float | None = None,
    target_c: float = 30.0,
    start_soc_pct: float | None = None,
    series: int | None = None,
    parallel: int | None = None,
    read: Reading = None,
    out: Place = None,
) -> "Forecasts":
    """Time and temperature at the end of discharge, as of the log's last discharge or of ``until_s``.

    With ``backtest``, the log is taken to run to empty, and every forecast is scored against its end.
    """
    from codesign.diagnostics.forecast_log import forecast_log

    files, settings = Files(), _settings(series=series, parallel=parallel, start_soc_pct=start_soc_pct)
    for celsius in (ambient_c, target_c):
        _settings(temperature_c=celsius)
    result = forecast_log(
        load_cell(cell, files), read_log(log, read_options(read)), settings, ambient_c, target_c, until_s, backtest
    )
    if out:
        from codesign.report.battery_pages import forecast_page

        folder = Output(out, [*files.paths, log])
        folder.reserve("forecast.csv", "forecast.html")
        folder.csv("forecast.csv", result.history, 12)
        folder.write("forecast.html", forecast_page(result))
    return result
