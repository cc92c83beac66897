"""A cylindrical cell's two-state radial thermal model, after Kim, Siegel and Stefanopoulou (2013).

The states are the mean temperature and the mean radial gradient; the inputs are heat and the air's temperature.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from codesign.battery.cell import Cell
from codesign.constants import Array
from codesign.jit import kernel

_CONDUCTIVITY, _CONVECTION = 0.48, 15.0  # Faraji-Niri and others (2020)
_DENSITY = 2700.0  # kg/m³, assumed, for a cell whose radius is not given


class Radial(NamedTuple):
    """Rows act on (mean, gradient, heat, air): ``rates`` gives the states' slopes; ``outputs`` core and surface."""

    rates: Array
    outputs: Array

    def stepper(self, dt: float) -> Array:
        """The exact step, for inputs that hold."""
        return np.ascontiguousarray(expm(np.vstack([self.rates, np.zeros((2, 4))]) * dt)[:2])


def radial_model(cell: Cell) -> Radial:
    """The cell's model. The forecast paper prints the last input term with the wrong sign."""
    own, length = cell.thermal, cell.thermal.length_mm / 1e3
    r = own.radius_mm / 1e3 if own.radius_mm else math.sqrt(cell.mass_kg / _DENSITY / (math.pi * length))
    k = 1 / (4 * math.pi * length * own.core_k_per_w) if own.core_k_per_w else _CONDUCTIVITY
    h = 1 / (2 * math.pi * r * length * own.surface_k_per_w) if own.surface_k_per_w else _CONVECTION
    capacity = cell.mass_kg * own.heat_capacity_j_per_kg_k
    a, d = k * math.pi * r * r * length / capacity, 24 * k + r * h
    rates = [
        [-48 * a * h / (r * d), -15 * a * h / d, 1 / capacity, 48 * a * h / (r * d)],
        [-320 * a * h / (r * r * d), -120 * a * (4 * k + r * h) / (r * r * d), 0, 320 * a * h / (r * r * d)],
    ]
    core = [(24 * k - 3 * r * h) / d, -(120 * r * k + 15 * r * r * h) / (8 * d), 0, 4 * r * h / d]
    return Radial(np.array(rates), np.array([core, [24 * k / d, 7.5 * r * k / d, 0, r * h / d]]))


@kernel
def apply(rows: Array, mean: float, gradient: float, heat: float, air: float) -> tuple[float, float]:
    """A stepper's next states, or the outputs' core and surface temperatures."""
    first = rows[0, 0] * mean + rows[0, 1] * gradient + rows[0, 2] * heat + rows[0, 3] * air
    return first, rows[1, 0] * mean + rows[1, 1] * gradient + rows[1, 2] * heat + rows[1, 3] * air
