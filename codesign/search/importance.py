"""Which of the searched keys move each objective."""

from collections.abc import Sequence

import pandas as pd

from codesign.search.front import points_of
from codesign.search.trial import Objectives, TrialRecord

_FEWEST_TRIALS = 10
_MOST_TRIALS = 3000
_TREES = 40
_MEANING_ACROSS_CELLS = {"pack.parallel": "pack_kwh", "pack.series": "pack_voltage_v"}


def _features(trials: Sequence[TrialRecord]) -> pd.DataFrame:
    """A column for each numeric key, and one named ``key=choice`` for each choice among words."""
    designs = pd.DataFrame([trial.design for trial in trials])
    for path, metric in _MEANING_ACROSS_CELLS.items():
        if path in designs and "pack.cell" in designs:  # counts of unlike cells cannot be compared
            designs[path] = [trial.metrics[metric] for trial in trials]
    features = pd.get_dummies(designs, prefix_sep="=")
    return features.fillna(features.median())  # a key that a concept does not search tells nothing about its designs


def importance(trials: Sequence[TrialRecord], objectives: Objectives) -> dict[str, dict[str, float]]:
    """For each objective, each key's share of the variation that a forest of regression trees explains."""
    from sklearn.ensemble import ExtraTreesRegressor

    simulated = [trial for trial in trials if trial.metrics][:_MOST_TRIALS]
    if len(simulated) < _FEWEST_TRIALS:
        return {}
    features = _features(simulated)
    key_of_feature = [column.partition("=")[0] for column in features]
    shares = {}
    for name, values in zip(objectives, points_of(simulated, objectives).T, strict=True):
        forest = ExtraTreesRegressor(_TREES, min_samples_leaf=2, random_state=0)
        forest.fit(features.to_numpy(float), values)
        shares[name] = pd.Series(forest.feature_importances_).groupby(key_of_feature).sum().round(4).to_dict()
    return shares
