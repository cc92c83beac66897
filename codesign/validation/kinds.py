"""The checks counted by kind, and what each kind proves."""

from collections.abc import Mapping, Sequence
from typing import Any

from codesign.validation.check import Kind

_MEANINGS = {
    Kind.MEASUREMENT: "against measurements: a real battery, with nothing fitted to it",
    Kind.PEER: "against a peer's results: another program gives the same from the same formulas",
    Kind.PAPER_MODEL: "against a paper's model: we reproduce its simulation, right or wrong",
    Kind.CALIBRATED: "calibrated: an input was chosen to meet it, so it shows only consistency",
    Kind.SELF: "against ourselves, or arithmetic: the numerics are sound",
}


def count_by_kind(judged: Sequence[Mapping[Any, Any]]) -> list[dict[str, Any]]:
    """A row for each kind: how many of the judged checks' rows are of it, how many pass, and what that means."""
    counts = []
    for kind, meaning in _MEANINGS.items():
        passes = [bool(row["passed"]) for row in judged if row["kind"] == kind]
        counts.append({"kind": kind.value, "checks": len(passes), "passed": sum(passes), "meaning": meaning})
    return counts
