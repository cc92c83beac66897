"""The Nissan LEAF's ageing, as two papers give it.

The 62 kWh pack is from Marinelli, Calearo and Engelhardt (2023), and the 40 kWh pack from Calearo, Thingvad and
Marinelli (2019).
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from codesign.battery.ageing.history import History
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import load_cell
from codesign.battery.pack import Pack, PackSpec
from codesign.battery.thermal import follow_soc
from codesign.constants import HOUR, YEAR, ZERO_C, Array
from codesign.diagnostics.capacity import capacity_from_charge
from codesign.diagnostics.health import state_of_health
from codesign.diagnostics.logs import Log, Measured
from codesign.diagnostics.usage import LogSettings
from codesign.files.series import fixed_climate
from codesign.validation.check import Check, Kind
from codesign.validation.regimes import Regime, fade_after

GROUP = "Nissan LEAF"
NOTE = (
    "Only the RMSE is against measurements, and nothing is fitted to them. The car's final health is what the paper's "
    "model gives. That car did about 100 full cycles, so it vouches for the calendar law only. The cycle law's "
    "printed coefficients are ruined by rounding; ours are set to meet the paper's text. The Danish temperatures and "
    "the commute's hours are assumed."
)


class _Period(NamedTuple):
    """The car's mean SOC, mean battery temperature and distance since the period before."""

    end: str
    soc_pct: float
    celsius: float
    km: float


_KWH_PER_KM = 0.18
_TEN_YEARS_DAYS = 3650

# The 2023 paper.
_PACK_KWH = 61.8
_PACK_CELLS = 96 * 3
_STORED_HEALTH_PCT = {10: 91, 25: 86, 40: 76}  # by °C, after ten years at a SOC of 65 %
_CAR_START = "2020-10-27"
_CAR_PERIODS = (
    _Period("2021-01-25", 49, 8.6, 2631),
    _Period("2021-04-25", 60, 6.8, 3036),
    _Period("2021-07-24", 58, 19.5, 4647),
    _Period("2021-10-23", 66, 18.8, 3968),
    _Period("2022-01-23", 61, 8.2, 3356),
    _Period("2022-04-22", 62, 7.4, 3227),
    _Period("2022-07-20", 63, 19.4, 5079),
    _Period("2022-10-17", 58, 19.8, 4796),
    _Period("2023-01-16", 61, 8.5, 3077),
    _Period("2023-03-18", 55, 5.1, 1605),
)
_CAR_MEASURED_PCT = {
    "2020-12-18": 98.92,
    "2021-07-23": 97.01,
    "2021-08-20": 97.72,
    "2021-09-17": 96.62,
    "2021-10-22": 96.47,
    "2022-02-22": 96.24,
    "2022-03-31": 96.88,
    "2022-08-06": 96.07,
    "2022-10-27": 96.05,
    "2023-02-02": 96.00,
}

# The 2019 paper.
_NEW_AH = 112.6
_COMMUTER_AH = {40: 109.4, 60: 109.1, 80: 106.6}  # by the SOC each morning in %, after two years
_COMMUTE_DAYS = 730
_COMMUTE_KM = 45
_USED_BY_HOUR = {0: 0, 7: 0, 7.5: 0.5, 16.5: 0.5, 17: 1, 19.2: 0}  # share of the day's energy: out, back, recharged
_DENMARK_C = (1.5, 1.0, 3.0, 7.5, 13.0, 16.0, 17.5, 17.0, 14.0, 10.5, 6.0, 4.0)  # assumed; the paper only plots them


