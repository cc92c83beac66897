"""The verbs that show how a file is understood, and that recompute the papers' results."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codesign.constants import HOUR, ZERO_C
from codesign.errors import InputError, nearest
from codesign.files.schema import FORMAT
from codesign.files.source import Files, Source
from codesign.files.table import read_options
from codesign.files.times import instants
from codesign.files.write import Output

KINDS = ("route", "prices", "sessions", "log", "climate")


@dataclass(frozen=True)
class Inspection:
    """A file as it was understood: its main figures, its rows in our own columns and units, and what was assumed."""

    summary: dict[str, Any]
    table: pd.DataFrame
    warnings: list[str]


@dataclass(frozen=True)
class Validation:
    """``checks`` are judged against a tolerance; ``comparisons`` are figures that we differ from on purpose."""

    checks: pd.DataFrame
    comparisons: pd.DataFrame
    warnings: list[str]

    @property
    def passed(self) -> bool:
        """Whether every check is within its tolerance."""
        return bool(self.checks["passed"].all())


def inspect(kind: str, file: str | Path, *, read: Mapping[str, Any] | None = None) -> Inspection:
    """Read a route, prices, sessions, a log or a climate, as every other verb would."""
    options = read_options(read)
    if kind == "route":
        from codesign.vehicle.routes.reading import load_route

        route = load_route(file, Files(), options)
        return Inspection(route.summary(), route.frame(), list(route.notes))
    if kind == "prices":
        from codesign.grid.prices import read_prices

        prices = read_prices(Source.read(file), options)
        table = pd.DataFrame(
            {"time": instants(prices.starts), "end": instants(prices.ends), "price_per_mwh": prices.buy}
        )
        return Inspection(prices.summary(), table, list(prices.notes))
    if kind == "sessions":
        from codesign.grid.sessions import read_sessions

        fleet, notes = read_sessions(Source.read(file), options, None)
        table = pd.concat([stays.frame() for stays in fleet], ignore_index=True)
        hours = (table["departure"] - table["arrival"]).dt.total_seconds() / HOUR
        summary = {
            "rows": len(table),
            "vehicles": len(fleet),
            "start": table["arrival"].min(),
            "end": table["departure"].max(),
        }
        means = {f"mean_{name}": table[name].mean() for name in ("soc_arrival_pct", "soc_departure_pct")}
        return Inspection(summary | {"mean_stay_hours": hours.mean()} | means, table, list(notes))
    if kind == "log":
        from codesign.diagnostics.logs import read_log

        log = read_log(file, options)
        return Inspection(log.summary(), log.frame(), [*log.notes, *log.gap_notes()])
    if kind == "climate":
        from codesign.files.series import read_climate

        climate = read_climate(Source.read(file), options)
        celsius = climate.hourly_k - ZERO_C
        summary = {"mean_c": celsius.mean(), "min_c": celsius.min(), "max_c": celsius.max()}
        return Inspection(
            summary, pd.DataFrame({"hour": np.arange(8760), "temperature_c": celsius}), list(climate.notes)
        )
    raise InputError(f"{kind}: there is no such kind of file.\n{nearest(kind, KINDS)}")


def validate(*, out: str | Path | None = None) -> Validation:
    """Recompute the papers' results. ``out`` gets them as JSON and as a Markdown page."""
    from codesign.validation.summary import NOTES, all_checks, as_markdown

    checks = all_checks()
    judged, shown = (pd.DataFrame([c.row() for c in checks if (c.tolerance is None) == free]) for free in (False, True))
    result = Validation(judged, shown, [f"{group}: {note}" for group, note in NOTES.items()])
    if out:
        tables = {"checks": judged, "comparisons": shown}
        Output(out).json(
            "validation.json", {"format": FORMAT} | {k: t.round(4).to_dict("records") for k, t in tables.items()}
        )
        Output(out).write("validation.md", as_markdown(checks))
    return result
