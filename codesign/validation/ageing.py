from codesign.validation.blast import _CAPACITY_PCT as _BLAST  # noqa: F401  # SHIM
from codesign.validation.blast import checks  # noqa: F401  # SHIM
