"""Which battery, run how, costs least over its life?

``__all__`` is the public surface. It is imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "codesign.api.studies": "run evaluate simulate compare sweep schedule rebuild_report export_design init",
    "codesign.api.batteries": "age fit forecast rainflow size_pack",
    "codesign.api.checks": "inspect validate",
    "codesign.problem.problem": "load Problem",
    "codesign.diagnostics.forecast": "Forecaster",
    "codesign.plugins.decorators": "cycle_law calendar_law controller metric",
    "codesign.errors": "InputError Infeasible",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'codesign' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
