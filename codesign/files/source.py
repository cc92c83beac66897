"""Input files held as bytes, so that a study reads each once and can carry them to other machines."""

import codecs
import hashlib
from dataclasses import dataclass, field
from pathlib import Path

from codesign.errors import InputError, nearest
from codesign.files import limits

PACKAGE = Path(__file__).parent.parent


@dataclass(frozen=True)
class Source:
    """One file's contents. Two sources are equal when their names and bytes are."""

    name: str
    digest: str
    data: bytes = field(repr=False, compare=False)

    @classmethod
    def read(cls, path: str | Path) -> "Source":
        """Read a file from disk."""
        file = Path(path)
        try:
            if file.is_dir():
                raise InputError(f"{path}: this is a folder.\nName a file in it.")
            limits.refuse_above(file.stat().st_size, limits.FILE_BYTES, f"{path}, bytes", "Split the file.")
            with file.open("rb") as stream:
                data = stream.read() if file.is_file() else stream.read(limits.FILE_BYTES + 1)  # a pipe has no size
            limits.refuse_above(len(data), limits.FILE_BYTES, f"{path}, bytes", "Split the file.")
        except FileNotFoundError:
            raise InputError(f"{path}: there is no such file.\nCheck the name and the folder.") from None
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read ({error}).\nCheck the name and its permissions.") from None
        return cls(str(path), hashlib.sha256(data).hexdigest(), data)

    def text(self) -> str:
        """The contents in whichever usual encoding they were saved, with plain line endings."""
        data, head = self.data, self.data[:4096]
        if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encodings = ["utf-32"]
        elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encodings = ["utf-16"]
        elif head.count(0) > len(head) / 4:
            encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
        else:
            encodings = ["utf-8", "cp1252"]
        for encoding in encodings:
            try:
                text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
            except UnicodeError:
                continue
            if "\0" not in text:
                return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        raise InputError(f"{self.name}: this is not a text file or an xlsx workbook.\nSave it as CSV or xlsx.")


def shipped(folder: str) -> dict[str, Path]:
    """The shipped files of one folder, by name. An editable install finds top-level folders in the checkout."""
    in_package, in_wheel, in_checkout = PACKAGE / folder, PACKAGE / "shipped" / folder, PACKAGE.parent / folder
    place = next(place for place in (in_package, in_wheel, in_checkout) if place.is_dir())
    return {path.stem: path for path in sorted(place.iterdir()) if path.suffix in (".toml", ".csv")}


class Files:
    """The files that one problem has read. Pickled with it, they need no shared disk."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def get(self, path: str | Path) -> Source:
        """A file's contents as they were when first asked for."""
        if str(path) not in self.sources:
            self.sources[str(path)] = Source.read(path)
        return self.sources[str(path)]

    def named(self, name: str | Path, folder: str, what: str) -> Source:
        """A shipped file by its name, or else a user's file by its path."""
        key = str(name)
        if key not in self.sources:
            presets = shipped(folder)
            if key in presets:
                self.sources[key] = Source.read(presets[key])
            elif not Path(key).suffix and not Path(key).is_file():
                raise InputError(f"{key}: there is no such file, and no shipped {what}.\n{nearest(key, presets)}")
        return self.get(key)

    @property
    def paths(self) -> list[str]:
        """Where the files were read from."""
        return [source.name for source in self.sources.values()]
