"""Finding a table's header among title rows, and its columns among other people's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from codesign.files.sheets import usual_width
from codesign.files.units import CURRENCIES, UNITS, squash

_BRACKETS = r"[(\[{]([^)\]}]*)[)\]}]"
_ALL_UNITS = {unit for units in UNITS.values() for unit in units} | {*CURRENCIES, "utc", "local", "cetcest", "text"}


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for.

    ``aliases`` are other headers for it, best first and split by spaces; ``cycMps=m/s`` also implies a unit.
    ``unit`` holds when the file names none, and is left out where that would be a guess.
    """

    name: str
    quantity: str
    aliases: str = ""
    unit: str | None = None

    def match(self, header: str) -> tuple[int, str] | None:
        """How good a name ``header`` is for this column (0 is best) and the unit it gives, or None."""
        whole, bare = squash(header), squash(re.sub(_BRACKETS, "", header))
        brackets = [squash(text) for text in re.findall(_BRACKETS, header)]
        known = UNITS[self.quantity]
        for rank, alias in enumerate([self.name, *self.aliases.split()]):
            word, _, implied = alias.partition("=")
            word = squash(word)
            rest = whole.removeprefix(word)
            if whole == word:
                return rank, squash(implied)
            if whole.startswith(word) and len(word + rest) > 3 and (rest in known or rest.removeprefix("in") in known):
                return rank, rest if rest in known else rest.removeprefix("in")
            if bare == word or (bare.startswith(word) and bare.removeprefix(word) in known and len(bare) > 3):
                given = [bare.removeprefix(word), *brackets]
                return rank, next((unit for unit in given if unit in known), brackets[0] or squash(implied))
        return None


def is_value(cell: str) -> bool:
    """Whether a cell starts like a number or a date, and so is not a name."""
    return bool(re.match(r"""[-+−–(='"€£$ ]*[.,]?\d""", cell)) and squash(cell) not in _ALL_UNITS


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    units = [cell for cell in cells if squash(cell) in _ALL_UNITS or re.fullmatch(_BRACKETS, cell)]
    return not any(map(is_value, cells)) and 2 * len(units) >= len(cells)


def locate(grid: pd.DataFrame, columns: Sequence[Column], mapped: Sequence[str]) -> tuple[int, list[str], int]:
    """How many wanted columns the header names, its names with any row of units folded in, and the first data row."""
    rows: list[list[str]] = grid.iloc[:100].to_numpy().tolist()
    wanted = {squash(name) for name in mapped}
    width = usual_width(rows)
    best, place, run = 0, -1, 0
    for index, row in enumerate(rows):
        names = [cell[:200] for cell in row if cell and not is_value(cell)]
        score = sum(any(column.match(name) for name in names) for column in columns)
        score += sum(squash(name) in wanted for name in names)
        values = sum(map(is_value, row))
        if score > best and len(names) > values and 2 * len(names) >= min(width, 4):
            best, place = score, index
        run = run + 1 if values and sum(map(bool, row)) >= width else 0
        if run > 12:
            break
    if place < 0:  # no known name: the header is the last row of words above the first full row of values
        full = [i for i, row in enumerate(rows) if any(map(is_value, row)) and sum(map(bool, row)) >= width]
        first = full[0] if full else len(rows)
        place = first - 1 - (first > 1 and _is_units_row(rows[first - 1]))
        if place < 0:
            return 0, [""] * grid.shape[1], 0
    header, start = rows[place], place + 1
    if start < len(rows) and _is_units_row(rows[start]):
        units = [unit.strip("()[]{}") for unit in rows[start]]
        header = [f"{name} [{unit}]" if squash(unit) else name for name, unit in zip(header, units, strict=True)]
        start += 1
    return best, header, start
