"""The one table reader. Routes, prices, sessions, logs, lab tests, maps and climates all pass through it."""

import copy
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import field_validator

from codesign.constants import Array
from codesign.errors import InputError, nearest
from codesign.files import numbers, times
from codesign.files.header import Column, is_value, locate
from codesign.files.schema import Section, key, validate
from codesign.files.sheets import read_cells
from codesign.files.source import Source
from codesign.files.units import CURRENCIES, EXAMPLES, UNITS, squash, to_si

DATE = Column("date", "text", "datum day dato")
_SUMMARY = r"(?i)(grand )?(total|sum|summe|gesamt|average|mean)\b.*"


class ReadOptions(Section):
    """What settles an ambiguous file."""

    timezone: str | None = key(None, "Zone of times that name none, such as Europe/Amsterdam.")
    date_order: Literal["dmy", "mdy"] | None = key(None, "Whether 03/04/2025 has its day or its month first.")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, where 1,234 could be either.")
    sheet: str | None = key(None, "The sheet of a workbook.")
    zone: str | None = key(None, "The price zone, in a file of several.")
    columns: dict[str, str] = key({}, 'Headers for our column names, such as { speed = "Vel" }.')
    units: dict[str, str] = key({}, 'Units that a file leaves out, such as { speed = "km/h" }.')

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name and times.zone(name).key

    def only(self, *names: str) -> "ReadOptions":
        """These options with only the column mappings that one kind of file knows."""
        return self.model_copy(update={"columns": {name: self.columns[name] for name in names if name in self.columns}})

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


def read_options(given: Mapping[str, Any] | None) -> ReadOptions:
    """Checked options from a caller's keys."""
    return validate(ReadOptions, given or {}, "the options")


