"""Whether a fit's error shows that a test was misread.

A circuit follows a real cell's pulse test to within a few tens of millivolts. When it cannot, the usual cause is in
the reading of the file: the current's sign, a unit or a column.
"""

import pandas as pd

from codesign.diagnostics.agreement import rmse
from codesign.errors import InputError

_GREATEST_SHARE_OF_VOLTAGE = 0.03  # about 110 mV for one cell
_GREATEST_SHARE_OF_SPREAD = 0.5  # of the voltage's standard deviation: a quarter of its variance is unexplained
_HARMLESS_SHARE_OF_VOLTAGE = 0.01  # a smaller error passes, however flat the voltage is
_HARMLESS_K = 2.0


def refuse_misread_voltage(name: str, trace: pd.DataFrame) -> None:
    """Raise an InputError if the cell cannot follow the voltage of a test that it was fitted to."""
    measured = trace["voltage_v"]
    error_v = rmse(trace["model_v"] - measured)
    typical_v = measured.abs().median()
    by_spread_v = max(_GREATEST_SHARE_OF_SPREAD * measured.std(), _HARMLESS_SHARE_OF_VOLTAGE * typical_v)
    allowed_v = min(by_spread_v, _GREATEST_SHARE_OF_VOLTAGE * typical_v)
    if error_v <= allowed_v:
        return
    current = trace["current_a"]
    one_way = (current >= 0).all() or (current <= 0).all()
    hint = " Its current never changes sign: if the test also charges, give charging the other sign." if one_way else ""
    raise InputError(
        f"{name}: the best fit misses its voltage by {1e3 * error_v:,.0f} mV (RMSE), and more than "
        f"{1e3 * allowed_v:,.0f} mV suggests that the file was misread. No cell was written.\n"
        "Check the current's sign, the units and the columns with `ptcodesign inspect log`, and that every test is of "
        f"the same cell and reaches full charge.{hint}"
    )


def refuse_misread_temperature(name: str, trace: pd.DataFrame) -> None:
    """Raise an InputError if the cell follows a thermal record that it was fitted to worse than a constant would."""
    measured = trace["temperature_c"]
    error_k = rmse(trace["model_c"] - measured)
    if error_k > max(measured.std(), _HARMLESS_K):
        raise InputError(
            f"{name}: the best fit misses its temperature by {error_k:.1f} K (RMSE), which is worse than a constant "
            "and suggests that the file was misread. No cell was written.\n"
            "Check the cell's and the air's temperature with `ptcodesign inspect log`, or add a column ambient_c."
        )
