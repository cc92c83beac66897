"""One published figure beside ours."""

from typing import Any, NamedTuple


class Check(NamedTuple):
    """A figure from a source, and the same figure as we compute it.

    Attributes:
        group: The title of the source's part of the validation page.
        name: What the figure is, with its unit.
        published: The source's value.
        computed: Ours.
        tolerance: The difference that still passes. A figure without one is only shown.
        relative: Whether the tolerance is a share of ``published``, and not in the figure's unit.
        calibrated: Whether any input was chosen to meet the figure.
    """

    group: str
    name: str
    published: float
    computed: float
    tolerance: float | None = None
    relative: bool = False
    calibrated: bool = False

    def row(self) -> dict[str, Any]:
        """The check as a row of a table. Its tolerance is then in the figure's unit."""
        difference = float(self.computed - self.published)
        row = {
            "group": self.group,
            "name": self.name,
            "published": float(self.published),
            "computed": float(self.computed),
            "difference": difference,
        }
        if self.tolerance is None:
            return row
        allowed = float(self.tolerance * abs(self.published) if self.relative else self.tolerance)
        return row | {"tolerance": allowed, "calibrated": self.calibrated, "passed": abs(difference) <= allowed}
