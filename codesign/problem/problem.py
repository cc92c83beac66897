"""The problem: one validated, immutable description, read from TOML."""

import copy
import hashlib
import json
import tomllib
from collections.abc import Callable, Hashable, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

import tomli_w
from pydantic import PrivateAttr

from codesign.battery import cell
from codesign.battery.pack import Pack, PackSpec
from codesign.errors import InputError, nearest
from codesign.files.options import ReadSpec
from codesign.files.schema import FORMAT, Section, dotted_keys, key, read_toml, section_in, validate
from codesign.files.series import Climate, fixed_climate, read_climate
from codesign.files.source import Files, shipped
from codesign.grid.spec import DepotSpec, Group, HighsOptions, PriceSpec
from codesign.problem.sections import Axis, Duty, Economics, SearchSpec, Uncertainty
from codesign.vehicle.controllers.spec import ControlSpec
from codesign.vehicle.routes import reading as route_files
from codesign.vehicle.truck import VehicleSpec

_PRESETS = {"cell": cell.PRESETS, "route": route_files.PRESETS}
_DOTTED_TABLES = (("search", "space"), ("uncertainty", "ranges"))


class Problem(Section):
    """A truck on a duty or, where it has a fleet, vehicles at a depot. Make one with ``load``."""

    format: int = key(FORMAT, "Version of the file format.")
    title: str = key("Study", "Heads the report.")
    description: str = key("", "A line about the study.")
    vehicle: VehicleSpec = key(VehicleSpec(), "The vehicle.")
    pack: PackSpec = key(PackSpec(), "The battery pack.")
    control: ControlSpec = key(ControlSpec(), "The controller.")
    duty: Duty = key(Duty(), "The work, and the climate.")
    depot: DepotSpec = key(DepotSpec(), "Chargers and their site.")
    fleet: dict[str, Group] = key({}, "Groups of vehicles by name. With any, no trips are simulated.")
    prices: PriceSpec = key(PriceSpec(), "Electricity prices.")
    economics: Economics = key(Economics(), "Other prices, and discounting.")
    search: SearchSpec = key(SearchSpec(), "The search.")
    uncertainty: Uncertainty = key(Uncertainty(), "Ranges for uncertain keys.")
    read: ReadSpec = key(ReadSpec(), "What settles an ambiguous file.")
    highs: HighsOptions = key(HighsOptions(), "Limits on the scheduler's solver.")

    _name: str = PrivateAttr("the problem")
    _data: dict[str, Any] = PrivateAttr(default_factory=dict)
    _files: Files = PrivateAttr(default_factory=Files)

    def replace(self, overrides: Mapping[str, Any]) -> "Problem":
        """A copy with keys set by dotted path. A key that was searched, or uncertain, is pinned."""
        data = copy.deepcopy(self._data)
        for path, value in overrides.items():
            _assign(data, path, value)
        return _build(data, self._name, self._files)

    def to_toml(self) -> str:
        """A problem file that spells out every key."""
        return tomli_w.dumps(self.model_dump(mode="json", exclude_none=True))


def files_of(problem: Problem) -> Files:
    """The files that a problem has read."""
    return problem._files.read_by(problem.read, bool(problem.fleet))


def cache_key(problem: Problem, *sections: str) -> Hashable:
    """What tells two problems apart, for a result that depends only on these sections and on the files."""
    digests = tuple((path, source.digest) for path, source in problem._files.sources.items())
    return problem.model_dump_json(include={"read", *sections}), digests


def pack_of(problem: Problem, **changes: Any) -> Pack:
    """The problem's pack, with any of its keys changed."""
    return Pack(problem.pack.model_copy(update=changes), files_of(problem), problem.read.only("dod", "cycles"))


def climate_of(problem: Problem) -> Climate:
    """The problem's air temperatures."""
    given = problem.duty.ambient_c
    files = files_of(problem)
    if isinstance(given, Path):
        return files.remember(read_climate, files.input(given, "climate"))
    return files.remember(fixed_climate, given)


def _holds_path(annotation: Any) -> bool:
    return annotation is Path or any(_holds_path(inner) for inner in get_args(annotation))


def _map_paths(model: type[Section], data: Any, change: Callable[[str, str], str]) -> Any:
    """``data`` with ``change(key, path)`` applied to every path in it."""
    if isinstance(data, list):
        return [_map_paths(model, item, change) for item in data]
    if not isinstance(data, dict):
        return data
    mapped = dict(data)
    for name, info in model.model_fields.items():
        value, inner = data.get(name), section_in(info.annotation)
        if inner and isinstance(value, dict) and get_origin(info.annotation) is dict:
            mapped[name] = {label: _map_paths(inner, item, change) for label, item in value.items()}
        elif inner and value is not None:
            mapped[name] = _map_paths(inner, value, change)
        elif isinstance(value, str) and _holds_path(info.annotation) and not _is_number(value):
            mapped[name] = change(name, value)
    if model is SearchSpec and isinstance(data.get("space"), dict):
        for path, axis in data["space"].items():
            choices = axis.get("choices") if isinstance(axis, dict) else axis
            info = field_of(path)
            if info and _holds_path(info.annotation) and isinstance(choices, list):
                last = path.rpartition(".")[2]
                mapped["space"][path] = {"choices": [change(last, c) if isinstance(c, str) else c for c in choices]}
    return mapped


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


_KEYS = dotted_keys(Problem)


def field_of(path: str) -> Any:
    """The schema's entry for a dotted path, or None."""
    parts = path.split(".")
    return _KEYS.get(".".join(["fleet", "NAME", *parts[2:]]) if parts[0] == "fleet" and len(parts) > 2 else path)


