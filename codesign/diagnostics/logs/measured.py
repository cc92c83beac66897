"""A file of capacities that were measured on a battery in use."""

from typing import NamedTuple

from codesign.constants import Array
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table

_COLUMNS = [Column("date", "text", "time timestamp"), Column("soh", "share", "capacity health state_of_health")]
_PLAUSIBLE_SOH = (0.05, 1.2)


class Measured(NamedTuple):
    """When each capacity was measured, in seconds since 1970, and that capacity as a fraction of new."""

    time: Array
    soh: Array


def read_measured(source: Source) -> Measured:
    """A table of ``date`` and ``soh_pct``. The sheet and the headers in its options are a log's, not its own."""
    table = Table(source.with_options(columns={}, sheet=None), _COLUMNS)
    table.require("date", "soh")
    time = table.instants("date", quiet=True)
    soh = table.check_range(table.values("soh"), *_PLAUSIBLE_SOH, "soh")
    return Measured(time, soh)
