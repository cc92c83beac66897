"""A problem file in the making: its keys, the files that go beside it, and what its reader must know."""

import json
import os
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

from codesign.files.schema import FORMAT

_WIDTH = 118


def _plain(text: str) -> str:
    """Text without control characters, which could end a comment."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _comment(heading: str, sentences: list[str]) -> list[str]:
    if not sentences:
        return []
    wrapper = textwrap.TextWrapper(_WIDTH, initial_indent="# - ", subsequent_indent="#   ", break_on_hyphens=False)
    return [f"# {heading}", *(wrapper.fill(_plain(sentence)) for sentence in sentences), ""]


class Draft:
    """What an import has gathered.

    Attributes:
        path: Where the problem file is to stand.
        keys: The problem's values, by dotted path.
        beside: The text of each further file to write, by its path.
        to_give: What the job leaves open, by the key that takes it, and what stands in for it.
        not_used: What the job holds and the problem cannot.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.keys: dict[str, Any] = {"format": FORMAT}
        self.beside: dict[Path, str] = {}
        self.to_give: dict[str, str] = {}
        self.not_used: list[str] = []
        self._remarks: dict[str, str] = {}

    def set(self, section: str, remark: str = "", **values: Any) -> None:
        """Give keys of one section their values. The remark stands beside the first."""
        self.keys |= {f"{section}.{name}": value for name, value in values.items()}
        if remark:
            self._remarks[f"{section}.{next(iter(values))}"] = remark

    def leave_out(self, file: Path, sentence: str) -> None:
        """Record something of this file that the problem does not hold."""
        self.not_used.append(f"{file.name}: {sentence}.")

    def add_file(self, ending: str, text: str) -> Path:
        """A further file, named after the problem."""
        path = self.path.with_name(f"{self.path.stem}-{ending}")
        self.beside[path] = text
        return path

    def _reference(self, file: Path) -> str:
        """A path from the problem's folder, so that the two can move together, unless they share only the root."""
        folder = self.path.parent.resolve()
        target = file.parent.resolve() / file.name
        if folder.parts[:2] != target.parts[:2]:
            return target.as_posix()
        return Path(os.path.relpath(target, folder)).as_posix()

    def _literal(self, value: Any) -> str:
        if isinstance(value, Path):
            return json.dumps(self._reference(value), ensure_ascii=False)
        if isinstance(value, str):
            return json.dumps(_plain(value), ensure_ascii=False)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{name} = {self._literal(inner)}" for name, inner in value.items()) + " }"
        if isinstance(value, list):
            items = [self._literal(item) for item in value]
            if any(isinstance(item, Path | dict) for item in value):
                return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
            return f"[{', '.join(items)}]"
        return f"{value:.8g}"

    def text(self) -> str:
        """The problem file, with both lists as comments at its head."""
        sections = defaultdict(list)
        for path, value in self.keys.items():
            section, _, name = path.rpartition(".")
            remark = "stand-in: see above" if path in self.to_give else self._remarks.get(path)
            sections[section].append(f"{name} = {self._literal(value)}" + (f"  # {_plain(remark)}" if remark else ""))
        lines = _comment("Yours to give:", [f"{key}: {sentence}" for key, sentence in self.to_give.items()])
        lines += _comment("Not used:", self.not_used)
        lines += sections.pop("")
        for section, entries in sections.items():
            lines += ["", f"[{section}]", *entries]
        return "\n".join(lines) + "\n"
