"""Writing a verb's files, and telling the user of any that were moved out of their way."""

import contextlib
from collections.abc import Iterable, Iterator

from codesign.api.arguments import Data, Place
from codesign.files.write import Output


@contextlib.contextmanager
def writing(out: Place | None, names: Iterable[str], inputs: Iterable[Data | None] = ()) -> Iterator[Output | None]:
    """The folder ``out``, checked to take these ``names`` without replacing an input; None if no files are wanted."""
    if not out:
        yield None
        return
    with Output(out, inputs) as output:
        output.reserve(*names)
        yield output


def moved_aside(output: Output | None) -> list[str]:
    """A sentence for each file that was moved, to add to a result's warnings."""
    return list(output.notes) if output else []
