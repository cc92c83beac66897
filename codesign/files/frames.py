"""DataFrames as inputs. Each is frozen as Parquet, and then spelt as text for the reader that files go through."""

import decimal
import io
import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from codesign.errors import InputError
from codesign.files import limits
from codesign.files.units import squash

PARQUET_MAGIC = b"PAR1"
_NUMBER_KINDS = ("floating", "integer", "mixed-integer-float", "decimal")  # as pandas infers them among objects


def _header(label: Any) -> str:
    """A column's label as a header. Labels on two levels are a name and a unit, and a position is no name."""
    if isinstance(label, tuple):
        name, *units = (str(level) for level in label)
        return " ".join([name, *(f"[{unit}]" for unit in units if unit and not unit.startswith("Unnamed:"))])
    if label is None or isinstance(label, int | np.integer):
        return ""
    return str(label)


def _holds_times(values: pd.Series | pd.Index) -> bool:
    return values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype)


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The levels of the index that hold data: those with a name, and one of times where no column has any."""
    taken = {squash(_header(label)) for label in frame.columns}
    has_times = "time" in taken or any(_holds_times(column) for _, column in frame.items())
    columns = []
    for position, name in enumerate(frame.index.names):
        level = frame.index.get_level_values(position)
        header = _header(name)
        if not header and _holds_times(level) and not has_times:
            header = "time"
        if header and squash(header) not in taken:
            columns.append((header, pd.Series(level)))
    return columns


def _spell_among_text(value: Any) -> str | None:
    """One cell of a mixed column. A number is spelt without a decimal mark, so that no option can misread it."""
    if isinstance(value, float | np.floating | decimal.Decimal) and math.isfinite(value):
        number = decimal.Decimal(str(value)).normalize()
        places = max(0, -int(number.as_tuple().exponent))
        return f"{int(number.scaleb(places))}e-{places}" if places else str(int(number))
    return None if pd.isna(value) is True else str(value)


def _to_arrow(column: pd.Series) -> pa.Array:
    """A column as numbers, durations or text. Instants become ISO text, with their offset where they have a zone."""
    if isinstance(column.dtype, pd.CategoricalDtype | pd.SparseDtype):
        column = column.astype(object)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype == object:
        inferred = pd.api.types.infer_dtype(column, skipna=True)
        if inferred in _NUMBER_KINDS:
            column = pd.to_numeric(column)
        elif inferred == "timedelta":
            column = pd.to_timedelta(column)

    if column.dtype == object:
        return pa.array([_spell_among_text(value) for value in column], pa.string())
    if column.dtype.kind in "iufm":
        return pa.array(column, from_pandas=True)
    return pa.array(column.astype("str"), pa.string(), from_pandas=True)


def freeze(given: pd.DataFrame | pd.Series, name: str) -> bytes:
    """A snapshot of a DataFrame or a Series as a Parquet file. Equal contents give equal bytes."""
    import pyarrow.parquet as pq

    frame = given.to_frame("value" if given.name is None else given.name) if isinstance(given, pd.Series) else given
    if frame.shape[1] == 0:
        raise InputError(f"{name}: it has no columns.\nGive it the columns that a file would have.")
    _refuse_oversize(len(frame), len(frame.columns), name)
    columns = _index_columns(frame) + [(_header(label), column) for label, column in frame.items()]
    buffer = io.BytesIO()
    try:
        arrays = [_to_arrow(column) for _, column in columns]
        table = pa.Table.from_arrays(arrays, names=[header for header, _ in columns])
        pq.write_table(table.combine_chunks(), buffer)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        raise InputError(f"{name}: cannot be read ({error!s:.120}).\nKeep to numbers, text and times.") from None
    return buffer.getvalue()


def thaw(data: bytes, name: str) -> pa.Table:
    """The columns of a Parquet file."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        _refuse_oversize(file.metadata.num_rows, file.metadata.num_columns, name)
        groups = (file.metadata.row_group(group) for group in range(file.num_row_groups))
        unpacked_bytes = sum(group.total_byte_size for group in groups)
        limits.refuse_above(unpacked_bytes, limits.FILE_BYTES, f"{name}, unpacked bytes", "Split it, or thin it.")
        return file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name}: not a readable Parquet file ({error!s:.80}).\nSave it again, or as CSV.") from None


def _refuse_oversize(rows: int, columns: int, name: str) -> None:
    limits.refuse_above(rows, limits.ROWS, f"{name}, rows", "Split it, or thin it.")
    limits.refuse_above(columns, limits.COLUMNS, f"{name}, columns", "Keep only the columns that are needed.")
    limits.refuse_above(rows * columns, limits.CELLS, f"{name}, cells", "Keep only the columns that are needed.")


def is_duration(column: pa.ChunkedArray) -> bool:
    """Whether a column holds lengths of time, which ``spell`` gives in seconds."""
    return pa.types.is_duration(column.type)


def is_numeric(column: pa.ChunkedArray) -> bool:
    """Whether a column holds numbers, which ``spell`` gives with a decimal point and no grouping."""
    kind = column.type
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind) or is_duration(column)


def spell(column: pa.ChunkedArray) -> pd.Series:
    """A column as text. A number gets as many digits as bring back the very same number."""
    if is_duration(column):
        column = pa.array(column.to_pandas() / pd.Timedelta(seconds=1), from_pandas=True)
    if is_numeric(column):
        column = column.cast(pa.string())
    return column.to_pandas().astype("str")
