"""Usage logs, lab tests and measured capacities, as owners and cyclers write them."""

from codesign.diagnostics.logs.log import ASSUMED_C, Log
from codesign.diagnostics.logs.measured import Measured, read_measured
from codesign.diagnostics.logs.reading import read_log

__all__ = ["ASSUMED_C", "Log", "Measured", "read_log", "read_measured"]
