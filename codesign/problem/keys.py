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
    if parts[0] == "concepts" and len(parts) > 2:
        return [*parts[:2], *_steps(".".join(parts[2:]))]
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

    The value holds for every concept too, unless the path leads into one. Only the sections on the way to the key
    become tables, so only those are validated again.
    """
    if not isinstance(path, str):
        raise InputError(f"{path!r:.60} is not a key.\nName keys by dotted paths, such as pack.series.")
    steps = _steps(path)
    concepts = tables.get("concepts")
    if steps[0] == "concepts" and len(steps) > 2:
        concepts = tables["concepts"] = as_tables(concepts) if isinstance(concepts, dict) else {}
        if not isinstance(concepts.get(steps[1]), dict):
            concepts[steps[1]] = {}
        assign(root, concepts[steps[1]], ".".join(steps[2:]), value)
        return
    if isinstance(concepts, dict) and steps[0] != "concepts":
        concepts = tables["concepts"] = as_tables(concepts)
        reached = [_overrule(root, own, path, value) for own in concepts.values() if isinstance(own, dict)]
        if any(reached) and not _holds(tables, steps[:-1]):  # a part of an axis that only concepts have
            return
    _stop_varying(tables, path)
    if path == "duty.route":  # a mix would otherwise hold in its place
        put(root, tables, "duty.mix", None)
    put(root, tables, path, value)


def _holds(tables: Any, steps: list[str]) -> bool:
    """Whether a key is set."""
    for name in steps:
        tables = _opened(tables)
        if not isinstance(tables, dict) or name not in tables:
            return False
        tables = tables[name]
    return True


def sets_or_searches(tables: Tables, path: str) -> bool:
    """Whether these tables give a key a value, or a place in their search space."""
    return _holds(tables, _steps(path)) or _holds(tables, ["search", "space", path])


def _overrule(root: type[Section], concept: Tables, path: str, value: Any) -> bool:
    """Make a concept follow the problem's new value of a key. True if that is a part of one of its own axes."""
    steps = _steps(path)
    is_axis = steps[:2] == ["search", "space"] and len(steps) > 2
    if is_axis and _holds(concept, steps[:3]):
        put(root, concept, path, value)
        return len(steps) > 3
    _stop_varying(concept, path)
    overruled = [path]
    if path == "duty.route":
        overruled.append("duty.mix")
    if is_axis and len(steps) == 3 and value is not None:  # its own value would pin the key
        overruled.append(steps[2])
    for key_path in overruled:
        if _holds(concept, _steps(key_path)):
            put(root, concept, key_path, None)
    return False


def put(root: type[Section], tables: Tables, path: str, value: Any) -> None:
    """Set one key in ``tables``, or unset it with None, and change nothing else."""
    *outer, last = _steps(path)
    table = tables
    for name in outer:
        table[name] = _opened(table.get(name, {}))
        table = table[name]
        if not isinstance(table, dict):
            raise InputError(f"{path}: {name} is a value, with no keys under it.\n{nearest(path, dotted_keys(root))}")
    if value is None:
        table.pop(last, None)
    else:
        table[last] = as_tables(value)


def by_dotted_path(root: type[Section], tables: Tables, prefix: str = "") -> Tables:
    """The values in nested tables, by their dotted paths. An axis of the search space is one value."""
    flat: Tables = {}
    for name, value in tables.items():
        path = f"{prefix}{name}"
        if path == "search.space" and isinstance(value, dict):
            flat |= {f"{path}.{key}": axis for key, axis in _by_whole_paths(root, value).items()}
        elif isinstance(value, dict) and not is_value_key(root, path):
            flat |= by_dotted_path(root, value, f"{path}.")
        else:
            flat[path] = value
    return flat


def _nested(root: type[Section], tables: Any) -> Any:
    """Some of a problem's keys in nested tables, whether their dotted paths were written with quotes or without."""
    if not isinstance(tables, dict):  # a mistake that validation will name
        return tables
    nested: Tables = {}
    for path, value in by_dotted_path(root, tables).items():
        put(root, nested, path, value)
    return nested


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
    if isinstance(concepts := tables.get("concepts"), dict):
        tables["concepts"] = {name: _nested(root, own) for name, own in concepts.items()}
    if isinstance(reference := tables.get("reference"), dict) and "keys" in reference:
        reference["keys"] = _nested(root, reference["keys"])
