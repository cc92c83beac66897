"""All of a user's own code and data that a function depends on, so that an edit to any of it is noticed."""

import functools
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_PACKAGE = Path(__file__).parent.parent
_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages(), str(_PACKAGE))


@functools.cache
def is_users_file(filename: str) -> bool:
    """Whether code comes from a script, a notebook or a project of the user's, and not from an installed library."""
    return not filename.startswith("<frozen") and not any(map(Path(filename).is_relative_to, _LIBRARY_FOLDERS))


def _names_used(code: CodeType) -> Iterator[str]:
    """The globals, attributes and imports that code names, its inner functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_used(constant)


class UserCode:
    """Follows a function to the helpers, classes, modules and values that it names.

    ``digest`` changes with any of them, but not with comments or line numbers. Installed libraries count by name
    only, except for the one that the function itself comes from. ``modules`` are the user's modules that were met.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.modules: set[ModuleType] = set()
        self._home = (getattr(function, "__module__", None) or "").partition(".")[0]
        self._hash = hashlib.sha256()
        self._seen: dict[int, Any] = {}  # holding each object keeps its id from being used again
        self._visit([function, options])
        self.digest = self._hash.hexdigest()[:16]

    def _add(self, *facts: Any) -> None:
        self._hash.update(repr(facts).encode())

    def _is_users(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module is None or module_name == "__main__":
            return True
        filename = getattr(module, "__file__", None)
        if filename and is_users_file(filename):
            self.modules.add(module)
            return True
        return module.__name__.partition(".")[0] == self._home and self._home not in ("functools", "numba")

    def _visit(self, thing: Any) -> None:
        if thing is None or isinstance(thing, bool | int | float | complex | str | bytes):
            self._add(thing)
        elif isinstance(thing, tuple):
            self._visit_items(thing)
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            self._visit_object(thing)

    def _visit_items(self, items: Any) -> None:
        self._add(len(items))
        for item in items:
            self._visit(item)

    def _visit_object(self, thing: Any) -> None:
        if isinstance(thing, list):
            self._visit_items(thing)
        elif isinstance(thing, dict):
            self._visit_items(thing.items())
        elif isinstance(thing, set | frozenset):
            self._visit_items(sorted(thing, key=repr))
        elif isinstance(thing, CodeType):
            self._visit_items((thing.co_code, thing.co_names, thing.co_consts))
        elif isinstance(thing, FunctionType):
            self._visit_function(thing)
        elif isinstance(thing, MethodType):
            self._visit_items((thing.__func__, thing.__self__))
        elif isinstance(thing, functools.partial):
            self._visit_items((thing.func, thing.args, thing.keywords))
        elif isinstance(thing, property | functools.cached_property):
            self._visit(thing.fget if isinstance(thing, property) else thing.func)
        elif isinstance(thing, ModuleType):
            self._add(thing.__name__)
        elif isinstance(thing, type):
            self._visit_class(thing)
        elif callable(thing) and hasattr(thing, "__wrapped__"):  # compiled by Numba, cached, or a static method
            self._visit(thing.__wrapped__)
        elif self._is_users(type(thing).__module__) and hasattr(thing, "__dict__"):
            self._visit_items((type(thing), vars(thing)))
        else:
            self._visit_data(thing)

    def _visit_function(self, function: FunctionType) -> None:
        if not self._is_users(function.__module__):
            self._add(function.__module__, function.__qualname__)
            return
        names = sorted(set(_names_used(function.__code__)))
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        named = [function.__globals__[name] for name in names if name in function.__globals__]
        self._visit_items((function.__code__, function.__defaults__, function.__kwdefaults__))
        self._visit_named([*enclosed, *named], names, set())

    def _visit_named(self, values: list[Any], names: list[str], opened: set[ModuleType]) -> None:
        """Visit values, and in each of the user's modules among them, the attributes that go by these names."""
        for value in values:
            self._visit(value)
            if isinstance(value, ModuleType) and value not in opened and self._is_users(value.__name__):
                attributes = [vars(value)[name] for name in names if name in vars(value)]
                self._visit_named(attributes, names, opened | {value})

    def _visit_class(self, cls: type) -> None:
        self._add(cls.__qualname__)
        if self._is_users(cls.__module__):
            members = {
                name: member
                for name, member in vars(cls).items()
                if not name.startswith(("__", "_abc_")) or isinstance(member, FunctionType)
            }
            self._visit_items((cls.__bases__, members))

    def _visit_data(self, value: Any) -> None:
        """An array, a DataFrame, a fitted model or the like counts by its contents."""
        import joblib

        try:
            self._add(joblib.hash(value))
        except Exception:  # an open file or a lock has no contents that could be compared
            self._add(type(value).__qualname__)
