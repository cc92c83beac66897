"""A user's own controller, as a function pointer that the trip's kernel calls.

The pointer leads to machine code where Numba can compile the function, and back into Python where it cannot. The
kernel is the same either way.
"""

import ctypes
import math
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba

from codesign.errors import InputError
from codesign.plugins.registry import Plugin

Result = TypeVar("Result")


class Situation(NamedTuple):
    """What a controller is told at each step. ``codesign.controller`` describes the fields."""

    soc: float
    planned_soc: float
    soc_low: float
    soc_high: float
    demand_kw: float
    speed_kmh: float
    seconds: float
    progress: float
    kelvin: float
    least_kw: float
    most_kw: float
    free_kw: float
    bias: float


_FIELDS = len(Situation._fields)
_Pointer = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * _FIELDS)


class ControllerFailed(Exception):
    """The kernel stopped, because the controller gave no finite power."""


def _compile(function: Callable[..., Any]) -> Any:
    """A C function that gives the controller's kW, or NaN if it raises."""
    compiled = numba.njit(boundscheck=True)(getattr(function, "py_func", function))

    @numba.cfunc(numba.float64(*[numba.float64] * _FIELDS))
    def entry(
        soc: float,
        planned_soc: float,
        soc_low: float,
        soc_high: float,
        demand_kw: float,
        speed_kmh: float,
        seconds: float,
        progress: float,
        kelvin: float,
        least_kw: float,
        most_kw: float,
        free_kw: float,
        bias: float,
    ) -> float:
        situation = Situation(
            soc,
            planned_soc,
            soc_low,
            soc_high,
            demand_kw,
            speed_kmh,
            seconds,
            progress,
            kelvin,
            least_kw,
            most_kw,
            free_kw,
            bias,
        )
        try:
            return float(compiled(situation))
        except Exception:
            return math.nan

    return entry


def _reason(error: Exception) -> str:
    """The line of one of Numba's long messages that says what it could not compile."""
    lines = [line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()]
    return next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)[:120]


class PluginController:
    """A plug-in controller, compiled if it can be. ``notes`` says so if it could not."""

    def __init__(self, plugin: Plugin) -> None:
        self.plugin = plugin
        self.notes: list[str] = []
        self._compiled = None
        try:
            with warnings.catch_warnings(action="ignore"):
                self._compiled = _compile(plugin.function)
        except Exception as error:
            self.notes.append(
                f"The {plugin} could not be compiled, so it runs as Python, which is much slower ({_reason(error)}). "
                "Keep to numbers, math and NumPy, and decorate its helpers with numba.njit."
            )

    def run(self, trip: Callable[[Any], Result]) -> Result:
        """Drive a trip. ``trip`` takes the controller's pointer, and raises ``ControllerFailed`` if it must stop."""
        if self._compiled:
            try:
                return trip(self._compiled.ctypes)
            except ControllerFailed:
                pass  # compiled code cannot say what went wrong, so the trip is driven again in Python
        failures: list[BaseException] = []

        def in_python(*fields: float) -> float:
            try:
                return float(self.plugin.numbers(Situation(*fields)))
            except (InputError, KeyboardInterrupt) as error:  # an exception cannot pass through the kernel
                failures.append(error)
                return math.nan

        try:
            return trip(_Pointer(in_python))
        except ControllerFailed:
            raise failures[0] from None


def compile_controller(plugin: Plugin, digest: str) -> PluginController:
    """The controller, ready to run. Numba freezes the values that it reads, so a cache must go by ``digest`` too."""
    return PluginController(plugin)
