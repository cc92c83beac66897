"""One published figure beside ours."""

from typing import Any, NamedTuple


class Check(NamedTuple):
    """``tolerance`` is in the figure's own unit, or a share of it if ``relative``.

    A figure without a tolerance is only shown. One is ``calibrated`` if any input was chosen to meet it.
    """

    group: str
    name: str
    published: float
    computed: float
    tolerance: float | None = None
    relative: bool = False
    calibrated: bool = False

    def row(self) -> dict[str, Any]:
        """The check as a row of a table."""
        difference = self.computed - self.published
        row = {
            "group": self.group,
            "name": self.name,
            "published": float(self.published),
            "computed": float(self.computed),
        }
        row["difference"] = float(difference)
        if self.tolerance is None:
            return row
        allowed = self.tolerance * (abs(self.published) if self.relative else 1)
        return row | {
            "tolerance": float(allowed),
            "calibrated": self.calibrated,
            "passed": bool(abs(difference) <= allowed),
        }
