"""Numbers as people and spreadsheets spell them."""

import numpy as np
import pandas as pd

from codesign.constants import Array

MISSING = ("", "-", "--", "–", "—", "n/a", "na", "n/e", "nan", "none", "null", "#n/a")
_GROUP = "[ '’_\u00a0\u202f\u2009]"
_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"


def tidy(cells: pd.Series) -> pd.Series:
    """Cells with plain minus signs, and without the spaces and apostrophes that group thousands."""
    if not cells.str.contains(r"[^-+.,0-9eE]|[0-9]-$").any():
        return cells
    cells = cells.str.replace(r'^="(.*)"$|^\'(.*)$', r"\1\2", regex=True).str.replace("−", "-")
    cells = cells.str.replace(r"^–([0-9])", r"-\1", regex=True).str.replace(r"^\(([0-9.,]+)\)$", r"-\1", regex=True)
    cells = cells.str.replace(r"^([0-9.,]+)-$", r"-\1", regex=True)
    for _ in range(2):
        cells = cells.str.replace(rf"([0-9]){_GROUP}([0-9]{{3}})", r"\1\2", regex=True)
    return cells


def doubtful(cells: pd.Series, mark: str) -> pd.Series:
    """Which cells read as a number whether ``mark`` is the decimal mark or groups thousands."""
    return cells.str.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")


def decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks that these cells prove."""
    marks = set()
    for mark, other in (".,", ",."):
        having = cells[cells.str.contains(mark, regex=False)]
        decimal = having.str.fullmatch(rf"[-+]?[0-9{other}]*[{mark}][0-9]+([eE][-+]?[0-9]+)?")
        if (decimal & ~doubtful(having, mark)).any():
            marks.add(mark)
        if having.str.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}}){{2,}}").any():
            marks.add(other)
    return marks


def parse(cells: pd.Series, decimal: str) -> Array:
    """Floats, with NaN for whatever is not a finite number under that decimal mark."""
    other = "," if decimal == "." else "."
    if cells.str.contains(other, regex=False).any():
        grouped = cells.str.fullmatch(rf"[-+]?[1-9][0-9]{{0,2}}([{other}][0-9]{{3}})+([{decimal}][0-9]*)?")
        cells = cells.str.replace(other, "", regex=False).where(grouped | ~cells.str.contains(other, regex=False), "")
    cells = cells.str.replace(",", ".", regex=False)
    values = cells.where(cells.str.fullmatch(_PLAIN)).astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    return np.where(np.abs(values) < 1e18, values, np.nan)
