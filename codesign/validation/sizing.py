"""The least pack of an electric truck that charges in its driver's break, against Teichert and others."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import pandas as pd

from codesign.constants import RPM
from codesign.errors import Infeasible
from codesign.lifetime.evaluate import evaluate
from codesign.lifetime.trips import simulate_trip
from codesign.problem.loading import load
from codesign.problem.problem import Problem, pack_of
from codesign.validation.check import Check, Kind

GROUP = "An electric truck's least pack"
NOTE = (
    "A 42 t truck drives two legs of 4.5 h, 714 km in all, and charges for 40 minutes between them. 93 % of its pack "
    "is usable, and 80 % is left at the end of its life. The source drives VECTO's long-haul cycle, which is not "
    "shipped. So the road here is made up, level and steady, and the auxiliaries are calibrated to the source's 1.154 "
    "kWh/km. The day, the charging and the search for the least feasible pack are ours. The cell is `lto`, which takes "
    "the charger's whole power as the source assumes. docs/models.md has the result on the cycle itself."
)

PUBLISHED_KWH = {1000: 616.0, 350: 794.0}  # by the charger's kW
_KWH_PER_KM = 1.154
_LEG_KM, _LEG_HOURS = 357, 4.5
_MOTOR_KW = 352.4
_STRINGS = range(60, 150)  # of 7 kWh each
_ASSUMPTIONS = {
    "vehicle.mass_kg": 42_000,
    "vehicle.mass_limit_kg": 42_000,  # so that the truck weighs the same with any pack
    "vehicle.mass_allowance_kg": 0,
    "vehicle.drag_area_m2": 4.325,
    "vehicle.rolling_coefficient": 0.00385,
    "vehicle.cross_wind_m_per_s": 0,
    "vehicle.air_density_kg_per_m3": 1.188,
    "vehicle.rolling_pct_per_k": 0,
    "vehicle.auxiliary_kw": 2.3,
    "vehicle.driver.enabled": False,
    "vehicle.gearbox.efficiency": 0.85,  # of the whole powertrain, so the motor and inverter below lose nothing
    "vehicle.gearbox.shift_s": 0,
    "vehicle.motor.inverter_loss_pct": 0,
    "vehicle.motor.continuous_pct": 100,
    "control.least_soc_pct": 5,
    "control.start_soc_pct": 98,
    # A charge spans at most 80 % of the usable range. Between two equal legs, that is its middle 80 %.
    "duty.road_charge_to_pct": 5 + 0.9 * 93,
    "duty.legs": [{"distance_km": _LEG_KM, "stop_minutes": 45}, {"distance_km": _LEG_KM, "reverse": True}],
    "duty.road_hookup_minutes": 5,
    "duty.longest_overrun_minutes": 0,
}
_OUR_TRUCK = {  # what the source leaves open
    "vehicle.powertrain": "electric",
    "pack.cell": "lto",
    "pack.series": 300,
    "pack.parallel": _STRINGS[-1],
    "pack.current_limit_a": None,
    "pack.thermal.radiator_w_per_k": 2000,
    "duty.ambient_c": 20,
    "depot.charger_kw": 150,
    "search": {},
    "reference": {},
}


def _lossless_motor() -> pd.DataFrame:
    """A map whose edge gives the source's power from 500 rpm up."""
    rows = [
        (rpm, load_share * 1e3 * _MOTOR_KW / (max(rpm, 500) * RPM), 0.0)
        for rpm in range(0, 3001, 100)
        for load_share in (0, 1)
    ]
    return pd.DataFrame(rows, columns=["speed_rpm", "torque_nm", "loss_kw"])


def published_truck(route: Any) -> Problem:
    """The source's truck and day, on a route that is a file or a DataFrame."""
    inputs = {"duty.route": route, "vehicle.motor.map_file": _lossless_motor()}
    return load("long-hauler", _OUR_TRUCK | _ASSUMPTIONS | inputs)


def least_pack_kwh(truck: Problem, charger_kw: float) -> float:
    """The smallest pack with which ``evaluate`` finds the truck feasible."""

    def with_strings(count: int) -> Problem:
        return truck.replace({"pack.parallel": count, "duty.road_charger_kw": charger_kw})

    def is_feasible(count: int) -> bool:
        try:
            return not evaluate(with_strings(count)).broken
        except Infeasible:
            return False

    least = _STRINGS[0] + bisect_left(_STRINGS, True, key=is_feasible)
    return pack_of(with_strings(least)).energy_kwh


def checks() -> Iterator[Check]:
    """The least pack with each of the two chargers."""
    speed_kmh = _LEG_KM / _LEG_HOURS
    level_road = pd.DataFrame({"distance_km": [0, 0.01, _LEG_KM], "speed_kmh": [0, speed_kmh, 0]})
    truck = published_truck(level_road).replace({"duty.step_s": 5})
    missing_kwh_per_km = _KWH_PER_KM - simulate_trip(truck).summary["battery_net_kwh_per_km"]
    truck = truck.replace({"vehicle.auxiliary_kw": truck.vehicle.auxiliary_kw + missing_kwh_per_km * speed_kmh})
    for charger_kw, published_kwh in PUBLISHED_KWH.items():
        name = f"least pack with a {charger_kw:,} kW charger (kWh)"
        computed = least_pack_kwh(truck, charger_kw)
        yield Check(GROUP, name, published_kwh, computed, Kind.CALIBRATED, tolerance=0.05, relative=True)
