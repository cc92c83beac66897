"""A schedule as OCPP SetChargingProfile requests."""

from typing import Any

import numpy as np
import pandas as pd

MOST_PERIODS = 1024
VERSIONS = ("1.6", "2.0.1", "2.1")


def _request(version: str, number: int, start: pd.Timestamp, seconds: list[int], watts: list[int]) -> dict[str, Any]:
    """One request. ``seconds`` has one more entry than ``watts``: the end."""
    periods: list[dict[str, Any]] = []
    for at, power in zip(seconds, watts, strict=False):
        two_way = {"operationMode": "CentralSetpoint", "setpoint": power}
        periods.append({"startPeriod": at - seconds[0], **(two_way if version == "2.1" else {"limit": power})})
    begins, ends = (f"{start + pd.Timedelta(seconds=at):%Y-%m-%dT%H:%M:%SZ}" for at in (seconds[0], seconds[-1]))
    schedule = {"startSchedule": begins, "duration": seconds[-1] - seconds[0], "chargingRateUnit": "W"}
    schedule["chargingSchedulePeriod"] = periods
    profile = {
        "stackLevel": number - 1,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    }
    profile |= {"validFrom": begins, "validTo": ends}
    if version == "1.6":
        return {
            "connectorId": 1,
            "csChargingProfiles": {"chargingProfileId": number, **profile, "chargingSchedule": schedule},
        }
    return {"evseId": 1, "chargingProfile": {"id": number, **profile, "chargingSchedule": [{"id": number, **schedule}]}}


def charging_profiles(table: pd.DataFrame, minutes: pd.Series, version: str) -> dict[str, list[dict[str, Any]]]:
    """Each vehicle's requests, in whole watts. Only 2.1 can discharge, so the others leave out vehicles that do.

    A step's mean power is raised to what the charger must give while the vehicle is there.
    """
    edges = np.append(0, np.cumsum(minutes * 60)).round().astype(int)
    profiles = {}
    for name, own in table.groupby("vehicle", sort=False):
        watts = np.round(own["power_kw"] * 1e3 / own["plugged_share"].clip(lower=1e-6)).to_numpy(int)
        if version != "2.1" and (watts < 0).any():
            continue
        changes = np.flatnonzero(np.diff(watts, prepend=watts[0] + 1))
        seconds, levels = np.append(edges[changes], edges[-1]).tolist(), watts[changes].tolist()
        profiles[str(name)] = [
            _request(
                version, n + 1, own["time"].iloc[0], seconds[i : i + MOST_PERIODS + 1], levels[i : i + MOST_PERIODS]
            )
            for n, i in enumerate(range(0, len(levels), MOST_PERIODS))
        ]
    return profiles
