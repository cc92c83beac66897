"""The record, kept in an output folder, of which files there are ours."""

import contextlib
import json
import os
import uuid
from pathlib import Path

MANIFEST = ".codesign-written.json"
_KIND = "files that powertrain-codesign wrote, and may replace"
_VERSION = 1
_MOST_BYTES = 2**24


def write_scratch(beside: Path, content: bytes) -> Path:
    """Put ``content`` safely on disk under a hidden name, from which one rename brings it into place."""
    scratch = beside.with_name(f".codesign-{uuid.uuid4().hex[:12]}.tmp")
    try:
        with scratch.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
    except BaseException:
        with contextlib.suppress(OSError):
            scratch.unlink()
        raise
    return scratch


class Manifest:
    """The SHA-256 digests of what we wrote in one folder, by file name. Use it only under the folder's lock.

    A name has two digests while its file is being replaced, so that either is known as ours after a crash. A manifest
    that is missing, damaged or of a later version vouches for nothing, and then no file is replaced.

    Attributes:
        is_foreign: Whether something other than a manifest that we can read stands under its name.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / MANIFEST
        digests = self._read()
        self.is_foreign = digests is None and os.path.lexists(self.path)
        self._digests = digests or {}

    def _read(self) -> dict[str, list[str]] | None:
        try:
            if self.path.is_symlink() or not self.path.is_file() or self.path.stat().st_size > _MOST_BYTES:
                return None
            stored = json.loads(self.path.read_bytes())
        except (OSError, ValueError, RecursionError):
            return None
        if not isinstance(stored, dict) or stored.get("kind") != _KIND or stored.get("format") != _VERSION:
            return None
        digests = stored.get("sha256")
        is_sound = isinstance(digests, dict) and all(isinstance(entry, list) for entry in digests.values())
        return digests if is_sound else None

    def vouches_for(self, name: str, digest: str | None) -> bool:
        """Whether we wrote a file of this name with these contents."""
        return digest is not None and digest in self._digests.get(name, ())

    def record(self, name: str, *digests: str) -> None:
        """Store which contents are ours under this name. With no digests, none are."""
        if self._digests.get(name, []) == list(digests):
            return
        self._digests[name] = list(digests)
        listed = {file: entry for file, entry in sorted(self._digests.items()) if entry}
        text = json.dumps({"kind": _KIND, "format": _VERSION, "sha256": listed}, indent=1) + "\n"
        scratch = write_scratch(self.path, text.encode())
        try:
            scratch.replace(self.path)
        finally:
            scratch.unlink(missing_ok=True)
