"""The two-state thermal model of Faraji-Niri and others (2020), against the exact steady profile of a cylinder."""

from collections.abc import Iterator

import numpy as np

from codesign.battery.cell import load_cell
from codesign.battery.radial import AIR, GRADIENT, HEAT, MEAN, radial_model
from codesign.validation.check import Check, Kind

GROUP = "Radial heat flow"
NOTE = (
    "Against the exact steady profile, which is arithmetic. The paper's forecast errors need its logs, which are not "
    "published; docs/benchmarks.md has a backtest on other cells."
)

_HEAT_W = 1.0
_AIR_C = 25.0
_EXACT_C = {"surface": 39.436, "mean": 40.620, "core": 41.804}


def checks() -> Iterator[Check]:
    """The temperatures at which the model's states no longer move. It is linear, so °C serves as well as kelvin."""
    model = radial_model(load_cell("nmc-21700"))
    forcing = model.rates[:, HEAT] * _HEAT_W + model.rates[:, AIR] * _AIR_C
    mean, gradient = np.linalg.solve(model.rates[:, [MEAN, GRADIENT]], -forcing)
    core, surface = model.outputs @ [mean, gradient, _HEAT_W, _AIR_C]
    for place, computed in (("surface", surface), ("mean", mean), ("core", core)):
        name = f"steady {place} temperature at 1 W and 25 °C (°C)"
        yield Check(GROUP, name, _EXACT_C[place], computed, Kind.SELF, tolerance=0.002)
