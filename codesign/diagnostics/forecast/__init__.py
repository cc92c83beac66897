"""Forecasts of the time and the temperature at the end of discharge."""

from codesign.diagnostics.forecast.along_log import Forecasts, forecast_log
from codesign.diagnostics.forecast.forecaster import Forecast, Forecaster

__all__ = ["Forecast", "Forecaster", "Forecasts", "forecast_log"]
