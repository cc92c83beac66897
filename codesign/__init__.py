"""Which battery, run how, costs least over its life?

``__all__`` is the public surface. Each name is imported on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Forecaster",
    "Infeasible",
    "InputError",
    "Problem",
    "age",
    "calendar_law",
    "compare",
    "controller",
    "cycle_law",
    "evaluate",
    "export_design",
    "fit",
    "fit_ageing",
    "forecast",
    "import_vecto",
    "init",
    "inspect",
    "load",
    "metric",
    "rainflow",
    "rebuild_report",
    "run",
    "schedule",
    "schedule_model",
    "simulate",
    "size_pack",
    "sweep",
    "validate",
]

if TYPE_CHECKING:  # editors and type checkers see these, and no __getattr__ that would excuse a misspelt name
    from codesign.api.ageing_fits import fit_ageing
    from codesign.api.batteries import age, fit, forecast
    from codesign.api.calculators import rainflow, size_pack
    from codesign.api.checks import inspect, validate
    from codesign.api.designs import compare, evaluate, simulate, sweep
    from codesign.api.imports import import_vecto
    from codesign.api.problems import init
    from codesign.api.schedules import schedule, schedule_model
    from codesign.api.searches import export_design, rebuild_report, run
    from codesign.diagnostics.forecast import Forecaster
    from codesign.errors import Infeasible, InputError
    from codesign.plugins.decorators import calendar_law, controller, cycle_law, metric
    from codesign.problem.loading import load
    from codesign.problem.problem import Problem
else:
    _NAMES_BY_MODULE = {
        "codesign.api.ageing_fits": ("fit_ageing",),
        "codesign.api.batteries": ("age", "fit", "forecast"),
        "codesign.api.calculators": ("rainflow", "size_pack"),
        "codesign.api.checks": ("inspect", "validate"),
        "codesign.api.designs": ("compare", "evaluate", "simulate", "sweep"),
        "codesign.api.imports": ("import_vecto",),
        "codesign.api.problems": ("init",),
        "codesign.api.schedules": ("schedule", "schedule_model"),
        "codesign.api.searches": ("export_design", "rebuild_report", "run"),
        "codesign.diagnostics.forecast": ("Forecaster",),
        "codesign.errors": ("Infeasible", "InputError"),
        "codesign.plugins.decorators": ("calendar_law", "controller", "cycle_law", "metric"),
        "codesign.problem.loading": ("load",),
        "codesign.problem.problem": ("Problem",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'codesign' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
