"""A finished study."""

from codesign.search.run import RECORD, Study  # SHIM

__all__ = ["RECORD", "Study"]
