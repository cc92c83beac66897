"""The one writer. It replaces only what we wrote and nobody has changed, and moves anything else aside."""

import contextlib
import hashlib
import itertools
import logging
import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import pandas as pd
from filelock import FileLock, Timeout

from codesign.errors import InputError
from codesign.files import exports
from codesign.files.exports import plain as plain
from codesign.files.manifest import Manifest, write_scratch

LOCK = ".codesign-written.lock"
_LOCK_WAIT_S = 60
_logger = logging.getLogger("codesign")


def _digest_on_disk(path: Path) -> str | None:
    """The SHA-256 of a plain file. A link, a folder, a device or a file that cannot be read has none."""
    try:
        if not stat.S_ISREG(path.lstat().st_mode):
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def _kept_names(path: Path) -> Iterator[Path]:
    """``report.kept-1.html``, ``report.kept-2.html`` and so on. The suffix stays, so that the file still opens."""
    return (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in itertools.count(1))


def _move_to_first_free(path: Path, candidates: Iterable[Path]) -> Path:
    free = next(candidate for candidate in candidates if not os.path.lexists(candidate))
    path.rename(free)
    return free


class Output:
    """A folder to write into, in which no user's file is ever lost.

    A file is written whole or not at all. Whatever else stands under its name (a user's own file, one of ours that was
    edited, a link) is first moved to a fresh name. As a context manager, it logs its notes if the block raises, since
    no result will then carry them to the user.

    Args:
        folder: Where to write. It is made when first needed.
        inputs: What the command reads. Writing over one of these is refused. Only the paths among them count.

    Attributes:
        notes: A sentence for the user on each thing that was moved aside.
    """

    def __init__(self, folder: str | Path, inputs: Iterable[object] = ()) -> None:
        self.folder = Path(folder)
        self.notes: list[str] = []
        self._inputs = [Path(given) for given in inputs if isinstance(given, str | os.PathLike)]
        self._logged = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is not None:
            self._log_notes()

    def _log_notes(self) -> None:
        for note in self.notes[self._logged :]:
            _logger.warning(note)
        self._logged = len(self.notes)

    def reserve(self, *names: str) -> None:
        """Make the folder, and check before any work that none of ``names`` is an input or a folder."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be made ({error.strerror}).\nChoose another with --out.") from None
        for name in names:
            self._refuse_in_the_way(self.folder / name)

    def _refuse_in_the_way(self, path: Path) -> None:
        if not os.path.exists(path):
            return
        if any(os.path.exists(given) and path.samefile(given) for given in self._inputs):
            raise InputError(f"{path}: writing here would replace an input.\nChoose another place with --out.")
        if not path.is_file():  # a folder may hold inputs, and a device or a pipe is not ours to move
            what = "a folder" if path.is_dir() else "not a plain file"
            raise InputError(f"{path}: cannot be written, since it is {what}.\nChoose another place with --out.")

    @contextlib.contextmanager
    def _changing(self, path: Path) -> Iterator[Manifest]:
        """Hold the lock of the folder that ``path`` is in, and give that folder's manifest."""
        try:
            with self:
                path.parent.mkdir(parents=True, exist_ok=True)
                with FileLock(path.parent / LOCK, timeout=_LOCK_WAIT_S):
                    manifest = Manifest(path.parent)
                    if manifest.is_foreign:
                        self._keep(manifest.path, "could not be read as the list of files that we wrote")
                    yield manifest
        except Timeout:
            raise InputError(
                f"{path.parent}: another command keeps writing here.\nWait for it, or choose another place with --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}).\nFree some space, or choose another place with --out."
            ) from None

    def _keep(self, path: Path, reason: str) -> Path:
        kept = _move_to_first_free(path, _kept_names(path))
        self.notes.append(f"{path} {reason}, so it was moved to {kept.name}.")
        return kept

    def is_ours(self, name: str) -> bool:
        """Whether we wrote this file, and nobody has changed it since."""
        path = self.folder / name
        return Manifest(path.parent).vouches_for(path.name, _digest_on_disk(path))

    def set_aside(self, name: str, reason: str = "was in the way") -> Path | None:
        """Move a file to a fresh name, and note it. Gives the new path, or None if there was no such file."""
        path = self.folder / name
        if not os.path.lexists(path):
            return None
        self._refuse_in_the_way(path)
        with self._changing(path) as manifest:
            kept = self._keep(path, reason)
            manifest.record(path.name)
        return kept

    def move(self, name: str, new_name: str) -> Path | None:
        """Move a file to ``new_name`` or, if that is taken, to a fresh name like it. The caller tells the user.

        Gives the new path, or None if there was no such file.
        """
        path = self.folder / name
        target = self.folder / new_name
        if not os.path.lexists(path):
            return None
        self._refuse_in_the_way(path)
        with self._changing(path) as manifest:
            target.parent.mkdir(parents=True, exist_ok=True)
            moved = _move_to_first_free(path, itertools.chain([target], _kept_names(target)))
            manifest.record(path.name)
        return moved

    def write(self, name: str, content: str | bytes) -> Path:
        """Write one file, whole or not at all. ``name`` may start with a subfolder."""
        path = self.folder / name
        data = content.encode() if isinstance(content, str) else content
        with self:
            self.reserve(name)
        with self._changing(path) as manifest:
            scratch = write_scratch(path, data)  # first, so that a full disk leaves everything as it was
            try:
                self._put_in_place(scratch, path, hashlib.sha256(data).hexdigest(), manifest)
            finally:
                scratch.unlink(missing_ok=True)
        return path

    def _put_in_place(self, scratch: Path, path: Path, new_digest: str, manifest: Manifest) -> None:
        old_digest = _digest_on_disk(path)
        if old_digest == new_digest:  # nothing to do, and a user's identical file stays theirs
            return
        if old_digest is not None and manifest.vouches_for(path.name, old_digest):
            manifest.record(path.name, old_digest, new_digest)
        else:
            manifest.record(path.name, new_digest)
            if os.path.lexists(path):
                self._keep(path, "was your own, or edited, or from an earlier release")
        scratch.replace(path)
        manifest.record(path.name, new_digest)

    def json(self, name: str, value: Any) -> Path:
        """Write strict JSON."""
        return self.write(name, exports.as_json(value))

    def csv(self, name: str, frame: pd.DataFrame, digits: int | None = None) -> Path:
        """Write a table, with instants in ISO form, and numbers to so many significant ``digits`` or else in full."""
        return self.write(name, exports.as_csv(frame, digits))

    def xlsx(self, name: str, sheets: dict[str, pd.DataFrame]) -> Path:
        """Write a workbook in which no cell is a formula."""
        return self.write(name, exports.as_xlsx(sheets))
