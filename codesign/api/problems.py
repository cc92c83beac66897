"""The verb that starts a new problem file."""

from pathlib import Path

from codesign.api.arguments import Place
from codesign.errors import InputError, nearest
from codesign.files.shipped import shipped
from codesign.files.source import Source
from codesign.files.write import Output


def init(name: str, out: Place | None = None) -> Path:
    """Copy a shipped problem to a new file, to edit.

    Args:
        name: A shipped problem's name, such as ``long-hauler``, ``leaf-v2g`` or ``depot``.
        out: The new file, or a folder to hold ``NAME.toml``. By default, the working folder.

    Returns:
        The new file's path.

    Raises:
        InputError: There is no such problem, or the file exists already.

    Example:
        >>> import codesign
        >>> codesign.init("depot").name
        'depot.toml'
    """
    problems = shipped("problems")
    if name not in problems:
        raise InputError(f"{name}: there is no such shipped problem.\n{nearest(name, problems)}")
    place = Path(out or ".")
    path = place if place.suffix else place / f"{name}.toml"
    if path.exists() or path.is_symlink():
        raise InputError(f"{path}: this file exists already.\nMove it away, or choose another name with --out.")
    return Output(path.parent).write(path.name, Source.read(problems[name]).text())
