"""Loading a problem from its file, with the keys that a caller or the command line overrides."""

import os
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from codesign.errors import InputError, nearest
from codesign.files.schema import dotted_keys, is_value_key, read_toml
from codesign.files.source import Files, Tabular
from codesign.problem.concepts import check_concept_name, concept_of, concepts_of
from codesign.problem.crossover import MAIN_PRICES
from codesign.problem.inputs import read_inputs
from codesign.problem.keys import Tables, as_tables, assign, by_dotted_path, join_dotted_keys, sets_or_searches
from codesign.problem.paths import anchor, freeze_frames
from codesign.problem.problem import Problem, build, field_of, files_of, name_of, value_of

_MONTHS = 12


def load(
    problem: str | Path | Problem, overrides: Mapping[str, Any] | None = None, *, concept: str | None = None
) -> Problem:
    """Read and check a problem, with every file that it names.

    Paths in a problem file are relative to that file, and paths among the overrides to the working folder. Files are
    read once: the problem, and its copies, keep their contents as they were.

    Args:
        problem: A problem file, a shipped problem's name, or a ``Problem``.
        overrides: Values by dotted path, in the units that the keys' names give. A key that takes a table's file also
            takes a DataFrame. None puts a key back to its default. A key that was searched is pinned. Each
            holds for every concept.
        concept: One of the problem's concepts, to load as a problem of its own.

    Returns:
        The problem, which every verb takes.

    Raises:
        InputError: A file, a key or a value is bad.

    Example:
        >>> import codesign
        >>> problem = codesign.load("long-hauler", {"vehicle.mass_kg": 32000})
        >>> problem.vehicle.mass_kg
        32000.0
    """
    loaded = load_for_search(problem, overrides, concept)
    return loaded if concept is None else concept_of(loaded, concept)


def load_for_search(problem: str | Path | Problem, overrides: Mapping[str, Any] | None, concept: str | None) -> Problem:
    """As ``load``, but a chosen concept stays a concept: the problem's only one."""
    if isinstance(problem, Problem):
        name = name_of(problem)
        files = files_of(problem)
        tables = as_tables(problem)
    elif isinstance(problem, str | os.PathLike):
        name = str(problem)
        files = Files()
        source = files.named(problem, "problems", "problem")
        tables = read_toml(source)
        join_dotted_keys(Problem, tables)
        tables = anchor(Problem, tables, Path(source.name).parent, files)
    else:
        raise InputError(
            f"A {type(problem).__name__} is not a problem.\nGive a problem file, a shipped problem's name or a Problem."
        )

    for path, value in (overrides or {}).items():
        # What only the chosen concept has, such as its gearbox, is changed there and not in the reference truck.
        is_its_own = concept is not None and sets_or_searches(_keys_of_concept(tables, concept), str(path))
        assign(Problem, tables, f"concepts.{concept}.{path}" if is_its_own else path, value)
    join_dotted_keys(Problem, tables)
    tables, files = freeze_frames(Problem, anchor(Problem, tables, Path(), files), files)
    loaded = build(tables, name, files)
    if concept is not None:
        check_concept_name(loaded.concepts, concept, name)
        loaded = loaded.replace({"concepts": {concept: loaded.concepts[concept]}})
    _check_reference_keys(loaded)
    for own in (loaded, *concepts_of(loaded).values()):
        _check_varied_keys(own)
    _check_mapped_keys(loaded)
    read_inputs(loaded)
    return loaded


def _keys_of_concept(tables: Tables, concept: str) -> Tables:
    concepts = tables.get("concepts")
    return concepts.get(concept, {}) if isinstance(concepts, dict) else {}


