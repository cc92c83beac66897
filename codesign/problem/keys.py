"""A problem as nested tables of the keys that were set, and setting keys by their dotted paths."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codesign.errors import InputError, nearest
from codesign.files.schema import Section, dotted_keys, is_value_key
from codesign.problem.sections import Axis

Tables = dict[str, Any]

# The tables whose own keys are dotted paths, as section and table.
_DOTTED_TABLES = (("search", "space"), ("uncertainty", "ranges"))


def set_keys(section: Section) -> Tables:
    """The keys of a section that were set, and not left at their defaults. Inner sections stay as they are."""
    given = section.model_fields_set
    return {name: value for name, value in vars(section).items() if name in given}


def as_tables(value: Any) -> Any:
    """A copy in which every section, at any depth, is a table of its set keys, and every path is text."""
    if isinstance(value, Section):
        value = set_keys(value)
    if isinstance(value, Mapping):
        return {name: as_tables(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_tables(item) for item in value]
    if isinstance(value, tuple):
        return tuple(as_tables(item) for item in value)
    return str(value) if isinstance(value, Path) else value


def _opened(value: Any) -> Any:
    """A section or a table as a new table that may be changed. Anything else comes back as it is."""
    if isinstance(value, Section):
        return set_keys(value)
    return dict(value) if isinstance(value, dict) else value


def _steps(path: str) -> list[str]:
    """The keys on the way to a dotted path. ``search.space.pack.series.min`` has four: pack.series is one key."""
    parts = path.replace('"', "").split(".")
    table, inner = parts[:2], parts[2:]
    if tuple(table) not in _DOTTED_TABLES or not inner:
        return parts
    if table[0] == "search" and inner[-1] in Axis.model_fields:
        return [*table, ".".join(inner[:-1]), inner[-1]]
    return [*table, ".".join(inner)]


def _stop_varying(tables: Tables, path: str) -> None:
    """Take a key out of the search space and out of the uncertain ranges."""
    for section_name, table_name in _DOTTED_TABLES:
        section = tables.get(section_name, {})
        varied = _opened(section).get(table_name) if isinstance(section, Section | dict) else None
        if not isinstance(varied, dict) or path not in varied:
            continue
        rest = {table_name: {name: entry for name, entry in varied.items() if name != path}}
        tables[section_name] = section.model_copy(update=rest) if isinstance(section, Section) else section | rest


def assign(root: type[Section], tables: Tables, path: str, value: Any) -> None:
    """Set one key in ``tables``, or unset it with None. A key that was searched, or uncertain, is pinned.

    Only the sections on the way to the key become tables, so only those are validated again.
    """
    if not isinstance(path, str):
        raise InputError(f"{path!r:.60} is not a key.\nName keys by dotted paths, such as pack.series.")
    _stop_varying(tables, path)
    *outer, last = _steps(path)
    table = tables
    for name in outer:
        table[name] = _opened(table.get(name, {}))
        table = table[name]
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name} is a value, with no keys under it.\n{nearest(path, dotted_keys(root))}")
    if path == "duty.route":  # a mix would otherwise hold in its place
        table.pop("mix", None)
    if value is None:
        table.pop(last, None)
    else:
        table[last] = as_tables(value)


def _by_whole_paths(root: type[Section], table: Tables, prefix: str = "") -> Tables:
    flat: Tables = {}
    for name, value in table.items():
        path = f"{prefix}{name}"
        holds_keys = isinstance(value, dict) and value and not set(value) & set(Axis.model_fields)
        if holds_keys and not is_value_key(root, path):
            flat |= _by_whole_paths(root, value, f"{path}.")
        else:
            flat[path] = value
    return flat


def join_dotted_keys(root: type[Section], tables: Tables) -> None:
    """Rejoin searched and uncertain keys that were written without quotes, and that TOML has therefore nested."""
    for section_name, table_name in _DOTTED_TABLES:
        section = tables.get(section_name)
        if isinstance(section, dict) and isinstance(section.get(table_name), dict):
            section[table_name] = _by_whole_paths(root, section[table_name])
