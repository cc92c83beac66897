"""The verb that starts a new problem file or cell file."""

from pathlib import Path

from codesign.api.arguments import Place
from codesign.errors import InputError, nearest
from codesign.files.shipped import shipped
from codesign.files.source import Source
from codesign.files.write import Output

_CELLS = "battery/cells"
_USUAL_CELL = "lfp-26650"  # its calendar law, which a datasheet seldom replaces, is fitted to storage tests


def init(name: str, out: Place | None = None) -> Path:
    """Write a new file to edit: a copy of a shipped problem, or a template for a cell from a datasheet.

    Args:
        name: A shipped problem's name, such as ``long-hauler``, ``leaf-v2g`` or ``depot``. Or ``cell``, for an LFP
            cell; or the name of the preset that the new cell is like.
        out: The new file, or a folder to hold ``NAME.toml``. By default, the working folder.

    Returns:
        The new file's path.

    Raises:
        InputError: There is no such problem or cell, or the file exists already.

    Example:
        >>> import codesign
        >>> codesign.init("depot").name
        'depot.toml'
    """
    problems = shipped("problems")
    known = [*problems, "cell", *shipped(_CELLS)]
    if name not in known:
        raise InputError(f"{name}: there is no such shipped problem or cell.\n{nearest(name, known)}")
    place = Path(out or ".")
    path = place if place.suffix else place / f"{name}.toml"
    if path.exists() or path.is_symlink():
        raise InputError(f"{path}: this file exists already.\nMove it away, or choose another name with --out.")
    if name in problems:
        return Output(path.parent).write(path.name, Source.read(problems[name]).text())
    from codesign.battery.template import cell_template

    return Output(path.parent).write(path.name, cell_template(_USUAL_CELL if name == "cell" else name))