def _check_reference_keys(problem: Problem) -> None:
    """The keys in which the reference truck differs must exist, and take their values."""
    own = by_dotted_path(Problem, problem.reference.keys)
    for table, paths in (("keys", own), ("unset", problem.reference.unset)):
        for path in paths:
            if field_of(path) is None or path.startswith(("reference", "concepts", "search")):
                hint = nearest(path, dotted_keys(Problem))
                raise InputError(f"{name_of(problem)}, reference.{table}, {path}: a truck has no such key. {hint}")
    if own:
        problem.replace(dict.fromkeys(problem.reference.unset) | own)


def _check_varied_keys(problem: Problem) -> None:
    """Every searched or uncertain key must exist, and take its choices or the ends of its range."""
    for path, ends in problem.uncertainty.ranges.items():
        _try_values(problem, "uncertainty.ranges", path, ends)
    for path, axis in problem.search.space.items():
        if path.startswith("reference."):
            raise InputError(
                f"{name_of(problem)}, search.space.{path}: a search may not choose what its designs are judged "
                "against.\nGive this key one value, or try several with sweep."
            )
        if (axis.voltage_v and path != "pack.series") or (axis.energy_kwh and path != "pack.parallel"):
            raise InputError(
                f"{name_of(problem)}, search.space.{path}: this window does not fit here.\nUse min and max."
            )
        values = () if axis.window_metric else axis.choices or axis.span  # a window is not in the key's own unit
        _try_values(problem, "search.space", path, values)


def _check_mapped_keys(problem: Problem) -> None:
    """Each key of the crossover map must be a number, and have a range or a value to put one around."""
    spec = problem.crossover
    for side, path, span in (("across", spec.across, spec.across_range), ("up", spec.up, spec.up_range)):
        if path is None:
            continue
        place = f"{name_of(problem)}, crossover.{side}"
        field = field_of(path)
        if field and not _takes_number(field.annotation):
            raise InputError(f"{place}: {path} is not a number.\nMap a key that is one, or make each choice a concept.")
        _try_values(problem, "crossover", path, span or ())
        if span or path in MAIN_PRICES:
            continue
        values = [value_of(own, path) for own in concepts_of(problem).values() or [problem]]
        if not any(values) or not all(isinstance(value, int | float | None) for value in values):
            raise InputError(
                f"{place}: {path} has no value to put a range around.\nGive crossover.{side}_range = [LOW, HIGH]."
            )


def _takes_number(annotation: Any) -> bool:
    return annotation in (int, float) or any(map(_takes_number, get_args(annotation)))


def _try_values(problem: Problem, table: str, path: str, values: Sequence[Any]) -> None:
    if not is_value_key(Problem, path) or path.startswith(("search.", "uncertainty.", "concepts", "crossover")):
        hint = nearest(path, dotted_keys(Problem))
        raise InputError(f"{name_of(problem)}, {table}.{path}: there is no such key to vary. {hint}")
    for value in values:
        problem.replace({path: value})


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the value of ``KEY=VALUE`` from the command line. The value is TOML, or else bare text."""
    path, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not path:
        raise InputError(f"--set {text}: there is no KEY=VALUE here.\nWrite it like --set pack.series=177.")
    try:
        return path, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return path, _bare_value(value)


def _bare_value(text: str) -> Any:
    """Twelve monthly values without brackets, Python's True or False, None for nothing, or else the text itself."""
    items = text.split(",")
    if len(items) == _MONTHS:
        return items
    return {"True": True, "False": False, "": None}.get(text, text)


def file_keys(
    route: Tabular | None = None, prices: Tabular | None = None, sessions: Tabular | None = None
) -> dict[str, Any]:
    """The overrides that put these files, or DataFrames, in place of a problem's own."""
    inputs = {"duty.route": route, "prices.file": prices, "depot.sessions": sessions}
    overrides: dict[str, Any] = {}
    for path, given in inputs.items():
        if isinstance(given, str | os.PathLike):
            given = os.fspath(given) or None
        if given is not None:
            overrides[path] = given
    if "duty.route" in overrides:
        overrides["duty.laps"] = 1  # the problem's laps were for its own route
    return overrides
