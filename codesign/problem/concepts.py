"""Concepts: several kinds of truck in one problem, each with its own keys, search space and constraints."""

from collections.abc import Mapping
from typing import Any

from codesign.errors import InputError, nearest
from codesign.problem.keys import Tables, as_tables, assign, by_dotted_path, put
from codesign.problem.problem import Problem, build, files_of, name_of

CONCEPT = "concept"  # in a design, the entry that names its concept

_SHARED_BY_ALL = (
    "format",
    "title",
    "concepts",
    "reference",
    "crossover",
    "uncertainty",
    "read",
    "search.minimise",
    "search.maximise",
    "economics.currency",
)
_NO_PART_OF_A_DIESEL = ("description", "search", "uncertainty", "pack", "control", "depot", "vehicle.motor")


def _is_under(path: str, sections: tuple[str, ...]) -> bool:
    return any(path == section or path.startswith(f"{section}.") for section in sections)


def check_concept_name(concepts: Mapping[str, Any], name: str, problem_name: str) -> None:
    """Raise an ``InputError`` unless this is one of the concepts."""
    if name not in concepts:
        remedy = nearest(str(name), list(concepts)) if concepts else "It has no [concepts.NAME] table."
        raise InputError(f"{problem_name}: there is no concept {name!r:.60}.\n{remedy}")


def has_reference(problem: Problem) -> bool:
    """Whether there is an engine-only truck to judge a design against. An electric truck must name one."""
    reference = problem.reference
    is_named = bool(reference.engine_power_kw or reference.keys or reference.unset)
    return not problem.fleet and (problem.vehicle.has_engine or is_named)


def concept_of(problem: Problem, name: str) -> Problem:
    """One concept as a problem of its own. Its reference truck keeps the keys that the concept changes or searches."""
    check_concept_name(problem.concepts, name, name_of(problem))
    place = f"{name_of(problem)}, concepts.{name}"
    base = as_tables(problem)
    del base["concepts"]
    tables = as_tables(base)
    own = by_dotted_path(Problem, problem.concepts[name])
    # A value pins a key that the problem searches. The concept's own space comes after, and may free it again.
    for path in sorted(own, key=lambda path: (path.startswith("search."), path != "duty.route")):
        if _is_under(path, _SHARED_BY_ALL):
            raise InputError(f"{place}.{path}: all concepts share this key.\nSet it once, outside [concepts].")
        assign(Problem, tables, path, own[path])
    if has_reference(problem):
        searched = [path.removeprefix("search.space.") for path in own if path.startswith("search.space.")]
        _keep_for_reference(base, tables, searched)
    return build(tables, place, files_of(problem))


def _keep_for_reference(base: Tables, tables: Tables, searched: list[str]) -> None:
    """Note in ``tables`` the base value of each key that differs or is searched, unless the reference has its own."""
    before, after = by_dotted_path(Problem, base), by_dotted_path(Problem, tables)
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    reference = tables.setdefault("reference", {})
    kept = by_dotted_path(Problem, reference.get("keys", {}))
    unset = list(reference.get("unset", ()))
    for path in dict.fromkeys([*changed, *searched]):
        if _is_under(path, _NO_PART_OF_A_DIESEL) or path in kept or path in unset:
            continue
        if path in before:
            put(Problem, reference, f"keys.{path}", before[path])
        else:
            unset.append(path)
    reference["unset"] = unset


def concepts_of(problem: Problem) -> dict[str, Problem]:
    """Each concept as a problem of its own, in the order of the file."""
    return {name: concept_of(problem, name) for name in problem.concepts}


def with_design(problem: Problem, design: Mapping[str, Any]) -> Problem:
    """The problem with one design's keys, as its concept if the design names one.

    A key that the concept does not search, such as a price, reaches the reference truck too.
    """
    if CONCEPT not in design:
        return problem.replace(design)
    name = design[CONCEPT]
    concept = concept_of(problem, name)
    searched = {path: value for path, value in design.items() if path in concept.search.space}
    if others := {path: value for path, value in design.items() if path != CONCEPT and path not in searched}:
        concept = concept_of(problem.replace(others), name)
    return concept.replace(searched)


def unchosen_concept_notes(problem: Problem) -> list[str]:
    """For a verb that looks at one design: a warning, if the problem has concepts and none was chosen."""
    if not problem.concepts:
        return []
    return [f"This is the problem without its concepts. Choose one with --concept: {', '.join(problem.concepts)}."]
