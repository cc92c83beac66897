"""A result as a notebook shows it: a few sentences and short tables, with no script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from codesign.report.page import fill_template

Rows = Sequence[Mapping[str, Any]]
_MOST_ROWS = 20


@dataclass(frozen=True)
class View:
    """``lead`` holds sentences, and ``tables`` holds rows under their headings."""

    lead: Sequence[str] = ()
    tables: Mapping[str, Rows] = field(default_factory=dict)


def figure_rows(figures: Mapping[str, Any]) -> Rows:
    """Named values as a table of two columns. Those that are tables themselves are left out."""
    return [{"figure": name, "value": value} for name, value in figures.items() if not isinstance(value, dict | list)]


def as_html(title: str, view: View, warnings: Sequence[str]) -> str:
    """A fragment of HTML, in which everything that a user wrote is escaped. Long tables are cut short, and say so."""
    tables = [
        {
            "heading": heading,
            "columns": list(dict.fromkeys(name for row in rows[:_MOST_ROWS] for name in row)),
            "rows": rows[:_MOST_ROWS],
            "left_out": max(len(rows) - _MOST_ROWS, 0),
        }
        for heading, rows in view.tables.items()
        if rows
    ]
    return fill_template("result.html", title=title, lead=view.lead, tables=tables, warnings=warnings)
