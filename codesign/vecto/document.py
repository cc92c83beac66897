"""VECTO's JSON files: their values by name, the files that they point to, and what was never asked for."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from codesign.errors import InputError
from codesign.files import limits
from codesign.files.source import Source
from codesign.files.units import squash

_NOTHING = ("", "-", "<nofile>", "none", "nan")
_STRING = r'"(?:[^"\\]|\\.)*"'
_COMMENT = r"//[^\n]*|/\*.*?\*/"
_TRAILING_COMMA = r",(?=\s*[\]}])"
_REMEDY = "Correct it, or save the file from VECTO again."


def _is_empty(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in _NOTHING
    return value is None or value in ([], {}) or (isinstance(value, float) and math.isnan(value))


def _strict_json(text: str) -> str:
    """The text without the comments and trailing commas that VECTO allows."""
    for extra in (_COMMENT, _TRAILING_COMMA):
        text = re.sub(f"({_STRING})|{extra}", lambda match: match[1] or "", text, flags=re.DOTALL)
    return text


def _entry_in_any_case(folder: Path, name: str) -> Path:
    exact = folder / name
    if exact.exists() or not folder.is_dir():
        return exact
    return next((entry for entry in sorted(folder.iterdir()) if entry.name.lower() == name.lower()), exact)


def find_file(folder: Path, written: str) -> Path | None:
    """The file that Windows would open from this folder. A path from another machine is tried by its last part."""
    parts = Path(written.strip().replace("\\", "/")).parts
    for route in (parts, parts[-1:]):
        path = folder
        try:
            for part in route:
                path = _entry_in_any_case(path, part)
            if path.is_file():
                return path
        except (OSError, ValueError):  # a name that this system cannot hold, or a folder that is closed to us
            continue
    return None


class Document:
    """One JSON object of a VECTO file. Names match in any letter case, and VECTO's ways to write nothing are absent.

    Attributes:
        path: The file.
        version: Its ``FileVersion``.
    """

    def __init__(self, path: Path, version: float, values: Any, place: str = "") -> None:
        self.path = path
        self.version = version
        self._place = place
        if not isinstance(values, dict):
            raise InputError(f"{path}, {place.rstrip('.') or 'Body'}: this should hold named values.\n{_REMEDY}")
        self._values = {name: value for name, value in values.items() if not _is_empty(value)}
        self._names = {name.lower(): name for name in self._values}
        self._asked: set[str] = set()
        self._parts: dict[str, list[Document]] = {}
        self._linked: list[Document] = []

    @classmethod
    def read(cls, path: Path) -> "Document":
        """The body of a file."""
        source = Source.read(path)
        limits.refuse_above(len(source.data), limits.TOML_BYTES, f"{path}, bytes", "Check that this is VECTO's file.")
        text = source.text()
        if path.suffix.lower() == ".xml" or text.lstrip().startswith("<?xml"):
            raise InputError(f"{path}: VECTO's XML files are not read.\nGive a .vecto job whose parts are JSON files.")
        try:
            whole = json.loads(_strict_json(text))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: this is not VECTO's JSON ({error}).\nSave it from VECTO 2 or later.") from None
        if not isinstance(whole, dict) or not {"Header", "Body"} <= whole.keys():
            raise InputError(f"{path}: there is no Header and Body, as VECTO's files have.\nCheck the file's name.")
        return cls(path, cls(path, 0, whole["Header"], "Header.").number("FileVersion", 0), whole["Body"])

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._names

    def names(self) -> list[str]:
        """The names that have a value."""
        return list(self._values)

    def fail(self, name: str, problem: str, remedy: str = _REMEDY) -> InputError:
        """The error for one value."""
        return InputError(f"{self.path}, {self._place}{name}: {problem}.\n{remedy}")

    def skip(self, *names: str) -> None:
        """Keep names out of ``unread``: they cannot change a result, or the caller reports them in its own words."""
        self._asked.update(name.lower() for name in names)

    def _get(self, name: str, default: Any = None) -> Any:
        self.skip(name)
        if name in self:
            return self._values[self._names[name.lower()]]
        if default is None:
            raise self.fail(name, "this is missing")
        return default

    def _as_number(self, name: str, value: Any) -> float:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if isinstance(value, bool) or not 0 <= abs(number) < 1e15:
            raise self.fail(name, f"{value!r:.40} is not a number")
        return number

    def number(self, name: str, default: float | None = None) -> float:
        """A number, which may be written as text. It is required unless it has a default."""
        return self._as_number(name, self._get(name, default))

    def positive(self, name: str, default: float | None = None) -> float:
        """A number above zero."""
        if (number := self.number(name, default)) <= 0:
            raise self.fail(name, f"{number:g} should be above zero")
        return number

    def text(self, name: str, default: str | None = None) -> str:
        """A value as it is written."""
        return str(self._get(name, default))

    def choice(self, name: str) -> str:
        """A value without its letter case and punctuation; empty if there is none."""
        return squash(self.text(name, ""))

    def flag(self, name: str) -> bool:
        """Whether a switch is on."""
        return self.choice(name) in ("true", "1")

    def _list(self, name: str) -> list[Any]:
        values = self._get(name, [])
        return values if isinstance(values, list) else [values]

    def texts(self, name: str) -> list[str]:
        """A list of texts, which may be empty."""
        return [str(value) for value in self._list(name) if not _is_empty(value)]

    def numbers(self, name: str) -> list[float]:
        """A list of numbers, which may be empty."""
        return [self._as_number(name, value) for value in self._list(name)]

    def is_part(self, name: str) -> bool:
        """Whether a value is an object of its own."""
        return isinstance(self._get(name, ""), dict)

    def parts(self, name: str) -> list["Document"]:
        """A list of objects, which may be empty."""
        if name not in self._parts:
            numbered = not self.is_part(name)
            self._parts[name] = [
                Document(self.path, self.version, values, f"{self._place}{name}{f'[{number}]' * numbered}.")
                for number, values in enumerate(self._list(name), 1)
            ]
        return self._parts[name]

    def part(self, name: str) -> "Document":
        """An object, which is empty if the file has none."""
        return next(iter(self.parts(name)), None) or Document(self.path, self.version, {}, f"{self._place}{name}.")

    def file(self, name: str) -> Path:
        """The file that a value names."""
        written = self.text(name)
        if path := find_file(self.path.parent, written):
            return path
        raise self.fail(name, f"there is no file {written!r:.200}", "Put it beside this file, or correct the name.")

    def linked(self, name: str) -> "Document":
        """The JSON file that a value names."""
        self._linked.append(Document.read(self.file(name)))
        return self._linked[-1]

    def unread(self) -> Iterator[tuple[Path, str]]:
        """Each file and name, here or in a linked file, whose value nobody asked for and is neither zero nor off."""
        for name, value in self._values.items():
            if name.lower() not in self._asked and value not in (0, False):
                yield self.path, re.sub(r"\[\d+\]", "", self._place) + name
        for inner in (*(part for parts in self._parts.values() for part in parts), *self._linked):
            yield from inner.unread()
