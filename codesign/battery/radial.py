"""A cylindrical cell's two-state radial thermal model, after Kim, Siegel and Stefanopoulou (2013).

The states are the mean temperature (K) and the mean radial gradient (K/m); the inputs are heat (W) and the air's
temperature (K).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from codesign.battery.cell import Cell
from codesign.constants import Array
from codesign.jit import kernel

_CONDUCTIVITY = 0.48  # W/(m K), Faraji-Niri and others (2020)
_CONVECTION = 15.0  # W/(m² K), the same paper
_DENSITY = 2700.0  # kg/m³, assumed, for a cell whose radius is not given

MEAN, GRADIENT, HEAT, AIR = range(4)  # the columns of every matrix here; the first two are also the states' rows
CORE, SURFACE = range(2)  # the rows of ``Radial.outputs``


class RadialState(NamedTuple):
    """The cell's mean temperature in K, and its mean radial gradient in K/m."""

    mean: float
    gradient: float


class Temperatures(NamedTuple):
    """Kelvin on the cell's axis and on its can."""

    core: float
    surface: float


class Radial(NamedTuple):
    """The model in state-space form. Each row acts on (mean, gradient, heat, air)."""

    rates: Array  # the states' slopes against time
    outputs: Array  # the core's and the surface's temperature

    def stepper(self, dt: float) -> Array:
        """The matrix that advances the states by ``dt`` seconds, exactly, for inputs that hold."""
        steady_inputs = np.zeros_like(self.rates)
        transition = expm(np.vstack([self.rates, steady_inputs]) * dt)
        return np.ascontiguousarray(transition[[MEAN, GRADIENT]])


def radial_model(cell: Cell) -> Radial:
    """The cell's model. Faraji-Niri and others (2020) print the air's effect on the gradient with the wrong sign."""
    given = cell.thermal
    length = given.length_mm / 1e3
    radius = given.radius_mm / 1e3 if given.radius_mm else math.sqrt(cell.mass_kg / _DENSITY / (math.pi * length))
    conductivity = 1 / (4 * math.pi * length * given.core_k_per_w) if given.core_k_per_w else _CONDUCTIVITY
    convection = 1 / (2 * math.pi * radius * length * given.surface_k_per_w) if given.surface_k_per_w else _CONVECTION
    heat_capacity = cell.mass_kg * given.heat_capacity_j_per_kg_k
    diffusivity = conductivity * math.pi * radius**2 * length / heat_capacity
    biot = convection * radius / conductivity

    # The numbers come from the paper's quartic temperature profile.
    pace = diffusivity / radius**2 / (24 + biot)  # 1/s
    mean_rate = pace * biot * np.array([-48, -15 * radius, 0, 48])
    mean_rate[HEAT] = 1 / heat_capacity
    gradient_rate = pace * np.array([-320 * biot / radius, -120 * (4 + biot), 0, 320 * biot / radius])
    core = np.array([24 - 3 * biot, -radius * (120 + 15 * biot) / 8, 0, 4 * biot]) / (24 + biot)
    surface = np.array([24, 7.5 * radius, 0, biot]) / (24 + biot)
    return Radial(rates=np.array([mean_rate, gradient_rate]), outputs=np.array([core, surface]))


@kernel
def _apply_row(matrix: Array, row: int, mean: float, gradient: float, heat: float, air: float) -> float:
    from_states = matrix[row, MEAN] * mean + matrix[row, GRADIENT] * gradient
    return from_states + matrix[row, HEAT] * heat + matrix[row, AIR] * air


@kernel
def radial_step(stepper: Array, mean: float, gradient: float, heat: float, air: float) -> RadialState:
    """The states after one step of a ``Radial.stepper``."""
    return RadialState(
        _apply_row(stepper, MEAN, mean, gradient, heat, air), _apply_row(stepper, GRADIENT, mean, gradient, heat, air)
    )


@kernel
def radial_temperatures(outputs: Array, mean: float, gradient: float, air: float) -> Temperatures:
    """The temperatures that these states stand for, by ``Radial.outputs``."""
    return Temperatures(
        _apply_row(outputs, CORE, mean, gradient, 0.0, air), _apply_row(outputs, SURFACE, mean, gradient, 0.0, air)
    )