def checks() -> Iterator[Check]:
    """Storage, one real car, a full charge, cycling, and a commute."""
    for celsius, published in _STORED_HEALTH_PCT.items():
        fade = fade_after("leaf-62", Regime.storage(65, celsius, _TEN_YEARS_DAYS).history())
        name = f"62 kWh, health after 10 years at SOC 65 % and {celsius} °C (%)"
        yield Check(GROUP, name, published, 100 * fade.health, Kind.PAPER_MODEL, tolerance=1.0)

    cell = load_cell("leaf-62")
    measured = Measured(_seconds(_CAR_MEASURED_PCT), np.array(list(_CAR_MEASURED_PCT.values())) / 100)
    car = state_of_health(Ageing(cell, AgeingSettings()), _car_log(), LogSettings(), measured).summary
    yield Check(GROUP, "62 kWh, one car's final health (%)", 95.6, car["soh_pct"], Kind.PAPER_MODEL, tolerance=0.5)
    name = "62 kWh, RMSE against its ten measured capacities (points)"
    yield Check(GROUP, name, 0, car["rmse_pct"], Kind.MEASUREMENT, tolerance=0.6)

    capacity = capacity_from_charge(charged_kwh=62.224, auxiliary_kwh=1.084, nominal_kwh=_PACK_CELLS * cell.energy_kwh)
    yield Check(GROUP, "62 kWh, capacity from a full charge (%)", 98.92, 100 * capacity, Kind.SELF, tolerance=0.05)

    cycles_a_year = 50_000 * _KWH_PER_KM / _PACK_KWH
    mean_c_rate = 2 * cycles_a_year / (YEAR / HOUR)
    driving = Regime(low_soc_pct=40, high_soc_pct=80, c_rate=mean_c_rate, celsius=25, days=_TEN_YEARS_DAYS)
    loss_pct = 100 * fade_after("leaf-62", driving.history()).cycle_loss
    yield Check(GROUP, "62 kWh, cycle loss over 500,000 km at 25 °C (%)", 0.8, loss_pct, Kind.CALIBRATED, tolerance=0.2)

    for soc_pct, ampere_hours in _COMMUTER_AH.items():
        published_pct = 100 * (1 - ampere_hours / _NEW_AH)
        loss_pct = 100 * fade_after("leaf-40", _commute(soc_pct / 100)).capacity_loss
        name = f"40 kWh, fade after 2 years at SOC {soc_pct} % (%)"
        yield Check(GROUP, name, published_pct, loss_pct, Kind.PAPER_MODEL, tolerance=0.6)


def _seconds(dates: Iterable[str]) -> Array:
    return np.array(list(dates), "datetime64[s]").astype(float)


def _car_log() -> Log:
    """The car's periods as a log of averages, which has a sample at the start and at the end of each."""
    ends, soc_pct, celsius, km = zip(*_CAR_PERIODS, strict=True)

    def starts_and_ends(edges: Array) -> Array:
        return np.column_stack([edges[:-1], edges[1:]]).ravel()

    series = {
        "soc": np.repeat(soc_pct, 2) / 100,
        "temperature": np.repeat(celsius, 2) + ZERO_C,
        "odometer": starts_and_ends(np.append(0, np.cumsum(km)) * 1e3),
    }
    time = starts_and_ends(_seconds([_CAR_START, *ends]))
    return Log("one car", len(_CAR_PERIODS), time, dated=True, series=series, averaged=True)


def _commute(morning_soc: float) -> History:
    """Two years of commuting in the 40 kWh pack, which is warmed by its own losses."""
    pack = Pack(PackSpec.model_validate({"cell": "leaf-40"}))
    midnights = 24 * np.arange(_COMMUTE_DAYS + 1)
    hours = np.append(np.add.outer(midnights[:-1], list(_USED_BY_HOUR)), midnights[-1])
    time = hours * HOUR
    daily_depth = _COMMUTE_KM * _KWH_PER_KM / pack.energy_kwh
    soc = morning_soc - daily_depth * np.resize(list(_USED_BY_HOUR.values()), len(time))
    air = fixed_climate(_DENMARK_C).at(time)
    warming = follow_soc(pack.electrics(), pack.network, pack.state(morning_soc, air[0]), time, soc, air)
    return History(time, soc, warming.kelvin)
