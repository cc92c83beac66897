"""A schedule as SetChargingProfile requests of OCPP, the protocol by which a back office commands its chargers."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from codesign.constants import Array

VERSIONS = ("1.6", "2.0.1", "2.1")
_TWO_WAY_VERSION = "2.1"  # the only one that can ask a charger to discharge
_MOST_PERIODS = 1024  # what the 2.x schemas allow in one profile
_CONNECTOR = 1

Request = dict[str, Any]


class _Period(NamedTuple):
    """A span of constant power, in seconds from the schedule's start. Positive power charges."""

    start_s: int
    end_s: int
    power_w: int


def charging_profiles(table: pd.DataFrame, minutes: pd.Series, version: str) -> dict[str, list[Request]]:
    """Each vehicle's requests, by its name. A version that cannot discharge leaves out the vehicles that do.

    ``table`` is a schedule's, with a row for each vehicle and step, and ``minutes`` holds each step's length.
    """
    edges_s = np.append(0, np.cumsum(minutes * 60)).round().astype(int)
    profiles = {}
    for vehicle, steps in table.groupby("vehicle", sort=False):
        power_w = _power_while_plugged_in(steps)
        if version != _TWO_WAY_VERSION and (power_w < 0).any():
            continue
        periods = _periods(edges_s, power_w)
        batches = [periods[first : first + _MOST_PERIODS] for first in range(0, len(periods), _MOST_PERIODS)]
        origin = steps["time"].iloc[0]
        profiles[str(vehicle)] = [
            _request(version, profile_id, origin, batch) for profile_id, batch in enumerate(batches, start=1)
        ]
    return profiles


def _power_while_plugged_in(steps: pd.DataFrame) -> Array:
    """Whole watts. A vehicle that is there for half a step needs twice the step's mean power."""
    return np.round(steps["power_kw"] * 1e3 / steps["plugged_share"].clip(lower=1e-6)).to_numpy(int)


def _periods(edges_s: Array, power_w: Array) -> list[_Period]:
    """The steps, with neighbours of equal power joined."""
    first_steps = np.flatnonzero(np.append(True, np.diff(power_w) != 0))
    starts_s = edges_s[first_steps].tolist()
    ends_s = [*starts_s[1:], int(edges_s[-1])]
    return list(map(_Period, starts_s, ends_s, power_w[first_steps].tolist()))


def _command(version: str, power_w: int) -> dict[str, Any]:
    if version == _TWO_WAY_VERSION:
        return {"operationMode": "CentralSetpoint", "setpoint": power_w}
    return {"limit": power_w}


def _timestamp(origin: pd.Timestamp, seconds: int) -> str:
    return f"{origin + pd.Timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%SZ}"


def _request(version: str, profile_id: int, origin: pd.Timestamp, periods: list[_Period]) -> Request:
    """One request for consecutive periods. ``origin`` is the schedule's start, in UTC."""
    start_s = periods[0].start_s
    end_s = periods[-1].end_s
    schedule = {
        "startSchedule": _timestamp(origin, start_s),
        "duration": end_s - start_s,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": [
            {"startPeriod": period.start_s - start_s, **_command(version, period.power_w)} for period in periods
        ],
    }
    profile = {
        "stackLevel": profile_id - 1,  # a profile would replace another of the same level
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
        "validFrom": _timestamp(origin, start_s),
        "validTo": _timestamp(origin, end_s),
    }
    if version == "1.6":
        return {
            "connectorId": _CONNECTOR,
            "csChargingProfiles": {"chargingProfileId": profile_id, **profile, "chargingSchedule": schedule},
        }
    return {
        "evseId": _CONNECTOR,
        "chargingProfile": {"id": profile_id, **profile, "chargingSchedule": [{"id": profile_id, **schedule}]},
    }
