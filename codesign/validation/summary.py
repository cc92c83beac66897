"""All checks, what a reader should know about them, and the docs' validation page."""

from collections.abc import Iterable
from typing import Any

from codesign.validation import blast, cold_climate, leaf, numerics, radial, thesis
from codesign.validation.check import Check

_SOURCES = (thesis, numerics, leaf, blast, cold_climate, radial)
NOTES: dict[str, str] = {source.GROUP: source.NOTE for source in _SOURCES}


def all_checks() -> list[Check]:
    """Every published figure beside ours."""
    return [check for source in _SOURCES for check in source.checks()]


def as_markdown(checks: list[Check]) -> str:
    """The validation page."""
    judged = [check.row() for check in checks if check.tolerance is not None]
    shown = [check.row() for check in checks if check.tolerance is None]
    passed = sum(row["passed"] for row in judged)
    calibrated = sum(row["calibrated"] for row in judged)
    paragraphs = [
        "# Validation",
        "This page is the output of `ptcodesign validate --out DIR`. A calibrated figure is one that an "
        "input was chosen to meet,\n"
        "so it shows that the reconstruction is consistent and nothing more. The others are predictions.",
        f"{passed} of {len(judged)} checks pass; {calibrated} of them are calibrated.",
    ]
    for group, note in NOTES.items():
        paragraphs += [f"## {group}", note, _table([row for row in judged if row["group"] == group])]
        if comparisons := [row for row in shown if row["group"] == group]:
            paragraphs += ["Shown for comparison, and not judged:", _table(comparisons)]
    return "\n\n".join(paragraphs) + "\n"


def _table(rows: list[dict[str, Any]]) -> str:
    """One group's rows as a Markdown table."""
    headers = [header for header in rows[0] if header != "group"]
    lines = [_table_line(headers), _table_line("---" for _ in headers)]
    lines += [_table_line(_text(row[header]) for header in headers) for row in rows]
    return "\n".join(lines)


def _table_line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1e4:
        return f"{value:,.0f}"
    return f"{round(value, 4) + 0.0:.5g}"  # adding zero turns -0 into 0
