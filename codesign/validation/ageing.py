"""The two LEAF papers, and BLAST-Lite 1.1.1."""

from collections.abc import Iterator

import numpy as np

from codesign.battery.ageing.model import Ageing, AgeingSettings, History
from codesign.battery.cell import load_cell
from codesign.battery.pack import Pack, PackSpec
from codesign.battery.thermal import follow_soc
from codesign.constants import DAY, HOUR, YEAR, ZERO_C, Array
from codesign.diagnostics.capacity import capacity_from_charge
from codesign.diagnostics.health import damage_over, state_of_health
from codesign.diagnostics.logs import Log
from codesign.diagnostics.usage import LogSettings, timed_cycles
from codesign.files.series import fixed_climate
from codesign.validation.check import Check

# Marinelli, Calearo and Engelhardt (2023): one car's use by period, and its measured capacities.
_PERIODS = (
    "2020-10-27 2021-01-25 2021-04-25 2021-07-24 2021-10-23 2022-01-23 2022-04-22 2022-07-20 2022-10-17 "
    "2023-01-16 2023-03-18"
)
_SOC_PCT = [49, 60, 58, 66, 61, 62, 63, 58, 61, 55]
_CELSIUS = [8.6, 6.8, 19.5, 18.8, 8.2, 7.4, 19.4, 19.8, 8.5, 5.1]
_KM = [2631, 3036, 4647, 3968, 3356, 3227, 5079, 4796, 3077, 1605]
_MEASURED_ON = (
    "2020-12-18 2021-07-23 2021-08-20 2021-09-17 2021-10-22 2022-02-22 2022-03-31 2022-08-06 2022-10-27 2023-02-02"
)
_MEASURED_PCT = [98.92, 97.01, 97.72, 96.62, 96.47, 96.24, 96.88, 96.07, 96.05, 96.00]
_DENMARK_C = (1.5, 1.0, 3.0, 7.5, 13.0, 16.0, 17.5, 17.0, 14.0, 10.5, 6.0, 4.0)  # assumed; the paper only plots them

# Low and high SOC, C-rate, °C and days; and BLAST-Lite's capacity in percent for each.
_REGIMES = [(50, 50, 0, 25, 1825), (90, 90, 0, 35, 1095), (10, 90, 0.4, 25, 200), (20, 80, 0.3, 35, 200)]
_BLAST = {
    "lfp-250": (97.43, 94.55, 93.88, 95.72),
    "nca-18650": (91.3, 85.06, 93.7, 93.87),
    "nmc111-18650": (92.03, 80.43, 74.54, 79.76),
    "nmc811-18650": (67.43, 73.22, 86.22, 88.73),
    "nmc-50": (91.6, 85.25, 92.37, 93.36),
    "lmo": (87.35, 72.13, 84.01, 81.54),
    "lto": (None, None, 98.29, 98.74),  # its cycle term alone
}


def _seconds(dates: str) -> Array:
    return np.array(dates.split(), "datetime64[s]").astype(float)


def _losses(cell: str, history: History, **settings: object) -> list[float]:
    """Percent lost to the calendar and to cycles, and then added to resistance by each."""
    ageing = Ageing(load_cell(cell), AgeingSettings.model_validate(settings))
    return [
        100 * loss for loss in ageing.losses(damage_over(ageing, history, timed_cycles(history), np.zeros(4))[1][:, -1])
    ]


def _regular(low: float, high: float, c_rate: float, celsius: float, days: float) -> History:
    time = np.arange(0, days * DAY + 1, (high - low) / 100 / c_rate * HOUR if c_rate else DAY)
    return History(time, np.resize([low, high], len(time)) / 100, np.full(len(time), celsius + ZERO_C))


def _commute(soc: float) -> History:
    """Two years of 45 km a day from this SOC each morning, in the 40 kWh pack with its own heat."""
    pack, hours = Pack(PackSpec.model_validate({"cell": "leaf-40"})), np.array([0, 7, 7.5, 16.5, 17, 19.2, 24])
    day = -45 * 0.18 / pack.energy_kwh * np.array([0, 0, 0.5, 0.5, 1, 0, 0])
    time = np.append((np.arange(730)[:, None] * 24 + hours[:-1]).ravel(), 730 * 24) * HOUR
    socs = soc + np.resize(day[:-1], len(time))
    air = fixed_climate(_DENMARK_C).at(time)
    return History(time, socs, follow_soc(pack.electrics(), pack.network, pack.state(soc, air[0]), time, socs, air)[0])


def checks() -> Iterator[Check]:
    """Calendar and cycle ageing, one real car, and each law against its peer."""
    group = "Nissan LEAF"
    for celsius, published in ((10, 91), (25, 86), (40, 76)):
        lost = _losses("leaf-62", _regular(65, 65, 0, celsius, 3650))[0]
        yield Check(
            group, f"62 kWh, health after 10 years at SOC 65 % and {celsius} °C (%)", published, 100 - lost, 1.0
        )
    edges, odometer = _seconds(_PERIODS), np.append(0, np.cumsum(_KM)) * 1e3
    series = {
        "soc": np.repeat(_SOC_PCT, 2) / 100,
        "temperature": np.repeat(_CELSIUS, 2) + ZERO_C,
        "odometer": np.repeat(odometer, 2)[1:-1],
    }
    log = Log("one car", len(_KM), np.repeat(edges, 2)[1:-1], True, series, averaged=True)
    measured = _seconds(_MEASURED_ON), np.array(_MEASURED_PCT) / 100
    car = state_of_health(Ageing(load_cell("leaf-62"), AgeingSettings()), log, LogSettings(), measured).summary
    yield Check(group, "62 kWh, one car's final health (%)", 95.6, car["soh_pct"], 0.5)
    yield Check(group, "62 kWh, RMSE against its ten measured capacities (points)", 0, car["rmse_pct"], 0.6)
    yield Check(
        group,
        "62 kWh, capacity from a full charge (%)",
        98.92,
        100 * capacity_from_charge(62.224, 1.084, 96 * 3 * load_cell("leaf-62").energy_kwh),
        0.05,
    )
    rate = 2 * 50_000 * 0.18 / 61.8 / (YEAR / HOUR)
    yield Check(
        group,
        "62 kWh, cycle loss over 500,000 km at 25 °C (%)",
        0.8,
        _losses("leaf-62", _regular(40, 80, rate, 25, 3650))[1],
        0.2,
        calibrated=True,
    )
    for soc, ampere_hours in ((40, 109.4), (60, 109.1), (80, 106.6)):
        fade = sum(_losses("leaf-40", _commute(soc / 100))[:2])
        yield Check(
            group, f"40 kWh, fade after 2 years at SOC {soc} % (%)", 100 * (1 - ampere_hours / 112.6), fade, 0.6
        )
    for cell, capacities in _BLAST.items():
        for regime, capacity in zip(_REGIMES, capacities, strict=True):
            if capacity is not None:
                calendar, cycle, *growth = _losses(
                    cell, _regular(*regime), extrapolate=True, calendar_scale=float(cell != "lto")
                )
                name = "{}, SOC {}–{} %, {}C, {} °C, {} days".format(cell, *regime)
                yield Check("BLAST-Lite", f"{name}, capacity (%)", capacity, 100 - calendar - cycle, 0.5)
                if cell == "nmc111-18650":
                    resistance = (116.87, 135.88, 174.77, 147.47)[_REGIMES.index(regime)]
                    yield Check("BLAST-Lite", f"{name}, resistance (%)", resistance, 100 + sum(growth), 0.5)