class Table:
    """A file's rows as text, from which a reader takes typed columns. ``notes`` gathers what was assumed."""

    def __init__(self, source: Source, columns: Sequence[Column], options: ReadOptions) -> None:
        self.name, self.options = source.name, options
        self.notes: list[str] = []
        self.columns = {column.name: column for column in columns}
        grids, self.delimiter = read_cells(source, options.sheet)
        found = {sheet: locate(grid, columns, list(options.columns.values())) for sheet, grid in grids.items()}
        sheet = max(found, key=lambda name: found[name][0])
        if len(grids) > 1:
            self.note(f"read the sheet {sheet} (--sheet picks another)")
        _, self.header, start = found[sheet]
        self.rows = grids[sheet].iloc[start:].set_axis(range(len(self.header)), axis=1)
        self._drop_other_rows(grids[sheet].iloc[: max(start, 0)])
        self.places: dict[str, tuple[int, str]] = {}
        self._place_columns()

    def _drop_other_rows(self, above: pd.DataFrame) -> None:
        """Leave out repeated headers, comments, and totals or remarks under the table."""
        for _, row in above.tail(2).iterrows():
            if (same := self.rows[0] == row.iloc[0]).any():
                self.rows = self.rows.drop(self.rows[same].index[(self.rows[same] == row.to_numpy()).all(axis=1)])
        self.rows = self.rows[~self.rows[0].str.startswith("# ")]
        for _ in range(10):
            last = [cell for cell in self.rows.iloc[-1] if cell] if len(self.rows) > 1 else ["0"]
            remark = len(last) == 1 and not is_value(last[0]) and (len(self.header) > 1 or " " in last[0])
            if not remark and not re.fullmatch(_SUMMARY, last[0]):
                break
            self.note(f"line {self.rows.index[-1]:,} ({last[0]:.30}) is not data and was left out")
            self.rows = self.rows.iloc[:-1]

    def _place_columns(self) -> None:
        for name, header in self.options.columns.items():
            if name not in self.columns:
                raise InputError(f"{self.name}: no column is called {name} here.\n{nearest(name, self.columns)}")
            bare = [(squash(text), squash(re.sub(r"[(\[].*", "", text))) for text in self.header]
            index = next((i for i, names in enumerate(bare) if squash(header) in names), None)
            if index is None:
                raise InputError(f"{self.name}: there is no column {header}.\n{nearest(header, self.header)}")
            self.place(name, index)
        for name, column in self.columns.items():
            taken = {index for index, _ in self.places.values()}
            matches = [(m, i) for i, text in enumerate(self.header) if i not in taken and (m := column.match(text))]
            if matches and name not in self.places:
                (rank, unit), index = min(matches, key=lambda match: (match[0][0], match[1]))
                self.places[name] = index, unit
                if sum(match[0] == rank for match, _ in matches) > 1:
                    self.note(f"several columns could be {name}; took the first (--column {name}=HEADER picks one)")

    def place(self, name: str, index: int) -> None:
        """Take the column at ``index`` as ``name``, with any unit that ends its header or stands in brackets."""
        column, header = self.columns[name], self.header[index]
        words = re.split(r"[\s_]+", header)
        guesses = [*re.findall(r"[(\[](.*?)[)\]]", header), *("".join(words[i:]) for i in range(1, len(words)))]
        own = column.match(header)
        units = [squash(guess) for guess in guesses if squash(guess) in UNITS[column.quantity]]
        self.places[name] = index, own[1] if own else next(iter(units), "")

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.places and bool((self.text(name) != "").any())

    def note(self, text: str) -> None:
        """Record something that the user should know about how the file was read."""
        if (line := f"{self.name}: {text}.") not in self.notes:
            self.notes.append(line)

    def fail(self, row: int, problem: str, remedy: str) -> InputError:
        """The error for one row."""
        return InputError(f"{self.name}, line {self.rows.index[row]:,}: {problem}.\n{remedy}")

    def check(self, bad: Array, problem: str, remedy: str) -> None:
        """Raise for the first row that ``bad`` marks."""
        if bad.any():
            raise self.fail(int(np.argmax(bad)), problem, remedy)

    def keep(self, rows: Array) -> None:
        """Keep only these rows, given as a mask or as positions."""
        self.rows = self.rows.iloc[rows]

    def require(self, *names: str, rows: int = 1) -> None:
        """Raise unless the table has these columns and at least so many rows."""
        for name in names:
            if name not in self.places:
                seen = ", ".join(filter(None, self.header))[:300] or "none"
                raise InputError(
                    f"{self.name}: no {name} column was found among the headers ({seen}).\n"
                    f"Name a column {name}, or point to one with --column {name}=HEADER."
                )
        if len(self) < rows:
            raise InputError(f"{self.name}: there are {len(self)} rows of data.\nGive at least {rows}.")
        if "" in self.header and any(self.header) and self.delimiter == ",":
            unnamed = self.rows.iloc[:, max(i for i, text in enumerate(self.header) if text) + 1 :]
            extra = unnamed.apply(lambda cells: cells.str.fullmatch(r"[-0-9.]+")).any(axis=1).to_numpy(bool)
            self.check(extra, "more values than headers", "If commas are also decimal marks, save with semicolons.")

    def text(self, name: str) -> pd.Series:
        """A column's cells."""
        return self.rows[self.places[name][0]]

    def title(self, name: str) -> str:
        """A column's header."""
        return self.header[self.places[name][0]] or name

    @cached_property
    def _file_marks(self) -> set[str]:
        sample = self.rows.iloc[:: max(1, len(self) // 2000), :50]
        return numbers.decimal_marks(numbers.tidy(pd.concat([sample[column] for column in sample])))

    def _decimal(self, name: str, cells: pd.Series) -> str:
        if self.options.decimal:
            return self.options.decimal
        commas = cells.str.contains(",", regex=False).any()
        if not commas and self.delimiter in (",", ""):
            return "."
        own = numbers.decimal_marks(cells)
        marks = own or self._file_marks
        if len(marks) == 1:
            return next(iter(marks))
        if self.columns[name].quantity == "count":  # nobody counts in thousandths
            return "." if commas else ","
        doubt = numbers.doubtful(cells, "," if commas else ".").to_numpy()
        if doubt.any() and (commas or self.delimiter == ";"):
            problem = f"{name} {cells.iloc[int(doubt.argmax())]} may have a decimal mark or a thousands separator"
            self.check(doubt, problem, "Name the decimal mark with --decimal . or --decimal ,")
        return "," if commas and "." not in own else "."

    def _split_units(self, name: str) -> tuple[pd.Series, str]:
        """Cells without a unit or a currency that is typed into them, and that unit."""
        cells = numbers.tidy(self.text(name))
        pattern = r"^(-?)([€£$]|[A-Z]{3} )? ?([-+]?[0-9.,]*[0-9]) ?([^-+.,0-9 ][^0-9]*)?$"
        typed = cells[cells.str.contains(r"[^-+.,0-9eE]")]
        typed = typed[typed.str.contains(re.sub(r"\((?!\?)", "(?:", pattern))]
        units = {squash(unit) for unit in typed.str.replace(pattern, r"\2\4", regex=True).unique()}
        quantity = self.columns[name].quantity
        if len(units) == 1 and (units <= set(UNITS[quantity]) or (quantity == "price" and units <= set(CURRENCIES))):
            return cells.str.replace(pattern, r"\1\3", regex=True), next(iter(units & set(UNITS[quantity])), "")
        return cells, ""

    def raw(self, name: str, gaps: bool = False) -> Array:
        """A column's numbers as written. With ``gaps``, a missing value is NaN and not an error."""
        self.require(name, rows=0)
        cells, unit = self._split_units(name)
        if unit:
            self.places[name] = self.places[name][0], unit
        values = numbers.parse(cells, self._decimal(name, cells))
        bad = np.isnan(values)
        if gaps and bad.any():
            bad &= ~cells.str.lower().isin(numbers.MISSING).to_numpy()
        if bad.any():
            cell = self.text(name).iloc[int(bad.argmax())]
            problem = f"{self.title(name)} is {f'{cell!r:.40}, not a number' if cell else 'empty'}"
            self.check(bad, problem, "Correct the value, or delete the row.")
        return values

    def unit(self, name: str) -> str:
        """The unit that the user or the file gives a column, squashed; empty when neither does."""
        return squash(self.options.units.get(name, "")) or self.places[name][1]

    def values(self, name: str, gaps: bool = False, unit: str | None = None) -> Array:
        """A column in SI units. ``unit`` holds when neither the user nor the file gives one."""
        values, column = self.raw(name, gaps), self.columns[name]
        if column.quantity in ("number", "count"):
            return values
        given = self.unit(name) or squash(unit or column.unit or "")
        if not given and column.quantity == "share" and (values > 1.5).any():
            given = "pct"
        if given not in UNITS[column.quantity]:
            doubt = "may be a fraction or a percentage" if column.quantity == "share" else "names no unit"
            choice = f" or --unit {name}=fraction" if column.quantity == "share" else ""
            raise InputError(
                f"{self.name}: the column {self.title(name)} {f'has the unknown unit {given}' if given else doubt}.\n"
                f"Put the unit in its header, or give it with --unit {name}={EXAMPLES[column.quantity]}{choice}."
            )
        return to_si(values, column.quantity, given)

    def is_dated(self, name: str) -> bool:
        """Whether a time column holds dates, and not a count of seconds or a time of day."""
        first = next((cell for cell in self.text(name).iloc[:50] if cell), "")
        return "date" in self.places or bool(re.search(r"\d[-./]\d+[-./]\d|[A-Za-z]{3}|^\d{8}[T ]", first))

    def elapsed(self, name: str) -> Array:
        """A time column in seconds on its own clock, whether it counts, tells the time of day or holds dates."""
        if self.is_dated(name) and not self.text(name).str.fullmatch(r"[0-9]{1,3}(\.[0-9]{3})+").any():
            seconds = self.instants(name, quiet=True)
            return seconds - seconds[0]
        clock = self.text(name).str.fullmatch(r"[0-9]+:[0-9]{2}:[0-9]{2}([.,][0-9]+)?")
        if clock.all():
            seconds = pd.to_timedelta(self.text(name).str.replace(",", "."), errors="coerce").dt.total_seconds()
            self.check(seconds.isna().to_numpy(), "this is not a time", "Write it like 01:30:00.")
            return np.unwrap(seconds.to_numpy(), period=86400) if seconds.max() < 86400 else seconds.to_numpy()
        return self.values(name, unit="s")

    def instants(self, name: str, timezone: str | None = None, quiet: bool = False, skipped: bool = False) -> Array:
        """A column of dates and times as seconds since 1970.

        ``timezone`` is the zone that the kind of file implies. With ``skipped``, a time in the hour that spring
        skips is NaN and not an error.
        """
        self.require(name)
        cells = self.text(name)
        if "date" in self.places and name != "date" and not cells.str.contains(r"[0-9][-./][0-9]+[-./][0-9]").any():
            cells = self.text("date").str.replace(" 00:00:00.000", "") + " " + cells
        timezone = "UTC" if "utc" in squash(self.title(name)) else self.options.timezone or timezone
        if cells.str.fullmatch(r"[0-9.,]+").all() and not cells.str.fullmatch(r"[0-9]+\.[0-9]+\.[0-9]+").any():
            counts = numbers.parse(cells, "," if cells.str.contains(",").any() else ".")
            if (counted := times.from_numbers(counts)) is not None:
                if counts[0] > 1e6:
                    return counted
                self.note(f"{self.title(name)} was read as a spreadsheet's day numbers")
                cells = pd.Series(times.instants(counted).strftime("%Y-%m-%d %H:%M:%S"), dtype="str")
        remarks: list[str] = []
        seconds, assumed = times.parse(cells, timezone, self.options.date_order, self.fail, remarks)
        if assumed and not quiet:
            remarks.append("its times name no zone and were read as UTC (--timezone sets one)")
        for remark in remarks:
            self.note(remark)
        if not skipped:
            self.check(np.isnan(seconds), f"clocks in {timezone} skip this time", "Correct it, or give --timezone UTC.")
        return seconds

    def instant_pair(self, start: str, end: str, timezone: str | None) -> tuple[Array, Array]:
        """Two columns of dates, read as one so that either can settle the order of day and month."""
        self.require(start, end)
        both = copy.copy(self)
        both.rows = self.rows.iloc[np.repeat(np.arange(len(self)), 2)].copy()
        both.rows[self.places[start][0]] = pd.array(np.column_stack([self.text(start), self.text(end)]).ravel(), "str")
        seconds = both.instants(start, timezone)
        return seconds[::2], seconds[1::2]

    def check_forward(self, time: Array, strict: bool = True) -> None:
        """Raise where time runs backwards or, if ``strict``, stands still."""
        step = np.diff(time, prepend=-np.inf)
        remedy = "Sort the rows by time. If the clocks changed there, give the zone with --timezone."
        self.check(step < 0, "time runs backwards", remedy)
        if strict:
            self.check(step == 0, "this time occurs twice", remedy)

    def check_range(self, values: Array, low: float, high: float, name: str) -> Any:
        """Return ``values``, or raise for the first that cannot be real."""
        bad = (values < low) | (values > high)
        if bad.any():
            problem = f"{self.title(name)} = {self.text(name).iloc[int(bad.argmax())]} is out of range"
            self.check(bad, problem, f"Correct it, or give the column's unit with --unit {name}=UNIT.")
        return values
