"""Time and temperature at the end of discharge, after Faraji-Niri and others (2020)."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from codesign.battery.cell import Cell, load_cell
from codesign.constants import HOUR, ZERO_C
from codesign.diagnostics.forecast.interval import interval, plausible_ends
from codesign.diagnostics.forecast.load import WINDOW_S, RecentLoad, load_futures
from codesign.diagnostics.forecast.observer import End, Observer, soc_under_load
from codesign.diagnostics.logs import ASSUMED_C
from codesign.errors import InputError

_UPDATE_S = 100
_SHORTEST_WINDOW_S = 10
_LEAST_C_RATE = 1e-3  # a lighter mean load is no discharge
_HORIZON = 4  # futures last this many times as long as the mean load would take to empty the cell
_LEAST_HORIZON_SOC = 0.01
_MOST_STEPS = 30_000  # of a future; beyond that, its steps last several seconds
_PRECONDITIONING_K_PER_S = 1 / 60
_NEAR_ENOUGH_K = 1.0  # to the target, to need no preconditioning


@dataclass(frozen=True, repr=False)
class Forecast:
    """How a discharge is expected to end. Times are in seconds on the clock of the samples.

    Attributes:
        time_s: When the forecast was made.
        soc_pct: The SOC then, in %.
        end_time_s: When the cell will be empty or at its least voltage.
        end_time_interval_s: The 5th and the 95th percentile of that time.
        end_temperature_c: The surface's temperature at the end, in °C.
        end_temperature_interval_c: The 5th and the 95th percentile of that temperature.
        end_core_temperature_c: The core's temperature at the end, in °C.
        baseline_end_time_s: The end's time if the recent mean load were held, for comparison.
        baseline_end_temperature_c: The surface's temperature at that end, in °C.
        precondition: ``heat``, ``cool`` or ``none``: what brings the surface to its target for a fast charge.
        precondition_start_s: When to start that, at 1 °C a minute, to be done by the end.
    """

    time_s: float
    soc_pct: float
    end_time_s: float
    end_time_interval_s: tuple[float, float]
    end_temperature_c: float
    end_temperature_interval_c: tuple[float, float]
    end_core_temperature_c: float
    baseline_end_time_s: float
    baseline_end_temperature_c: float
    precondition: str
    precondition_start_s: float

    def __repr__(self) -> str:
        early, late = self.end_time_interval_s
        cool, warm = self.end_temperature_interval_c
        return (
            f"<Forecast at {self.time_s:,.0f} s: ends at {self.end_time_s:,.0f} s ({early:,.0f} to {late:,.0f}), "
            f"at {self.end_temperature_c:.1f} °C ({cool:.1f} to {warm:.1f})>"
        )


class Forecaster:
    """Forecasts when a cell's discharge will end, and how warm it will be then, from samples as they arrive.

    It sees nothing but what it has been fed. From the last 300 s of load it draws 40 futures, and runs the cell's
    circuit and thermal model through each. The load is taken as power while every sample has a voltage, and otherwise
    as current. For a whole log, use ``codesign.forecast``.

    Args:
        cell: A preset's name, a cell file, or a cell such as ``codesign.fit(...).cell``.
        soc_pct: The SOC at the first sample, in %. By default it comes from the first voltage, or else is 100.
        ambient_c: The air's temperature, in °C. By default it is the first sample's temperature, or else 25.
        target_c: The surface temperature wanted for a fast charge after the discharge, in °C.
        seed: Seeds the futures. The same seed and samples give the same forecasts.

    Raises:
        InputError: If the cell cannot be found or read.

    Example:
        A cell of 5 Ah, at 90 % and under 4 A, lasts a little over an hour.

        >>> import codesign
        >>> forecaster = codesign.Forecaster("nmc-21700", soc_pct=90, ambient_c=10)
        >>> for second in range(401):
        ...     if forecast := forecaster.update(second, current_a=4.0):
        ...         print(forecast.time_s, round(forecast.end_time_s / 3600, 1), forecast.precondition)
        300 1.1 heat
        400 1.1 heat
    """

    def __init__(
        self,
        cell: "Cell | str | Path",
        soc_pct: float | None = None,
        ambient_c: float | None = None,
        target_c: float = 30.0,
        seed: int = 0,
    ) -> None:
        self._cell = cell if isinstance(cell, Cell) else load_cell(cell)
        self._start_soc_pct = soc_pct
        self._ambient_c = ambient_c
        self._target_c = target_c
        self._seed = seed
        self._observer: Observer | None = None  # both start with the first sample
        self._load: RecentLoad | None = None
        self._window_means: dict[float, float] = {}  # the mean load at each forecast that was due, by its time
        self._next_forecast_s = math.inf

    def __repr__(self) -> str:
        if self._observer is None or self._load is None:
            return f"<Forecaster of {self._cell.name}: no samples yet>"
        return f"<Forecaster of {self._cell.name}: {100 * self._observer.soc:.0f} % SOC at {self._load.now_s:,.0f} s>"

    def update(
        self,
        time_s: float,
        current_a: float,
        voltage_v: float | None = None,
        temperature_c: float | None = None,
        soc_pct: float | None = None,
    ) -> Forecast | None:
        """Take one sample of one cell.

        Args:
            time_s: The sample's time in seconds, on any clock that does not run backwards.
            current_a: The current since the sample before, in A. Positive discharges.
            voltage_v: The terminal voltage, in V.
            temperature_c: The surface's temperature, in °C. It corrects the thermal model.
            soc_pct: A SOC from elsewhere, in %. It replaces the one that was counted from the current.

        Returns:
            A new forecast every 100 s after the first 300, while the cell is being discharged; otherwise None.

        Raises:
            InputError: If a value is not finite, or the sample is earlier than the one before.

        Example:
            >>> import codesign
            >>> forecaster = codesign.Forecaster("nmc-21700", soc_pct=90)
            >>> forecaster.update(0, current_a=4.0, temperature_c=20.0) is None
            True
            >>> round(forecaster.update(300, current_a=4.0, temperature_c=21.5).soc_pct)
            83
        """
        values = (time_s, current_a, voltage_v, temperature_c, soc_pct)
        if not all(value is None or math.isfinite(value) for value in values):
            raise InputError(
                f"The sample at {time_s} s holds a value that is not a number.\nLeave it out, or pass None."
            )
        if self._observer is None or self._load is None:
            self._observer = self._first_observer(current_a, voltage_v, temperature_c)
            self._load = RecentLoad(time_s)
            self._next_forecast_s = time_s + WINDOW_S

        dt = time_s - self._load.now_s
        if dt < 0:
            raise InputError(
                f"The sample at {time_s} s comes after one at {self._load.now_s} s.\nFeed samples in order."
            )
        self._load.add(time_s, current_a, voltage_v)
        if dt > 0:
            self._observer.advance(current_a, dt, voltage_v)
        if temperature_c is not None:
            self._observer.thermal.measure(ZERO_C + temperature_c)
        if soc_pct is not None:
            self._observer.correct_soc(soc_pct / 100)

        if time_s < self._next_forecast_s:
            return None
        self._next_forecast_s = time_s + _UPDATE_S
        forecast = self.forecast()
        if forecast:
            self._window_means[time_s] = float(self._load.each_second().mean())
        return forecast

    def forecast(self) -> Forecast | None:
        """The forecast as of the last sample, whether or not one is due.

        Its intervals allow for a change in the mean load, by as much as that has changed so far, and for the errors of
        the cell's model. Asking changes neither this forecast nor a later one.

        Returns:
            The forecast, or None before 10 s of samples and while the cell is not being discharged.

        Example:
            >>> import codesign
            >>> forecaster = codesign.Forecaster("nmc-21700", soc_pct=50)
            >>> for second in range(60):
            ...     _ = forecaster.update(second, current_a=1.0)
            >>> round(forecaster.forecast().end_time_s / 3600, 1)
            2.5
        """
        if self._observer is None or self._load is None:
            return None
        observer = self._observer
        now_s = self._load.now_s
        in_watts = self._load.in_watts
        window = self._load.each_second()
        load_per_ampere = self._cell.nominal_voltage_v if in_watts else 1.0
        load_at_1c = self._cell.capacity_ah * load_per_ampere
        if len(window) < _SHORTEST_WINDOW_S or window.mean() < _LEAST_C_RATE * load_at_1c:
            return None
        mean_load = float(window.mean())
        window_means = list((self._window_means | {now_s: mean_load}).values())

        seconds_to_empty = max(observer.soc, _LEAST_HORIZON_SOC) * HOUR * load_at_1c / mean_load
        horizon_s = _HORIZON * seconds_to_empty
        dt = float(math.ceil(horizon_s / _MOST_STEPS))
        steps = int(horizon_s / dt) + 2
        random = np.random.default_rng([self._seed, int(abs(now_s))])
        futures = load_futures(window, steps, random)

        thermal = observer.thermal.likeliest(dt, observer.soc)
        ends = [observer.run_ahead(load, in_watts, dt, thermal) for load in futures]
        expected = End(*np.mean(ends, axis=0).tolist())
        low, high = interval(plausible_ends(observer, futures, in_watts, dt, window_means, expected, random), expected)
        baseline = observer.run_ahead(np.full(steps, mean_load), in_watts, dt, thermal)

        too_cold_by = self._target_c + ZERO_C - expected.surface_kelvin
        preconditioning_s = abs(too_cold_by) / _PRECONDITIONING_K_PER_S
        return Forecast(
            time_s=now_s,
            soc_pct=100 * observer.soc,
            end_time_s=now_s + expected.seconds,
            end_time_interval_s=(now_s + low.seconds, now_s + high.seconds),
            end_temperature_c=expected.surface_kelvin - ZERO_C,
            end_temperature_interval_c=(low.surface_kelvin - ZERO_C, high.surface_kelvin - ZERO_C),
            end_core_temperature_c=expected.core_kelvin - ZERO_C,
            baseline_end_time_s=now_s + baseline.seconds,
            baseline_end_temperature_c=baseline.surface_kelvin - ZERO_C,
            precondition=_precondition(too_cold_by),
            precondition_start_s=now_s + max(expected.seconds - preconditioning_s, 0.0),
        )

    def _first_observer(self, current_a: float, voltage_v: float | None, temperature_c: float | None) -> Observer:
        """The cell as the settings, and then the first sample, show it."""
        if self._start_soc_pct is not None:
            soc = self._start_soc_pct / 100
        elif voltage_v is not None:
            soc = soc_under_load(self._cell, voltage_v, current_a)
        else:
            soc = 1.0
        air_c = next(celsius for celsius in (self._ambient_c, temperature_c, ASSUMED_C) if celsius is not None)
        cell_c = air_c if temperature_c is None else temperature_c
        return Observer(self._cell, soc, ZERO_C + cell_c, ZERO_C + air_c)


def _precondition(too_cold_by: float) -> str:
    if abs(too_cold_by) < _NEAR_ENOUGH_K:
        return "none"
    return "heat" if too_cold_by > 0 else "cool"