def _anchored(folder: Path) -> Callable[[str, str], str]:
    def change(name: str, path: str) -> str:
        if name in _PRESETS and (
            path in shipped(_PRESETS[name]) or not (Path(path).suffix or (folder / path).is_file())
        ):
            return path
        return str((folder / Path(path.replace("\\", "/")).expanduser()).absolute())

    return change


def _flat(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A table whose dotted keys were written without quotes, and so nested, by their whole paths."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        nested = isinstance(value, dict) and value and not set(value) & set(Axis.model_fields)
        flat |= _flat(value, f"{prefix}{name}.") if nested and not _is_leaf(prefix + name) else {prefix + name: value}
    return flat


def _is_leaf(path: str) -> bool:
    return bool((info := field_of(path)) and not section_in(info.annotation))


def _assign(data: dict[str, Any], path: str, value: Any) -> None:
    parts = path.replace('"', "").split(".")
    if tuple(parts[:2]) in _DOTTED_TABLES and len(parts) > 2:
        inner = parts[-1] in Axis.model_fields and parts[0] == "search"
        parts = [*parts[:2], ".".join(parts[2 : len(parts) - inner]), *parts[len(parts) - inner :]]
    for section, table in _DOTTED_TABLES:
        if isinstance(data.get(section), dict) and isinstance(data[section].get(table), dict):
            data[section][table].pop(path, None)
    if path == "duty.route" and isinstance(data.get("duty"), dict):
        data["duty"].pop("mix", None)
    node = data
    for part in parts[:-1]:
        node = node.setdefault(part, {})
        if not isinstance(node, dict):
            raise InputError(f"{path}: {part} is a value, with no keys under it.\n{nearest(path, _KEYS)}")
    node[parts[-1]] = str(value) if isinstance(value, Path) else value
    if value is None:
        del node[parts[-1]]


def _build(data: dict[str, Any], name: str, files: Files) -> Problem:
    problem = validate(Problem, data, name)
    problem._name, problem._data, problem._files = name, data, files
    return problem


def parse_setting(text: str) -> tuple[str, Any]:
    """``KEY=VALUE`` from the command line. The value is TOML, or else bare text."""
    path, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not path:
        raise InputError(f"--set {text}: there is no KEY=VALUE here.\nWrite it like --set pack.series=177.")
    try:
        return path, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        monthly = value.split(",") if value.count(",") == 11 else None
        return path, monthly or {"True": True, "False": False}.get(value, value or None)


def file_keys(
    route: str | Path | None = None, prices: str | Path | None = None, sessions: str | Path | None = None
) -> dict[str, Any]:
    """The keys that put these files in place of a problem's own. Its laps were for its own route."""
    files = {"duty.route": route, "prices.file": prices, "depot.sessions": sessions}
    return {path: str(file) for path, file in files.items() if file} | ({"duty.laps": 1} if route else {})


def _check_dotted(problem: Problem) -> None:
    """Every searched or uncertain key must exist, and take the values at the ends of its range."""
    tried: dict[str, tuple[str, Any]] = {
        f"uncertainty.ranges.{path}": (path, ends) for path, ends in problem.uncertainty.ranges.items()
    }
    for path, axis in problem.search.space.items():
        if (axis.voltage_v and path != "pack.series") or (axis.energy_kwh and path != "pack.parallel"):
            raise InputError(f"{problem._name}, search.space.{path}: this window does not fit here.\nUse min and max.")
        tried[f"search.space.{path}"] = path, axis.choices or (() if axis.window_metric else axis.span)
    for place, (path, values) in tried.items():
        if not _is_leaf(path) or path.startswith(("search.", "uncertainty.")):
            raise InputError(f"{problem._name}, {place}: there is no such key to vary. {nearest(path, _KEYS)}")
        for value in values:
            problem.replace({path: value})


def load(problem: "str | Path | Problem", overrides: Mapping[str, Any] | None = None) -> Problem:
    """Read a problem file, or a shipped problem by name, and set keys by dotted path.

    Paths in the file are relative to it, and paths among the overrides to the working folder.
    """
    if isinstance(problem, Problem):
        data, name, files = copy.deepcopy(problem._data), problem._name, problem._files
    else:
        files = Files()
        source = files.named(problem, "problems", "problem")
        data, name = read_toml(source), str(problem)
        data = _map_paths(Problem, _undotted(data), _anchored(Path(source.name).parent))
    for path, value in (overrides or {}).items():
        _assign(data, path, value)
    loaded = _build(_map_paths(Problem, _undotted(data), _anchored(Path())), name, files)
    _check_dotted(loaded)
    _digests(loaded)
    return loaded


def _undotted(data: dict[str, Any]) -> dict[str, Any]:
    for section, table in _DOTTED_TABLES:
        if isinstance(data.get(section), dict) and isinstance(data[section].get(table), dict):
            data[section][table] = _flat(data[section][table])
    return data


def _digests(problem: Problem) -> dict[str, Any]:
    """The problem with each path replaced by a digest of its file. Every file is read, once and for all, on the way."""
    files = problem._files

    def digest(name: str, path: str) -> str:
        source = files.named(path, _PRESETS[name], name) if name in _PRESETS else files.get(path)
        chart = cell.load_cell(path, files).ageing.cycle_life_file if name == "cell" else None
        return source.digest + (files.get(chart).digest if chart else "")

    return _map_paths(Problem, problem.model_dump(mode="json", exclude={"title", "description", "uncertainty"}), digest)


def fingerprint(problem: Problem, *more: Any) -> str:
    """A name that changes whenever anything that a trial depends on does."""
    return hashlib.sha256(json.dumps([_digests(problem), more]).encode()).hexdigest()[:12]
