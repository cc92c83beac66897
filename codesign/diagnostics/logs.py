"""Usage logs and lab tests, as owners and cyclers write them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from codesign.constants import DAY, HOUR, ZERO_C, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import DATE, ReadOptions, Table
from codesign.files.times import from_numbers, instants, stamp

_COLUMNS = [
    Column("epoch", "number", "epoch_time"),
    Column("time", "duration", "t timestamp datetime date_time test_time total_time elapsed_time zeit"),
    Column("start", "text", "from period_start"),
    Column("end", "text", "to period_end"),
    Column("soc", "share", "mean_soc state_of_charge battery_level"),
    Column("ambient", "temperature", "chamber_temp chamber_temperature ambient_temperature air_temperature", "C"),
    Column(
        "temperature",
        "temperature",
        "battery_temp battery_temperature mean_battery_temperature mean_temperature cell_temperature cell_temp "
        "surface_temperature pack_temperature temp Pack_T1_C=C",
        "C",
    ),
    *(Column(f"sensor{n}", "temperature", f"Pack_T{n}_C=C") for n in (2, 3, 4)),
    Column("odometer", "length", "odo mileage"),
    Column("distance", "length"),
    Column("current", "current", "i pack_amps amps battery_current", "A"),
    Column("voltage", "voltage", "v u pack_volts volts battery_voltage", "V"),
    Column("charge", "charge", "ah=Ah amp_hours=Ah capacity", "Ah"),
    Column("auxiliary", "power", "aux aux_power auxiliary_power"),
    Column("aux_hundreds", "number", "Aux_Pwr(100w)"),
    Column("heat", "power", "heater heat_input"),
    Column("soh", "share"),
    DATE,
]
_RANGES = {"soc": (-0.02, 1.05), "temperature": (ZERO_C - 70, ZERO_C + 120), "ambient": (ZERO_C - 70, ZERO_C + 120)}
_RANGES |= {"voltage": (0, 5000), "current": (-1e5, 1e5), "odometer": (0, 1e10)}
_PLAIN = [("soc", "pct", 100, 0.0), ("temperature", "c", 1, ZERO_C), ("odometer", "km", 1e-3, 0.0)]
_PLAIN += [("current", "a", 1, 0.0), ("voltage", "v", 1, 0.0)]


@dataclass(frozen=True, eq=False)
class Log:
    """Readings in SI by column name. Positive current discharges. ``time`` is since 1970 if ``dated``."""

    name: str
    rows: int
    time: Array
    dated: bool
    series: dict[str, Array]
    averaged: bool = False
    sign: int = 1
    notes: list[str] = field(default_factory=list)

    def need(self, name: str) -> Array:
        """A series that the job cannot do without."""
        if name not in self.series:
            raise InputError(
                f"{self.name}: no {name} column was found.\nAdd one, or point to it with --column {name}=HEADER."
            )
        return self.series[name]

    @property
    def gaps(self) -> Array:
        """The samples after which there is no reading for much longer than usual."""
        step = np.diff(self.time)
        if self.averaged:
            return np.flatnonzero(step[1::2] > HOUR) * 2 + 1
        usual = np.median(step[step > 0]) if step.any() else 0.0
        return np.flatnonzero(step > max(4 * usual, HOUR if self.dated else 60))

    @property
    def seconds(self) -> Array:
        """How long each sample's current has flowed: since the sample before, and not at all across a gap."""
        seconds = np.diff(self.time, prepend=self.time[0])
        seconds[self.gaps + 1] = 0
        return seconds

    def gap_notes(self) -> list[str]:
        """One sentence on the gaps, if there are any."""
        if not len(gaps := self.gaps):
            return []
        spans = np.diff(self.time)[gaps]
        at = self.time[gaps[spans.argmax()]]
        length = f"{spans.max() / DAY:.1f} days" if spans.max() > 2 * DAY else f"{spans.max() / HOUR:.2f} h"
        return [
            f"{self.name}: {len(gaps)} gaps cover {spans.sum() / np.ptp(self.time):.0%} of the log; the longest is "
            f"{length}, from {stamp(at) if self.dated else f'{at:g} s'}. Readings were joined by straight lines."
        ]

    def frame(self) -> pd.DataFrame:
        """The readings as a plain log holds them."""
        clock = {"time": instants(self.time)} if self.dated else {"time_s": self.time}
        plain = {
            f"{name}_{unit}": factor * (self.series[name] - zero)
            for name, unit, factor, zero in _PLAIN
            if name in self.series
        }
        return pd.DataFrame(clock | plain)

    def summary(self) -> dict[str, object]:
        """The figures by which to recognise the log."""
        found: dict[str, object] = {"rows": self.rows, "duration_s": np.ptp(self.time), "gaps": len(self.gaps)}
        if self.dated:
            found |= dict(zip(("start", "end"), instants(self.time[[0, -1]]), strict=True))
        for name, values in self.frame().iloc[:, 1:].items():
            found |= {
                f"{end}_{name}": value
                for end, value in (("min", values.min()), ("mean", values.mean()), ("max", values.max()))
            }
        return found | ({"distance_km": np.ptp(self.series["odometer"]) / 1e3} if "odometer" in self.series else {})


def _discharge_sign(time: Array, series: dict[str, Array]) -> int:
    """-1 where the file's discharge is negative: voltage falls as discharge rises, and SOC falls while it lasts."""
    current = series["current"]
    evidence = [(np.diff(series["voltage"]), np.diff(current))] if "voltage" in series else []
    evidence += [(np.diff(series[name]), current[1:] * np.diff(time)) for name in ("soc", "voltage") if name in series]
    for response, load in evidence:
        if abs(product := float(response @ load)) > 0.1 * np.linalg.norm(response) * np.linalg.norm(load):
            return -1 if product > 0 else 1
    return 1


