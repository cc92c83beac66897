"""The kinds of argument that the verbs share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

Place: TypeAlias = str | Path
"""A path, or where the verb says so, the name of something shipped."""

Data: TypeAlias = str | Path | pd.DataFrame
"""A file, or a DataFrame with that file's columns."""

Keys: TypeAlias = Mapping[str, Any] | None
"""Values by key, as a problem file would give them."""
