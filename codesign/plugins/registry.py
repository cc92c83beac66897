"""The plug-ins that this process knows, and the checked way to call one."""

import contextlib
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from codesign.constants import Array
from codesign.errors import InputError, PluginError, nearest
from codesign.plugins.user_code import UserCode, is_users_file

ENTRY_POINT_GROUP = "codesign.plugins"


class Kind(StrEnum):
    """What a plug-in adds. The value is its name in messages."""

    CYCLE_LAW = "cycle law"
    CALENDAR_LAW = "calendar law"
    CONTROLLER = "controller"
    METRIC = "metric"


def describe_failure(error: BaseException) -> str:
    """An exception in one line, with the last line of the user's own code that it passed through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_file(frame.filename)]
    place = f" at {frames[-1].filename}, line {frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {error}"


@dataclass(frozen=True, eq=False)
class Plugin:
    """A user's function under its name. ``options`` holds the keyword arguments of its decorator."""

    kind: Kind
    name: str
    function: Callable[..., Any]
    options: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"plug-in {self.kind} {self.name}"

    def digest(self) -> str:
        """A hash of the function as it stands now, with the user's helpers and values that it refers to."""
        return UserCode(self.function, dict(self.options)).digest

    def error(self, problem: str, remedy: str) -> PluginError:
        """The error to raise when this plug-in misbehaves."""
        return PluginError(f"The {self} {problem}.\n{remedy}")

    def numbers(self, argument: Any, shape: tuple[int, ...] = ()) -> Array:
        """Call the function, and give its result as finite numbers of this shape.

        Raises a ``PluginError`` that names the plug-in, if it raises or returns anything else.
        """
        try:
            with np.errstate(all="ignore"):
                result = self.function(argument)
        except Exception as error:
            raise self.error(f"raised {describe_failure(error)}", "Correct the function.") from error
        wanted = "a number, or an array with one for each case" if shape else "one number"
        try:
            if result is None or np.iscomplexobj(result) or isinstance(result, str):
                raise TypeError
            values = np.broadcast_to(np.asarray(result, float), shape)
        except (TypeError, ValueError):
            raise self.error(f"returned {result!r:.60}", f"Return {wanted}.") from None
        if not np.isfinite(values).all():
            first_bad = tuple(np.argwhere(~np.isfinite(values))[0])
            raise self.error(
                f"returned {values[first_bad]}{_conditions(argument, shape, first_bad)}",
                "Return a finite number for every case.",
            )
        return values


def _conditions(argument: Any, shape: tuple[int, ...], index: tuple[int, ...]) -> str:
    """One case among a named tuple of arrays, in words."""
    if not hasattr(argument, "_asdict"):
        return ""
    values = {name: np.broadcast_to(value, shape)[index] for name, value in argument._asdict().items()}
    return " for " + ", ".join(f"{name} = {value:.4g}" for name, value in values.items())


Registry = dict[tuple[Kind, str], Plugin]
_registered: Registry = {}
_lent: ContextVar[Registry | None] = ContextVar("plug-ins lent to this task", default=None)
_built_in_names: dict[Kind, set[str]] = {kind: set() for kind in Kind}


def reserve(kind: Kind, names: Iterable[str]) -> None:
    """Declare the product's own names of one kind. A plug-in that takes one is refused, not silently passed over."""
    _built_in_names[kind].update(names)


def _refuse_clash(plugin: Plugin) -> None:
    if plugin.name in _built_in_names[plugin.kind]:
        _registered.pop((plugin.kind, plugin.name), None)
        raise plugin.error(f"has the name of a built-in {plugin.kind}", "Give it a name of its own.")


def register(plugin: Plugin) -> None:
    """Add a plug-in. It replaces an earlier one of its kind and name, as when a notebook's cell is run again."""
    _refuse_clash(plugin)
    _registered[plugin.kind, plugin.name] = plugin


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            with contextlib.redirect_stdout(sys.stderr):  # standard output may be a command's JSON
                entry.load()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The installed plug-in {entry.name} raised {describe_failure(error)}.\nMend it, or uninstall it."
            ) from error


def of_kind(kind: Kind) -> dict[str, Plugin]:
    """The plug-ins of one kind, by name."""
    registry = _lent.get()
    if registry is None:
        _load_entry_points()
        registry = _registered
    plugins = {name: plugin for (own_kind, name), plugin in registry.items() if own_kind is kind}
    for plugin in plugins.values():  # it may have been registered before the built-in names were declared
        _refuse_clash(plugin)
    return plugins


def unknown(kind: Kind, name: str) -> str:
    """What to tell a user whose file names something that is neither built in nor loaded."""
    known = [*sorted(_built_in_names[kind]), *of_kind(kind)]
    return f"there is no {kind} {name}. {nearest(name, known)} If it is your own, load it with --plugin FILE.py"


@contextlib.contextmanager
def using(plugins: Iterable[Plugin]) -> Iterator[None]:
    """Within this block, and in this thread alone, these are the only plug-ins. Workers borrow a study's this way."""
    token = _lent.set({(plugin.kind, plugin.name): plugin for plugin in plugins})
    try:
        yield
    finally:
        _lent.reset(token)
