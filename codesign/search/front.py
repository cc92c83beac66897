"""Fronts, hypervolumes, and what a set of trials says about the settings."""

import moocore
import numpy as np
import pandas as pd

from codesign.constants import Array
from codesign.search.workers import Record


def points_of(records: list[Record], objectives: dict[str, int]) -> Array:
    """Objectives as columns, signed so that smaller is better."""
    rows = [[sign * record["metrics"][name] for name, sign in objectives.items()] for record in records]
    return np.array(rows, float).reshape(len(records), len(objectives))


def front_of(records: list[Record], objectives: dict[str, int]) -> list[int]:
    """The places of the feasible records that no other beats, cheapest first."""
    feasible = np.array([i for i, record in enumerate(records) if not record["violation"]], int)
    if not len(feasible):
        return []
    points = points_of([records[i] for i in feasible], objectives)
    best = moocore.is_nondominated(points) if len(objectives) > 1 else np.arange(len(points)) == points.argmin()
    return sorted(feasible[best].tolist(), key=lambda i: records[i]["metrics"]["cost_per_km"])


def reference_point(front: Array) -> Array:
    """The front's nadir plus 10 % of its range; or plus one unit where it has no range."""
    span = np.ptp(front, axis=0)
    return front.max(axis=0) + np.where(span > 0, 0.1 * span, 1.0)


def hypervolume(points: Array, reference: Array) -> float:
    """The volume that the points dominate."""
    inside = points[(points < reference).all(axis=1)]
    if not len(inside) or len(reference) == 1:
        return float(np.max(reference - inside, initial=0))
    return float(moocore.hypervolume(inside, ref=reference))


def knee_of(front: Array) -> int:
    """The design nearest the ideal, with each objective scaled to the front's range."""
    return int(np.linalg.norm((front - front.min(axis=0)) / np.maximum(np.ptp(front, axis=0), 1e-300), axis=1).argmin())


def convergence(records: list[Record], objectives: dict[str, int], reference: Array) -> dict[str, list[float]]:
    """The hypervolume as the trials went on."""
    feasible = np.array([i for i, record in enumerate(records) if not record["violation"]])
    points = points_of([records[i] for i in feasible], objectives)
    counts = np.unique(np.linspace(1, len(records), 50).round().astype(int)).tolist()
    return {"trials": counts, "hypervolume": [hypervolume(points[feasible < count], reference) for count in counts]}


def importance(records: list[Record], objectives: dict[str, int]) -> dict[str, dict[str, float]]:
    """For each objective, each key's share of the variation that a forest of regression trees explains."""
    from sklearn.ensemble import ExtraTreesRegressor

    simulated = [record for record in records if record["metrics"]][:3000]
    if len(simulated) < 10:
        return {}
    designs = pd.DataFrame([record["design"] for record in simulated])
    if "pack.parallel" in designs and "pack.cell" in designs:  # across cells, the counts mean voltage and energy
        designs["pack.parallel"] = [record["metrics"]["pack_kwh"] for record in simulated]
    if "pack.series" in designs and "pack.cell" in designs:
        designs["pack.series"] = [record["metrics"]["pack_voltage_v"] for record in simulated]
    features = pd.get_dummies(designs, prefix_sep="=")
    shares = {}
    for name, values in zip(objectives, points_of(simulated, objectives).T, strict=True):
        forest = ExtraTreesRegressor(40, min_samples_leaf=2, random_state=0).fit(features.to_numpy(float), values)
        by_key = pd.Series(forest.feature_importances_).groupby([column.partition("=")[0] for column in features]).sum()
        shares[name] = by_key.round(4).to_dict()
    return shares
