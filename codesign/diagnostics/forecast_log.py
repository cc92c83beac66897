from codesign.diagnostics.forecast import Forecasts, forecast_log  # noqa: F401  # SHIM
