"""The file in a study's folder to which each finished trial is appended, as a line of an Optuna journal."""

import json
import os
from pathlib import Path
from typing import Any

from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from codesign.errors import InputError
from codesign.files.write import Output

JOURNAL = "journal.log"
STUDY_PREFIX = "study-"  # begins the name of every study of ours

_ENTRY_START = b'{"op_code":'
_MOST_FIRST_LINE_BYTES = 4096


class _NoLock:
    """The folder's lock already guards the journal, whose own lock could go stale."""

    def acquire(self) -> bool:
        return True

    def release(self) -> None:
        """Nothing was held."""


def _entry(line: bytes) -> dict[str, Any] | None:
    """The operation that a whole line records, or None if it is no such line."""
    if not (line.startswith(_ENTRY_START) and line.endswith(b"\n")):
        return None
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _is_ours(path: Path) -> bool:
    """Whether a file is empty, or begins by creating a study of ours. A user's own Optuna journal does not."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        first_line = stream.readline(_MOST_FIRST_LINE_BYTES)
    if not first_line:
        return True
    entry = _entry(first_line) or {}
    return str(entry.get("study_name")).startswith(STUDY_PREFIX)


def _is_torn(line: bytes) -> bool:
    """Whether this is an entry that a crash cut short. A power cut can leave zeros in place of its end."""
    written = line.rstrip(b"\0")
    return not line.endswith(b"\n") and _ENTRY_START.startswith(written[: len(_ENTRY_START)])


def _trim_torn_entry(path: Path) -> None:
    """Check every line, and only then drop a torn last one, which would spoil the next that is appended."""
    whole_bytes = 0
    with path.open("rb") as stream:
        for number, line in enumerate(stream, start=1):
            if _entry(line):
                whole_bytes += len(line)
            elif not _is_torn(line):
                raise InputError(
                    f"{path}, line {number:,}: this journal is damaged.\n"
                    "Delete that line to go on, or move the file away to start afresh."
                )
    if whole_bytes < path.stat().st_size:
        os.truncate(path, whole_bytes)


def open_journal(out: Output) -> JournalStorage:
    """The folder's journal. Anything else of that name is moved aside, untouched. The caller holds the lock."""
    path = out.folder / JOURNAL
    if _is_ours(path):
        _trim_torn_entry(path)
    elif os.path.lexists(path):
        out.set_aside(JOURNAL, "is not a study's journal")
    return JournalStorage(JournalFileBackend(str(path), lock_obj=_NoLock()))  # type: ignore[arg-type]
