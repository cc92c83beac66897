"""Atomic writes that never replace an input, and exports in which users' text stays text."""

import contextlib
import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from codesign.errors import InputError


def plain(value: Any) -> Any:
    """``value`` in the types of JSON. A number that is not finite becomes null."""
    if isinstance(value, dict):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    if isinstance(value, Path):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _defuse(value: Any) -> Any:
    """Keep a spreadsheet from reading text in a CSV as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value


class Output:
    """A folder to write into, which knows the files that it must not replace."""

    def __init__(self, folder: str | Path, inputs: Iterable[str | Path] = ()) -> None:
        self.folder = Path(folder)
        self._inputs = [Path(path) for path in inputs]

    def reserve(self, *names: str) -> None:
        """Make the folder, and check before any work that none of ``names`` is an input."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made ({error.strerror}).\nChoose another with --out.") from None
        for path in (self.folder / name for name in names):
            if path.exists() and any(other.exists() and path.samefile(other) for other in self._inputs):
                raise InputError(f"{path}: writing here would replace an input.\nChoose another place with --out.")

    def write(self, name: str, content: str | bytes) -> Path:
        """Write one file whole or not at all."""
        self.reserve(name)
        path = self.folder / name
        scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
        try:
            with scratch.open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(path)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}).\nFree some space, or choose another place with --out."
            ) from None
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()
        return path

    def json(self, name: str, value: Any) -> Path:
        """Write strict JSON."""
        return self.write(name, json.dumps(plain(value), indent=1, allow_nan=False) + "\n")

    def csv(self, name: str, frame: pd.DataFrame, digits: int | None = None) -> Path:
        """Write a table, with instants in ISO form."""
        frame = frame.copy()
        for column, kind in frame.dtypes.items():
            if isinstance(kind, pd.DatetimeTZDtype):
                naive = frame[column].dt.tz_convert("UTC").dt.tz_localize(None).to_numpy()
                frame[column] = np.char.add(np.datetime_as_string(naive, unit="s"), "+00:00")
            elif not pd.api.types.is_numeric_dtype(kind):
                frame[column] = frame[column].map(_defuse)
        frame.columns = frame.columns.map(_defuse)
        style = f"%.{digits}g" if digits else None
        return self.write(name, frame.to_csv(index=False, float_format=style, lineterminator="\n"))

    def xlsx(self, name: str, sheets: dict[str, pd.DataFrame]) -> Path:
        """Write a workbook in which no cell is a formula."""
        from openpyxl import Workbook

        book = Workbook()
        book.remove(book.active)
        for title, frame in sheets.items():
            sheet = book.create_sheet(title)
            sheet.freeze_panes = "A2"
            for row in [list(frame.columns), *plain(frame.astype(object).to_numpy())]:
                sheet.append([re.sub(r"[\0-\b\v\f\x0e-\x1f]", "", v) if isinstance(v, str) else v for v in row])
            for cell in (cell for cells in sheet.iter_rows() for cell in cells if isinstance(cell.value, str)):
                cell.data_type = "s"
            for cell in sheet[1]:
                sheet.column_dimensions[cell.column_letter].width = max(12, len(str(cell.value)) + 2)
        buffer = io.BytesIO()
        book.save(buffer)
        return self.write(name, buffer.getvalue())
