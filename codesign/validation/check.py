"""One published figure beside ours."""

from enum import StrEnum
from typing import Any, NamedTuple


class Kind(StrEnum):
    """What a figure is checked against, from the strongest evidence to the weakest."""

    MEASUREMENT = "measurement"
    PEER = "peer"
    PAPER_MODEL = "paper_model"
    CALIBRATED = "calibrated"
    SELF = "self"


class Check(NamedTuple):
    """A figure from a source, and the same figure as we compute it.

    Attributes:
        group: The title of the source's part of the validation page.
        name: What the figure is, with its unit.
        published: The source's value.
        computed: Ours.
        kind: What the source's value is, or that an input was chosen to meet it.
        tolerance: The difference that still passes. A figure without one is only shown.
        relative: Whether the tolerance is a share of ``published``, and not in the figure's unit.
    """

    group: str
    name: str
    published: float
    computed: float
    kind: Kind
    tolerance: float | None = None
    relative: bool = False

    def row(self) -> dict[str, Any]:
        """The check as a row of a table. Its tolerance is then in the figure's unit."""
        difference = float(self.computed - self.published)
        row = {
            "group": self.group,
            "name": self.name,
            "kind": self.kind.value,
            "published": float(self.published),
            "computed": float(self.computed),
            "difference": difference,
        }
        if self.tolerance is None:
            return row
        allowed = float(self.tolerance * abs(self.published) if self.relative else self.tolerance)
        calibrated = self.kind is Kind.CALIBRATED
        return row | {"tolerance": allowed, "calibrated": calibrated, "passed": abs(difference) <= allowed}