def _place_headerless(table: Table) -> None:
    """A Bitrode cycler's export without its header is known by its column of modes."""
    modes = [i for i in table.rows if table.rows[i].iloc[:200].isin(["CHRG", "DCHG", "REST"]).all()]
    if not any(table.header) and modes and modes[0] > 6:
        for name, index in (("time", 1), ("current", modes[0] - 5), ("voltage", modes[0] - 4)):
            table.place(name, index)
        table.note("there is no header; the columns were taken to be a Bitrode cycler's")


def _clock(table: Table) -> tuple[Array, bool]:
    if "epoch" in table and (seconds := from_numbers(table.raw("epoch"))) is not None:
        return seconds, True
    name = "date" if "time" not in table.places and "date" in table.places else "time"
    table.require(name, rows=2)
    if table.is_dated(name) and not table.text(name).iloc[:2000].str.fullmatch(r"[0-9]{1,3}(\.[0-9]{3})*").all():
        return table.instants(name), True
    seconds = table.elapsed(name)
    if not table.unit(name) and 3e4 < seconds[0] <= seconds[-1] < 6e4 and 0 < np.median(np.diff(seconds)) <= 1:
        if (seconds % 1).any():
            return table.instants(name), True
        remedy = "Write dates as dates, or give the unit with --unit time=s."
        table.check(np.ones(1, bool), "time may be seconds or a spreadsheet's day numbers", remedy)
    return seconds, bool(seconds[0] > 9e8)


def _series(table: Table, time: Array) -> dict[str, Array]:
    leafspy, found = "epoch" in table.places and "aux_hundreds" in table.places, {}
    for name, column in table.columns.items():
        if column.quantity == "text" or name in ("time", "epoch") or name not in table:
            continue
        scaled = {"soc": "ppm", "soh": "%"}.get(name) if leafspy else None
        values = table.values(name, gaps=True, unit=scaled)
        known = ~np.isnan(table.check_range(values, *_RANGES.get(name, (-np.inf, np.inf)), name))
        if known.any() and not known.all():
            table.note(f"{(~known).sum()} rows have no {name}, which was interpolated")
            values = np.where(known, values, np.interp(time, time[known], values[known]))
        if known.any():
            found[name] = values
    if sensors := [found.pop(name) for name in ("temperature", "sensor2", "sensor3", "sensor4") if name in found]:
        found["temperature"] = sensors[0] if len(sensors) == 1 else np.mean(sensors, axis=0)
    if "aux_hundreds" in found:
        found["auxiliary"] = 100 * found.pop("aux_hundreds")
    if "odometer" in found:
        table.check(
            np.diff(found["odometer"], prepend=0) < -1000, "the odometer runs backwards", "Correct the reading."
        )
    return found


def _source_and_options(source: Source | str | Path, options: ReadOptions | None) -> tuple[Source, ReadOptions]:  # SHIM
    source = source if isinstance(source, Source) else Source.read(source)
    return source, options or getattr(source, "options", ReadOptions())


def read_log(source: Source | str | Path, options: ReadOptions | None = None) -> Log:
    """A log of readings, a table of period averages, a LeafSpy export or a cycler's file."""
    source, options = _source_and_options(source, options)
    table = Table(source, _COLUMNS, options)
    _place_headerless(table)
    averaged = "start" in table and "end" in table
    if averaged:
        time, dated = np.column_stack(table.instant_pair("start", "end", None)).ravel(), True
        backwards = (np.diff(time, prepend=-np.inf) < 0).reshape(-1, 2).any(axis=1)
        table.check(np.asarray(backwards), "time runs backwards", "Put the periods in order, without overlaps.")
    else:
        time, dated = _clock(table)
        table.check_forward(time, strict=False)
    table.check(
        np.full(1, not 0 < np.ptp(time) < 200 * 365 * DAY), "the log spans no time, or centuries", "Check the times."
    )
    series = _series(table, time[::2] if averaged else time)
    if (driven := series.pop("distance", None)) is not None and "odometer" not in series:
        table.check(driven < 0, "the distance is negative", "Correct it.")
        total = np.cumsum(driven) if averaged or (np.diff(driven) < 0).any() else driven
        series["odometer"] = total
    if not series.keys() & {"soc", "current", "temperature"}:
        table.require("soc")
    if averaged:
        series = {name: np.repeat(values, 2) for name, values in series.items()}
        if driven is not None:
            series["odometer"] = np.append(0, series["odometer"][:-1])
    sign = _discharge_sign(time, series) if "current" in series else 1
    if sign < 0:
        series["current"] = -series["current"]
        table.note("discharge is negative in this file")
    return Log(table.name, len(table), time, dated, series, averaged, sign, table.notes)


def read_measured(source: Source | str | Path, options: ReadOptions | None = None) -> tuple[Array, Array]:
    """The dates of capacity measurements, and each as a share of new."""
    columns = [Column("date", "text", "time timestamp"), Column("soh", "share", "capacity health state_of_health")]
    source, options = _source_and_options(source, options)
    table = Table(source, columns, options.only().model_copy(update={"sheet": None}))
    table.require("date", "soh")
    return table.instants("date", quiet=True), table.check_range(table.values("soh"), 0.05, 1.2, "soh")
