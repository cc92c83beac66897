"""A delimited text file or a workbook, as a grid of text indexed by line number."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from codesign.errors import InputError, nearest
from codesign.files import limits
from codesign.files.source import Source

SPACES = r"\s+"
_COMMENT = r"(?m)^#(?!N/A$|[A-ZÄÖÜ/0]+[!?]$|NV$)(?: .*[.:)]|[^,;\t\n]*)$"  # but not a spreadsheet's #N/A or #DIV/0!


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    if delimiter == SPACES:
        return [line.split() for line in lines]
    return [next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []) for line in lines]


def _delimiter(lines: list[str]) -> str:
    """The mark that splits most lines alike. A comma comes late, since it may be a decimal mark."""
    lines = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    body = [line for line in lines if re.search(r"\d", line)][-100:] or lines
    names = [line for line in lines if not re.search(r"\d", line)]
    for delimiter in "\t;|," if not names or "|" in names[-1] else "\t;,":  # a bar may be part of a zone's name
        widths = [len(row) for row in _split(body, delimiter)]
        if sum(width > 1 for width in widths) > 0.6 * len(widths):
            return delimiter
    spaced = [row for row in _split(body, SPACES) if len(row) > 1 and all(re.match(r"[-+.\d]", cell) for cell in row)]
    grouped = all(re.match(r"\d{3}\b", row[-1]) for row in spaced)  # 1 234 is one number
    return SPACES if len(spaced) > 0.6 * len(body) and not grouped else "\x1f"


def _from_text(source: Source) -> tuple[pd.DataFrame, str]:
    text = source.text()
    rows = text.count("\n") + 1
    limits.refuse_above(rows, limits.ROWS, f"{source.name}, rows", "Split the file, or thin it.")
    if "\n#" in text or text.startswith("#"):  # a comment may hold delimiters and quotes, but a header may be one
        text = re.sub(_COMMENT, "", text)
    head = text[:2_000_000].split("\n")[:300]
    declared = re.fullmatch(r'"?sep=(.)"?', head[0].strip(" "), re.IGNORECASE)
    delimiter = declared[1] if declared else _delimiter(head)
    words = [line for line in head if re.search(r"[^\W\d_]{2}", line)]
    numbers = [line for line in head if re.fullmatch(r"\s*[-+]?[\d.]+(,\d+)?\s*", line)]
    if delimiter == "," and words and "," not in words[-1] and len(words) + len(numbers) >= sum(map(bool, head)):
        delimiter = "\x1f"  # one named column of decimal commas
    width = max(map(len, _split(head, delimiter))) + 1
    limits.refuse_above(width, limits.COLUMNS, f"{source.name}, columns", "Keep only the columns that are needed.")
    limits.refuse_above(width * rows, limits.CELLS, f"{source.name}, cells", "Keep only the columns that are needed.")
    try:
        with warnings.catch_warnings(action="ignore"):
            chunks = pd.read_csv(
                io.BytesIO(text.encode(errors="replace")),
                sep=delimiter,
                header=None,
                names=range(width),
                index_col=False,
                dtype="str",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=delimiter != "\t",
                chunksize=2_000_000 // width,
            )
            grid = pd.concat(chunks, ignore_index=True)
    except (pd.errors.ParserError, ValueError) as error:
        cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
        raise InputError(
            f"{source.name}: {cause}.\nGive each row the header's columns, and close every quote."
        ) from None
    return grid, delimiter


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return (value + datetime.timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(value, int | float) and "%" in (cell.number_format or ""):
        return f"{100 * value:.12g}%"
    return "" if value is None else str(value)


def _from_workbook(source: Source, sheet: str | None) -> dict[str, pd.DataFrame]:
    from openpyxl import load_workbook

    grids = {}
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        limits.refuse_above(size, limits.FILE_BYTES // 4, f"{source.name}, unpacked bytes", "Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            if sheet and sheet not in book.sheetnames:
                raise InputError(f"{source.name}: there is no sheet {sheet}.\n{nearest(sheet, book.sheetnames)}")
            for page in [book[sheet]] if sheet else book.worksheets:
                page.reset_dimensions()
                rows, width = [], 0
                for row in page.iter_rows():
                    rows.append([_cell_text(cell) for cell in row])
                    width = max(width, len(row))
                    limits.refuse_above(width * len(rows), limits.CELLS // 10, f"{source.name}, cells", "Use CSV.")
                grids[page.title] = pd.DataFrame(rows, dtype="str")
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, the XML or the workbook layer
        raise InputError(f"{source.name}: not a readable workbook ({error!r:.80}).\nSave it as xlsx or CSV.") from None
    return grids


def _tidy(grid: pd.DataFrame, file: str) -> pd.DataFrame:
    longest = max(np.nan_to_num(column.str.len().max()) for _, column in grid.items())
    limits.refuse_above(longest, limits.CELL_LETTERS, f"{file}, letters in one cell", "Check that this is a table.")
    grid = pd.DataFrame(
        {name: column.fillna("").str.replace("\u00a0", " ").str.strip() for name, column in grid.items()}
    )
    grid.index += 1
    filled = grid != ""
    return grid.loc[filled.any(axis=1), filled.any(axis=0)]


def read_cells(source: Source, sheet: str | None) -> tuple[dict[str, pd.DataFrame], str]:
    """The grids that hold anything, by sheet, without empty rows and columns; and the delimiter, if any."""
    if source.data.startswith(b"PK\x03\x04"):
        grids, delimiter = _from_workbook(source, sheet), ""
    else:
        grid, delimiter = _from_text(source)
        grids = {"": grid}
    grids = {
        name: tidy for name, grid in grids.items() if not grid.empty and not (tidy := _tidy(grid, source.name)).empty
    }
    if not grids:
        raise InputError(f"{source.name}: the file is empty.\nGive it a header and a row for each reading.")
    return grids, delimiter


def usual_width(rows: list[list[str]]) -> int:
    """How many cells most rows fill."""
    return Counter(sum(map(bool, row)) for row in reversed(rows)).most_common(1)[0][0]
