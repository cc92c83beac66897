"""An extended Kalman filter that corrects a cell's thermal model from the surface temperatures seen so far.

Beside the radial model's two states, it estimates four errors of the model: in its cooling, in its heat capacity, in
the air's temperature, and in its heat. Its covariance says how much of each is still unknown.
"""

import math
from typing import NamedTuple

import numpy as np

from codesign.battery.cell import Cell
from codesign.battery.radial import AIR, HEAT, SURFACE, RadialState, radial_model
from codesign.constants import HOUR, Array

# Standard deviations, all assumed. None is fitted to a log.
SENSOR_K = 0.3  # what rounding to whole degrees gives
_START_K = 1.0  # of the cell's mean temperature
_AIR_K = 1.0  # between the air that is given and the air at the cell, as the cell's sensor would read it
_ASSUMED_COOLING_LOG_SPREAD = 0.7  # a factor of two, as between still and moving air
_FITTED_COOLING_LOG_SPREAD = 0.25  # the cell may be mounted otherwise than in its test
_HEAT_CAPACITY_LOG_SPREAD = 0.25  # specific heats run from 800 to 1,300 J/(kg K), and a holder adds to them
_HEAT_ERROR_V = 0.03  # watts for each ampere: the reversible heat of 0.1 mV/K, at 300 K
_HEAT_ERROR_SOC = 0.2  # the change of SOC over which that error is forgotten, by a factor of e

# Random walks, as the standard deviation after an hour.
_MEAN_DRIFT_K = 1.0
_AIR_DRIFT_K = 0.5
_LOG_COOLING_DRIFT = 0.1

_STEP_S = 10.0  # samples are gathered for this long, so that a fast logger counts for no more than a slow one
_GREATEST_LOG_ERROR = 3.0  # keeps the model finite under a faulty sensor

_MEAN, _GRADIENT, _LOG_COOLING, _LOG_CAPACITY, _AIR, _HEAT_ERROR = range(6)  # the entries of an estimate
_RADIAL = slice(_MEAN, _GRADIENT + 1)
_LOG_ERRORS = slice(_LOG_COOLING, _LOG_CAPACITY + 1)


class ThermalModel(NamedTuple):
    """A corrected radial model with its state, ready to be stepped.

    Attributes:
        stepper: As ``Radial.stepper`` gives it.
        outputs: As ``Radial.outputs``.
        state: The state now.
        air_kelvin: The air's temperature.
        heat_error_v: The watts to add to the circuit's heat, for each ampere of discharge.
    """

    stepper: Array
    outputs: Array
    state: RadialState
    air_kelvin: float
    heat_error_v: float


class _Belief(NamedTuple):
    """A normal distribution of the two states and the four errors."""

    estimate: Array
    covariance: Array


