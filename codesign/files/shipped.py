"""The problems, solver profiles, cells and routes that come with the package."""

import os
from pathlib import Path

PACKAGE = Path(__file__).parent.parent


def shipped(folder: str) -> dict[str, Path]:
    """The shipped files of one folder, by name. An editable install finds top-level folders in the checkout."""
    in_package = PACKAGE / folder
    in_wheel = PACKAGE / "shipped" / folder
    in_checkout = PACKAGE.parent / folder
    place = next(place for place in (in_package, in_wheel, in_checkout) if place.is_dir())
    return {path.stem: path for path in sorted(place.iterdir()) if path.suffix in (".toml", ".csv")}


def is_in_package(path: str | Path) -> bool:
    """Whether a path leads to one of the package's own files, such as a shipped route."""
    return os.path.normpath(path).startswith(f"{PACKAGE}{os.sep}")
