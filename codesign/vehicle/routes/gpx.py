"""Routes in GPX files, as a GPS logger or a route planner writes them."""

from functools import partial
from typing import NoReturn
from xml.parsers import expat

import numpy as np
import pandas as pd

from codesign.constants import KMH, Array
from codesign.errors import InputError
from codesign.files import limits, times
from codesign.files.source import Source
from codesign.vehicle.routes.altitude import HIGHEST_M, smoothed_altitude
from codesign.vehicle.routes.description import RouteDescription, check_length
from codesign.vehicle.routes.driving import TargetSpeeds
from codesign.vehicle.routes.recorded import trace_from_positions
from codesign.vehicle.routes.route import SpeedTrace

_EARTH_RADIUS_M = 6_371_008.8
_UNTIMED_KMH = 70.0
_LEAST_SMOOTHING_M = 100.0
_OPENING_BYTES = 4000


def is_gpx(source: Source) -> bool:
    """Whether a file opens like GPX, whatever its name and its encoding."""
    if source.is_frame or source.data.startswith(b"PK"):  # a workbook is a zip of XML files
        return False
    opening = source.data[:_OPENING_BYTES].replace(b"\0", b"").lower()
    return b"<?xml" in opening or b"<gpx" in opening


def read_gpx(source: Source) -> RouteDescription:
    """A track as it was recorded or, if it has no times, at a steady speed."""
    name = source.name
    points = _PointParser(source).parse()
    if len(points) < 2:
        raise InputError(f"{name}: there are fewer than two track points.\nExport a recorded track or a route.")

    notes: list[str] = []
    distance = _distance_along(_numbers(name, points, "lat", 90), _numbers(name, points, "lon", 180))
    time = _filled(name, "time", _seconds(name, points, notes), distance, notes)
    altitude = _filled(name, "altitude", _numbers(name, points, "ele", HIGHEST_M, optional=True), distance, notes)
    check_length(name, distance)

    motion: TargetSpeeds | SpeedTrace
    if time is None or np.ptp(time) == 0:
        notes.append(f"{name}: the track has no times, so it is driven at {_UNTIMED_KMH:.0f} km/h (duty.speed_kmh).")
        motion = TargetSpeeds.steady(distance[-1], _UNTIMED_KMH * KMH)
    else:
        motion = trace_from_positions(name, time, distance)

    if altitude is None:
        notes.append(f"{name}: the track has no altitudes, so the road is flat.")
        altitude = np.zeros(len(distance))
    else:
        altitude = smoothed_altitude(name, distance, altitude, _LEAST_SMOOTHING_M, notes)
    return RouteDescription(motion, distance, altitude, notes)


class _PointParser:
    """Collects a file's points as text. A document type is refused, so no entity is ever expanded."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.points: dict[str, list[dict[str, str]]] = {"trkpt": [], "rtept": []}
        self.open_tags: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._open_tag
        self.parser.EndElementHandler = self._close_tag
        self.parser.CharacterDataHandler = self._add_text
        self.parser.StartDoctypeDeclHandler = self._refuse_document_type

    def parse(self) -> pd.DataFrame:
        """The track's points, or else the planned route's: ``lat``, ``lon``, ``ele``, ``time`` and ``line``."""
        try:
            self.parser.Parse(self.source.text().lstrip(), True)
        except expat.ExpatError as error:
            raise InputError(f"{self.source.name}: this is not valid XML ({error}).\nExport the track again.") from None
        return pd.DataFrame(self.points["trkpt"] or self.points["rtept"], dtype="str")

    def _open_tag(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[-1]  # without its namespace
        self.open_tags.append(tag)
        depth = len(self.open_tags)
        limits.refuse_above(depth, limits.XML_DEPTH, f"{self.source.name}, XML depth", "Export the track again.")
        if tag in self.points:
            self.points[tag].append(
                {
                    "lat": attributes.get("lat", ""),
                    "lon": attributes.get("lon", ""),
                    "ele": "",
                    "time": "",
                    "line": str(self.parser.CurrentLineNumber),
                }
            )

    def _close_tag(self, name: str) -> None:
        self.open_tags.pop()

    def _add_text(self, text: str) -> None:
        if len(self.open_tags) < 2:
            return
        parent, tag = self.open_tags[-2:]
        if parent in self.points and tag in ("ele", "time"):
            self.points[parent][-1][tag] += text

    def _refuse_document_type(self, *declaration: object) -> NoReturn:
        raise InputError(f"{self.source.name}, line {self.parser.CurrentLineNumber}: GPX needs no DOCTYPE.\nDelete it.")


def _error_at(name: str, points: pd.DataFrame, row: int, problem: str, remedy: str) -> InputError:
    return InputError(f"{name}, line {points['line'].iloc[row]}: {problem}.\n{remedy}")


def _numbers(name: str, points: pd.DataFrame, field: str, largest: float, optional: bool = False) -> Array:
    """One field of every point, which must lie within ±``largest``. An optional one is NaN where it is absent."""
    cells = points[field].str.strip().str.replace(",", ".")
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    valid = np.abs(values) <= largest
    if optional:
        valid |= (cells == "").to_numpy()
    if not valid.all():
        problem = f"{field} is missing or out of range"
        raise _error_at(name, points, int(valid.argmin()), problem, "Correct the point, or delete it.")
    return values


def _distance_along(latitude_deg: Array, longitude_deg: Array) -> Array:
    """Metres from the first point, along great circles, by the haversine formula."""
    latitude = np.radians(latitude_deg)
    longitude = np.radians(longitude_deg)
    northward = np.sin(np.diff(latitude) / 2) ** 2
    eastward = np.cos(latitude[1:]) * np.cos(latitude[:-1]) * np.sin(np.diff(longitude) / 2) ** 2
    angle = 2 * np.arcsin(np.sqrt(np.minimum(northward + eastward, 1)))
    return np.append(0, np.cumsum(_EARTH_RADIUS_M * angle))


def _seconds(name: str, points: pd.DataFrame, notes: list[str]) -> Array:
    """Each point's time in seconds since 1970, or NaN where it has none."""
    stamps = points["time"].str.strip()
    timed = (stamps != "").to_numpy()
    seconds = np.full(len(points), np.nan)
    if not timed.any():
        return seconds
    error_at = partial(_error_at, name, points[timed])
    seconds[timed], _ = times.parse(stamps[timed], "UTC", None, error_at, notes)
    backwards = np.diff(seconds[timed], prepend=-np.inf) < 0
    if backwards.any():
        raise error_at(int(backwards.argmax()), "time runs backwards", "Keep one track a file, in order.")
    return seconds


def _filled(name: str, what: str, values: Array, distance: Array, notes: list[str]) -> Array | None:
    """The values with those missing interpolated along the road, or None if fewer than two are known."""
    known = ~np.isnan(values)
    if known.sum() < 2:
        return None
    if not known.all():
        notes.append(f"{name}: {(~known).sum()} points have no {what}, which was interpolated.")
    return np.where(known, values, np.interp(distance, distance[known], values[known]))