class ThermalFilter:
    """What is known of one cell's temperatures and of its thermal model. It starts at one temperature throughout."""

    def __init__(self, cell: Cell, kelvin: float, air_kelvin: float) -> None:
        self._radial = radial_model(cell)
        self._capacity_coulombs = cell.capacity_ah * HOUR
        cooling_spread = _FITTED_COOLING_LOG_SPREAD if cell.thermal.surface_k_per_w else _ASSUMED_COOLING_LOG_SPREAD
        self._belief = _Belief(
            estimate=np.array([kelvin, 0.0, 0.0, 0.0, air_kelvin, 0.0]),
            covariance=np.diag([_START_K, 0.0, cooling_spread, _HEAT_CAPACITY_LOG_SPREAD, _AIR_K, _HEAT_ERROR_V]) ** 2,
        )
        self._seconds = self._joules = self._coulombs = 0.0  # gathered since the belief's time
        self._seconds_unmeasured = math.inf

    @property
    def mean_kelvin(self) -> float:
        """The cell's mean temperature, as of at most 10 s ago."""
        return float(self._belief.estimate[_MEAN])

    def advance(self, heat_w: float, current_a: float, dt: float) -> None:
        """Let ``dt`` seconds pass, with the circuit's heat under a current."""
        self._seconds += dt
        self._joules += heat_w * dt
        self._coulombs += current_a * dt
        self._seconds_unmeasured += dt
        if self._seconds >= _STEP_S:
            self._catch_up()

    def measure(self, surface_kelvin: float) -> None:
        """Learn from a measured temperature, unless one was taken in the last 10 s."""
        if self._seconds_unmeasured < _STEP_S:
            return
        self._seconds_unmeasured = 0.0
        self._catch_up()
        estimate, covariance = self._belief
        sensitivity = np.zeros(len(estimate))
        sensitivity[_RADIAL] = self._radial.outputs[SURFACE, _RADIAL]
        sensitivity[_AIR] = self._radial.outputs[SURFACE, AIR]
        innovation_variance = sensitivity @ covariance @ sensitivity + SENSOR_K**2
        gain = covariance @ sensitivity / innovation_variance
        corrected = estimate + gain * (surface_kelvin - sensitivity @ estimate)
        corrected[_LOG_ERRORS] = np.clip(corrected[_LOG_ERRORS], -_GREATEST_LOG_ERROR, _GREATEST_LOG_ERROR)
        self._belief = _Belief(corrected, covariance - innovation_variance * np.outer(gain, gain))

    def likeliest(self, dt: float, soc_ahead: float) -> ThermalModel:
        """The best model, in steps of ``dt`` seconds, for the end of a discharge that uses ``soc_ahead`` more."""
        return self._model(self._at_end(0.0, soc_ahead).estimate, dt)

    def plausible(
        self, dt: float, soc_ahead: float, seconds_ahead: float, count: int, random: np.random.Generator
    ) -> list[ThermalModel]:
        """Models for that end, drawn from what is still unknown of them."""
        draws = random.multivariate_normal(*self._at_end(seconds_ahead, soc_ahead), count, check_valid="ignore")
        return [self._model(draw, dt) for draw in draws]

    def _catch_up(self) -> None:
        self._belief = self._now()
        self._seconds = self._joules = self._coulombs = 0.0

    def _now(self) -> _Belief:
        """The belief, carried through the seconds that have been gathered."""
        dt = self._seconds
        if dt == 0:
            return self._belief
        estimate, covariance = self._belief
        current = self._coulombs / dt
        heat = self._joules / dt + estimate[_HEAT_ERROR] * current
        time_factor, heat_factor = _time_and_heat_factors(estimate)
        stepper = self._model(estimate, dt).stepper
        advanced = estimate.copy()
        advanced[_RADIAL] = stepper @ [*estimate[_RADIAL], heat, estimate[_AIR]]

        state_per_log_time_factor = (
            dt * time_factor * self._radial.rates @ [*advanced[_RADIAL], heat_factor * heat, estimate[_AIR]]
        )
        jacobian = np.eye(len(estimate))
        jacobian[_RADIAL, _RADIAL] = stepper[:, _RADIAL]
        jacobian[_RADIAL, _LOG_COOLING] = state_per_log_time_factor - stepper[:, HEAT] * heat
        jacobian[_RADIAL, _LOG_CAPACITY] = -state_per_log_time_factor
        jacobian[_RADIAL, _AIR] = stepper[:, AIR]
        jacobian[_RADIAL, _HEAT_ERROR] = stepper[:, HEAT] * current
        covariance = jacobian @ covariance @ jacobian.T
        covariance[_MEAN, _MEAN] += _MEAN_DRIFT_K**2 * dt / HOUR
        return _drifted(_Belief(advanced, covariance), dt, abs(self._coulombs) / self._capacity_coulombs)

    def _at_end(self, seconds_ahead: float, soc_ahead: float) -> _Belief:
        """The states now, with the errors as they will be at the end, whose last minutes set its temperature."""
        return _drifted(self._now(), seconds_ahead, max(soc_ahead, 0.0))

    def _model(self, estimate: Array, dt: float) -> ThermalModel:
        time_factor, heat_factor = _time_and_heat_factors(estimate)
        stepper = self._radial.stepper(time_factor * dt)
        stepper[:, HEAT] *= heat_factor
        state = RadialState(*estimate[_RADIAL].tolist())
        return ThermalModel(stepper, self._radial.outputs, state, float(estimate[_AIR]), float(estimate[_HEAT_ERROR]))


def _time_and_heat_factors(estimate: Array) -> tuple[float, float]:
    """The factors on the model's time and on its heat that stand for the errors in cooling and heat capacity.

    A cell that is cooled twice as well settles twice as fast, at half the rise.
    """
    cooling, heat_capacity = np.exp(estimate[_LOG_ERRORS])
    return cooling / heat_capacity, 1 / cooling


def _drifted(belief: _Belief, seconds: float, soc_moved: float) -> _Belief:
    """The belief after the model's errors have had some time, and some change of SOC, to wander."""
    kept = np.ones(len(belief.estimate))
    kept[_HEAT_ERROR] = math.exp(-soc_moved / _HEAT_ERROR_SOC)
    added = np.zeros(len(belief.estimate))
    added[_HEAT_ERROR] = _HEAT_ERROR_V**2 * (1 - kept[_HEAT_ERROR] ** 2)
    added[_AIR] = _AIR_DRIFT_K**2 * seconds / HOUR
    added[_LOG_COOLING] = _LOG_COOLING_DRIFT**2 * seconds / HOUR
    return _Belief(kept * belief.estimate, np.outer(kept, kept) * belief.covariance + np.diag(added))
