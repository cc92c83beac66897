"""The points of a GPX track."""

import math
from typing import NoReturn
from xml.parsers import expat

import numpy as np
import pandas as pd

from codesign.constants import Array
from codesign.errors import InputError
from codesign.files import limits, times
from codesign.files.source import Source

_EARTH_M = 6_371_008.8


def _points(source: Source) -> list[dict[str, str]]:
    """Track points, or else route points, as text. A document type is refused, so no entity is ever expanded."""
    parser = expat.ParserCreate()
    found: dict[str, list[dict[str, str]]] = {"trkpt": [], "rtept": []}
    path: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name.rpartition(":")[2])
        limits.refuse_above(len(path), limits.XML_DEPTH, f"{source.name}, XML depth", "Export the track again.")
        if path[-1] in found:
            place = {field: attributes.get(field, "") for field in ("lat", "lon")}
            found[path[-1]].append(place | {"ele": "", "time": "", "line": str(parser.CurrentLineNumber)})

    def text(data: str) -> None:
        if len(path) > 1 and path[-2] in found and path[-1] in ("ele", "time"):
            found[path[-2]][-1][path[-1]] += data

    def refuse(*_: object) -> NoReturn:
        raise InputError(f"{source.name}, line {parser.CurrentLineNumber}: GPX needs no DOCTYPE.\nDelete it.")

    parser.StartElementHandler, parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = start, text, refuse
    parser.EndElementHandler = lambda name: path.pop()
    try:
        parser.Parse(source.text().lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{source.name}: this is not valid XML ({error}).\nExport the track again.") from None
    return found["trkpt"] or found["rtept"]


def read_gpx(source: Source, notes: list[str]) -> tuple[Array, Array | None, Array | None]:
    """Metres along the track and, where it has them, seconds and altitudes."""
    points = pd.DataFrame(_points(source), dtype="str")
    if len(points) < 2:
        raise InputError(f"{source.name}: there are fewer than two track points.\nExport a recorded track or a route.")

    def fail(row: int, problem: str, remedy: str) -> InputError:
        return InputError(f"{source.name}, line {points['line'].iloc[row]}: {problem}.\n{remedy}")

    def numbers(name: str, bound: float) -> Array:
        cells = points[name].str.strip().str.replace(",", ".")
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        bad = ~(np.abs(values) <= bound) & ((cells != "").to_numpy() | (name != "ele"))
        if bad.any():
            raise fail(int(bad.argmax()), f"{name} is missing or out of range", "Correct the point, or delete it.")
        return values

    lat, lon = np.radians(numbers("lat", 90)), np.radians(numbers("lon", 180))
    haversine = np.sin(np.diff(lat) / 2) ** 2 + np.cos(lat[1:]) * np.cos(lat[:-1]) * np.sin(np.diff(lon) / 2) ** 2
    distance = np.append(0, np.cumsum(2 * _EARTH_M * np.arcsin(np.sqrt(np.minimum(haversine, 1)))))
    seconds, timed = np.full(len(points), math.nan), (points["time"].str.strip() != "").to_numpy()
    if timed.any():
        rows = np.flatnonzero(timed)
        stamps = points["time"][timed].str.strip()
        seconds[timed] = times.parse(stamps, "UTC", None, lambda row, *why: fail(rows[row], *why), notes)[0]
        if (backwards := np.diff(seconds[timed]) < 0).any():
            raise fail(rows[backwards.argmax() + 1], "time runs backwards", "Keep one track a file, in order.")

    def filled(values: Array, what: str) -> Array | None:
        known = ~np.isnan(values)
        if 2 <= known.sum() < len(values):
            notes.append(f"{source.name}: {(~known).sum()} points have no {what}, which was interpolated.")
        return np.where(known, values, np.interp(distance, distance[known], values[known])) if known.sum() > 1 else None

    return distance, filled(seconds, "time"), filled(numbers("ele", 9000), "altitude")
