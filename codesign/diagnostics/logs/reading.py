"""Reading a log: the columns that owners, apps and cyclers write, and what has to be worked out from them."""

import numpy as np

from codesign.constants import ZERO_C, Array
from codesign.diagnostics.agreement import correlation
from codesign.diagnostics.logs.clock import read_clock
from codesign.diagnostics.logs.log import Log
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import DATE, Table

_COLUMNS = [
    Column("epoch", "number", "epoch_time"),
    Column("time", "duration", "t timestamp datetime date_time test_time total_time elapsed_time zeit"),
    Column("start", "text", "from period_start"),
    Column("end", "text", "to period_end"),
    Column("soc", "share", "mean_soc state_of_charge battery_level"),
    Column("ambient", "temperature", "chamber_temp chamber_temperature ambient_temperature air_temperature", "C"),
    Column(
        "temperature",
        "temperature",
        "battery_temp battery_temperature mean_battery_temperature mean_temperature cell_temperature cell_temp "
        "surface_temperature pack_temperature temp Pack_T1_C=C",
        "C",
    ),
    Column("sensor2", "temperature", "Pack_T2_C=C"),
    Column("sensor3", "temperature", "Pack_T3_C=C"),
    Column("sensor4", "temperature", "Pack_T4_C=C"),
    Column("odometer", "length", "odo mileage"),
    Column("distance", "length"),
    Column("current", "current", "i pack_amps amps battery_current", "A"),
    Column("voltage", "voltage", "v u pack_volts volts battery_voltage", "V"),
    Column("charge", "charge", "ah=Ah amp_hours=Ah capacity", "Ah"),
    Column("auxiliary", "power", "aux aux_power auxiliary_power"),
    Column("aux_hundreds", "number", "Aux_Pwr(100w)"),
    Column("heat", "power", "heater heat_input"),
    Column("soh", "share"),
    DATE,
]
_READINGS = [column.name for column in _COLUMNS if column.quantity != "text" and column.name not in ("time", "epoch")]
_TEMPERATURE_SENSORS = ("temperature", "sensor2", "sensor3", "sensor4")
_PLAUSIBLE = {  # in SI units
    "soc": (-0.02, 1.05),
    "temperature": (ZERO_C - 70, ZERO_C + 120),
    "ambient": (ZERO_C - 70, ZERO_C + 120),
    "voltage": (0, 5000),
    "current": (-1e5, 1e5),
    "odometer": (0, 1e10),
}
_ODOMETER_JITTER_M = 1000.0
_CLEAR_CORRELATION = 0.1  # between current and its effect; a weaker one does not show the current's sign

_LEAFSPY_UNITS = {"soc": "ppm", "soh": "%"}
_LEAFSPY_AUXILIARY_W = 100  # for each count of Aux_Pwr(100w)

_BITRODE_MODES = ["CHRG", "DCHG", "REST"]
_BITRODE_TIME_COLUMN = 1
_BITRODE_CURRENT_BEFORE_MODE = 5  # columns
_BITRODE_VOLTAGE_BEFORE_MODE = 4
_BITRODE_ROWS_TO_SAMPLE = 200


def read_log(source: Source) -> Log:
    """A log of readings, a table of period averages, a LeafSpy export or a cycler's file."""
    table = Table(source, _COLUMNS)
    _place_bitrode_columns(table)
    averaged = "start" in table and "end" in table
    time, dated = read_clock(table, averaged)

    row_time = time[::2] if averaged else time
    series = _read_series(table, row_time)
    distance = series.pop("distance", None)
    if distance is not None and "odometer" not in series:
        series["odometer"] = _odometer_from_distance(table, distance, averaged)
    if not series.keys() & {"soc", "current", "temperature"}:
        table.require("soc")
    if averaged:
        series = {name: np.repeat(values, 2) for name, values in series.items()}
        if distance is not None:  # a period starts at the total that the one before ended with
            series["odometer"] = np.append(0, series["odometer"][:-1])

    negated = "current" in series and _discharge_is_negative(time, series)
    if negated:
        series["current"] = -series["current"]
        table.note("discharge is negative in this file")
    return Log(table.name, len(table), time, dated, series, averaged, negated, table.notes)


def _place_bitrode_columns(table: Table) -> None:
    """Know a Bitrode cycler's export without its header by its column of modes."""
    if any(table.header):
        return
    sample = table.rows.iloc[:_BITRODE_ROWS_TO_SAMPLE]
    mode = next((index for index in sample if sample[index].isin(_BITRODE_MODES).all()), None)
    if mode is None or mode - _BITRODE_CURRENT_BEFORE_MODE <= _BITRODE_TIME_COLUMN:
        return
    table.place("time", _BITRODE_TIME_COLUMN)
    table.place("current", mode - _BITRODE_CURRENT_BEFORE_MODE)
    table.place("voltage", mode - _BITRODE_VOLTAGE_BEFORE_MODE)
    table.note("there is no header; the columns were taken to be a Bitrode cycler's")


def _read_series(table: Table, row_time: Array) -> dict[str, Array]:
    """Each kind of reading that the table has, in SI units. Several temperature sensors give their mean."""
    from_leafspy = "epoch" in table.places and "aux_hundreds" in table.places
    implied_units = _LEAFSPY_UNITS if from_leafspy else {}
    series = {}
    for name in _READINGS:
        if name in table and (values := _read_column(table, name, implied_units.get(name), row_time)) is not None:
            series[name] = values
    if sensors := [series.pop(name) for name in _TEMPERATURE_SENSORS if name in series]:
        series["temperature"] = np.mean(sensors, axis=0)
    if "aux_hundreds" in series:
        series["auxiliary"] = _LEAFSPY_AUXILIARY_W * series.pop("aux_hundreds")
    if "odometer" in series:
        backwards = np.diff(series["odometer"], prepend=0) < -_ODOMETER_JITTER_M
        table.check(backwards, "the odometer runs backwards", "Correct the reading.")
    return series


def _read_column(table: Table, name: str, implied_unit: str | None, row_time: Array) -> Array | None:
    """One column with its missing values interpolated, or None if all are missing."""
    values = table.values(name, gaps=True, unit=implied_unit)
    if name in _PLAUSIBLE:
        table.check_range(values, *_PLAUSIBLE[name], name)
    known = ~np.isnan(values)
    if not known.any():
        return None
    if known.all():
        return values
    table.note(f"{(~known).sum()} rows have no {name}, which was interpolated")
    return np.where(known, values, np.interp(row_time, row_time[known], values[known]))


def _odometer_from_distance(table: Table, distance: Array, averaged: bool) -> Array:
    """Metres so far. A distance that never falls is a running total already, unless it is a period's."""
    table.check(distance < 0, "the distance is negative", "Correct it.")
    for_each_row = averaged or (np.diff(distance) < 0).any()
    return np.cumsum(distance) if for_each_row else distance


def _discharge_is_negative(time: Array, series: dict[str, Array]) -> bool:
    """Whether the file counts discharge as negative, by the first effect that clearly follows its current.

    Voltage steps down as discharge steps up, and both SOC and voltage fall as charge is drawn.
    """
    current = series["current"]
    drawn = current[1:] * np.diff(time)
    for name, cause in (("voltage", np.diff(current)), ("soc", drawn), ("voltage", drawn)):
        if name in series:
            agreement = correlation(np.diff(series[name]), cause)
            if abs(agreement) > _CLEAR_CORRELATION:
                return agreement > 0
    return False
