"""Routes as users have them: tables by time or by distance, FASTSim cycles, VECTO cycles and GPX tracks."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from codesign.constants import KMH, Array
from codesign.errors import InputError
from codesign.files import limits
from codesign.files.header import Column
from codesign.files.source import Files, Source, shipped
from codesign.files.table import DATE, ReadOptions, Table
from codesign.vehicle.routes.gpx import read_gpx
from codesign.vehicle.routes.route import ACCELERATION, Route, drive_by_distance, smooth_altitude, travelled

PRESETS = "vehicle/routes"
UNTIMED_KMH = 70.0
_COLUMNS = [
    Column("time", "duration", "t cycSecs timestamp datetime elapsed elapsed_time seconds secs zeit"),
    Column("speed", "speed", "v cycMps=m/s mps=m/s mph=mph kmh=km/h kph=km/h velocity vehicle_speed target_speed"),
    Column("distance", "length", "s dist odometer position km=km"),
    Column("grade", "share", "cycGrade=fraction grad gradient slope road_grade"),
    Column("altitude", "length", "elevation alt ele elev height", "m"),
    Column("stop", "duration", "stop_time", "s"),
    DATE,
]
_FASTEST = 100.0  # m/s


def _altitude(table: Table, distance: Array, by_distance: bool) -> Array:
    if "grade" in table:
        implied = "%" if table.title("grade").startswith("<") else None
        if not implied and not table.unit("grade"):
            steepest = np.abs(table.raw("grade")).max()
            fastsim = table.title("speed").lower() in ("mps", "speed_meters_per_second")
            implied = "fraction" if fastsim or steepest < 0.15 else "%" if steepest > 0.45 else None
            if implied and steepest and not fastsim:
                table.note(f"grade names no unit and reaches {steepest:.3g}, so it was read as {implied} (see --unit)")
        grade = table.check_range(table.values("grade", unit=implied), -0.45, 0.45, "grade")
        sine = grade / np.hypot(1, grade)
        start = table.values("altitude", gaps=True)[0] if "altitude" in table else 0.0
        return np.nan_to_num(start) + np.append(
            0, np.cumsum(np.diff(distance) * (sine[:-1] if by_distance else sine[1:]))
        )
    if "altitude" not in table:
        read = {index for index, _ in table.places.values()}
        unread = ", ".join(name for index, name in enumerate(table.header) if name and index not in read)
        table.note(
            "no grade or altitude was found, so the road is flat" + (f" (unread: {unread:.80})" if unread else "")
        )
        return np.zeros(len(distance))
    altitude = table.check_range(table.values("altitude", gaps=True), -500, 9000, "altitude")
    known = ~np.isnan(altitude)
    table.check(np.full(1, not known.any()), "there is no altitude", "Fill the column, or delete it.")
    if not known.all():
        table.note(f"{(~known).sum()} rows have no altitude, which was interpolated")
    return np.interp(
        distance, distance[known], _smoothed(table.name, distance[known], altitude[known], 30, table.notes)
    )


def _smoothed(name: str, distance: Array, altitude: Array, least_m: float, notes: list[str]) -> Array:
    _check_length(name, distance)
    smooth, width = smooth_altitude(distance, altitude, least_m)
    before, after = (np.maximum(np.diff(series), 0).sum() for series in (altitude, smooth))
    if before - after > 0.02 * before + 0.5:
        notes.append(
            f"{name}: altitude was smoothed over {width:.0f} m; the climb went from {before:.0f} to {after:.0f} m."
        )
    return smooth


def _check_length(name: str, distance: Array) -> None:
    limits.refuse_above(np.ptp(distance) / 1e3, limits.ROUTE_KM, f"{name}, kilometres", "Check the units, or split it.")


def _with_pauses(table: Table, time: Array, speed: Array) -> tuple[Array, Array]:
    """A long gap that starts or ends near standstill is a stop. Across any other gap, speed is interpolated."""
    step = np.diff(time)
    gap = step > max(60, 20 * np.median(step))
    pause = np.flatnonzero(gap & (np.minimum(speed[1:], speed[:-1]) < 3))
    if gap.any():
        table.note(f"of {gap.sum()} long gaps in time, {len(pause)} were taken as stops and the rest as driving on")
    ramps = [np.clip(speed[side] / ACCELERATION, 0.1, step[pause] / 3) for side in (pause, pause + 1)]
    time = np.concatenate([time, time[pause] + ramps[0], time[pause + 1] - ramps[1]])
    order = np.argsort(time)
    return time[order], np.append(speed, np.zeros(2 * len(pause)))[order]


def _from_positions(name: str, time: Array, distance: Array) -> tuple[Array, Array]:
    """Speed each second from places in time, smoothed over two seconds."""
    limits.refuse_above(np.ptp(time), limits.ROUTE_STEPS, f"{name}, seconds", "Split the route.")
    even = np.linspace(time[0], time[-1], max(round(np.ptp(time)), 2) + 1)
    speed = gaussian_filter1d(np.gradient(np.interp(even, time, distance), even), 2, mode="reflect")
    speed[speed < 0.05] = 0
    return even, speed * np.ptp(distance) / max(travelled(even, speed)[-1], 1e-9)


def _from_table(source: Source, options: ReadOptions) -> Route:
    table = Table(source, _COLUMNS, options)
    if "speed" not in table and "time" in table and "distance" in table:
        table.require("time", rows=2)
        clock, places = table.elapsed("time"), table.values("distance")
        table.check_forward(clock)
        table.check(np.diff(places, prepend=-np.inf) < 0, "distance runs backwards", "Sort the rows.")
        time, speed = _from_positions(source.name, clock, places)
        return _assemble(source.name, time, speed, places, _altitude(table, places, True), table.notes)
    table.require("speed", rows=2)
    vecto = table.title("speed").startswith("<") or source.name.lower().endswith(".vdri")
    speed = table.check_range(table.values("speed", unit="km/h" if vecto else None), 0, _FASTEST, "speed")
    table.check(np.full(1, not speed.any()), "the vehicle never moves", "Give speeds above zero.")
    if "distance" in table and "time" not in table:
        places = table.values("distance", unit="m" if vecto else None)
        table.check(np.diff(places, prepend=-np.inf) < 0, "distance runs backwards", "Sort the rows by distance.")
        _check_length(source.name, places)
        stop = np.nan_to_num(table.values("stop", gaps=True)) if "stop" in table else np.zeros(len(table))
        time, speed = drive_by_distance(places, speed, table.check_range(stop, 0, 1e6, "stop"))
        return _assemble(source.name, time, speed, places, _altitude(table, places, True), table.notes)
    if vecto and "time" not in table:
        clock = np.arange(len(table), dtype=float)
    else:
        table.require("time")
        clock = table.elapsed("time")
        table.check_forward(clock)
    time, speed = _with_pauses(table, clock, speed)
    places = np.interp(clock, time, travelled(time, speed))
    return _assemble(source.name, time, speed, places, _altitude(table, places, False), table.notes)


def _from_gpx(source: Source) -> Route:
    notes: list[str] = []
    places, clock, altitude = read_gpx(source, notes)
    _check_length(source.name, places)
    if clock is None or np.ptp(clock) == 0:
        notes.append(
            f"{source.name}: the track has no times, so it is driven at {UNTIMED_KMH:.0f} km/h (duty.speed_kmh)."
        )
        time, speed = drive_by_distance(places[[0, -1]], np.full(2, UNTIMED_KMH * KMH), np.ones(2))
    else:
        time, speed = _from_positions(source.name, clock, places)
    if altitude is None:
        notes.append(f"{source.name}: the track has no altitudes, so the road is flat.")
    level = 0 * places if altitude is None else _smoothed(source.name, places, altitude, 100, notes)
    return _assemble(source.name, time, speed, places, level, notes)


def _assemble(name: str, time: Array, speed: Array, places: Array, altitude: Array, notes: list[str]) -> Route:
    limits.refuse_above(np.ptp(time), limits.ROUTE_STEPS, f"{name}, seconds", "Check the units, or split the route.")
    distance = travelled(time, speed)
    if not distance[-1] >= 1 or np.ptp(time) < 2 or speed.max() > _FASTEST:
        raise InputError(f"{name}: no vehicle could drive this, or it never moves.\nCheck the times, places and units.")
    level = np.interp(distance, places - places[0], altitude)
    return Route(Path(name).stem, time - time[0], speed, level, tuple(notes))


@lru_cache(maxsize=16)
def _read(source: Source, options: ReadOptions) -> Route:
    opening = b"" if source.data.startswith(b"PK") else source.data[:4000].replace(b"\0", b"").lower()
    route = _from_gpx(source) if b"<?xml" in opening or b"<gpx" in opening else _from_table(source, options)
    if Path(source.name) in shipped(PRESETS).values():  # a shipped route's first line says what it is
        label = source.text().partition("\n")[0].lstrip("# ")
        return Route(route.name, route.time, route.speed, route.altitude, (label,))
    return route


def load_route(name: str | Path, files: Files, options: ReadOptions) -> Route:
    """A shipped route by its name, or a route file by its path."""
    return _read(files.named(name, PRESETS, "route"), options)
