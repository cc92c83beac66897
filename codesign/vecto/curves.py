"""VECTO's small tables of numbers, whose columns are known by their headers or else by their order."""

from pathlib import Path

import numpy as np

from codesign.constants import Array
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table


def read_columns(path: Path, *names: str) -> tuple[Table, list[Array]]:
    """A table, and these columns of it as written, in the order of the first.

    Each name is VECTO's header for a column, followed by any others that it goes by, split by spaces.
    """
    columns = [Column(name, "number", aliases) for name, _, aliases in (given.partition(" ") for given in names)]
    table = Table(Source.read(path), columns)
    if len(table.places) < len(columns) <= len(table.header):
        for position, column in enumerate(columns):
            table.place(column.name, position)
    table.require(*table.columns, rows=2)
    values = [table.raw(column.name) for column in columns]
    order = np.argsort(values[0], kind="stable")
    return table, [column[order] for column in values]


def as_csv(header: list[str], *columns: Array) -> str:
    """The text of a table."""
    rows = (",".join(f"{value:.10g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([",".join(header), *rows]) + "\n"
