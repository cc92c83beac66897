"""A few keys, each over a few values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from codesign.errors import Infeasible
from codesign.files import limits
from codesign.lifetime.evaluate import evaluate
from codesign.lifetime.trips import simulate_trip
from codesign.problem.problem import Problem, load


def sweep_keys(problem: Problem, vary: Mapping[str, Sequence[Any]], life: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each combination, and warnings. One that is infeasible has a reason in place of figures."""
    limits.refuse_above(
        math.prod(map(len, vary.values())), limits.SWEEP_CASES, "The sweep's cases", "Use run for a search."
    )
    cases = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    problems, rows, warnings = [load(problem, case) for case in cases], [], []
    for case, own in zip(cases, problems, strict=True):
        try:
            if life or own.fleet:
                figures, notes = (result := evaluate(own)).metrics, result.warnings
            else:
                figures, notes = (trip := simulate_trip(own)).summary, trip.warnings
        except Infeasible as reason:
            rows.append(case | {"reason": str(reason)})
        else:
            rows.append(case | {"reason": ""} | figures)
            warnings += notes
    return pd.DataFrame(rows), list(dict.fromkeys(warnings))[:20]
