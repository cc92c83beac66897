"""How the best designs fare when uncertain keys move, and when the ageing laws are extrapolated."""

from typing import Any

import numpy as np
from scipy.stats import qmc

from codesign.lifetime.evaluate import baseline_of
from codesign.problem.problem import Problem
from codesign.search.space import is_whole
from codesign.search.workers import Record, Work


def _metric(work: Work, designs: list[dict[str, Any]], *names: str) -> list[np.ndarray]:
    """Metrics by design. One that cannot do its duty costs infinitely much, and has no life."""
    records = dict(work(designs))
    failed = {"cost_per_km": np.inf, "life_years": 0.0}
    return [np.array([records[i]["metrics"].get(name, failed[name]) for i in range(len(designs))]) for name in names]


def assess(problem: Problem, shortlist: dict[int, Record], work: Work, seed: int) -> dict[str, Any]:
    """Percentiles, how often each design is cheapest, a tornado for the cheapest, and the winner if extrapolated.

    ``shortlist`` is by trial number, cheapest first.
    """
    spec, numbers = problem.uncertainty, list(shortlist)
    designs = [record["design"] for record in shortlist.values()]
    other = not problem.pack.ageing.extrapolate
    (costs,) = _metric(work, [design | {"pack.ageing.extrapolate": other} for design in designs], "cost_per_km")
    winner = numbers[int(costs.argmin())]
    result: dict[str, Any] = {
        "extrapolation": {"extrapolated": other, "winner": winner, "changes": winner != numbers[0]}
    }
    if not spec.ranges:
        return result

    def setting(path: str, value: float) -> float:
        return round(value) if is_whole(path) else float(value)

    unit = qmc.LatinHypercube(len(spec.ranges), rng=seed).random(spec.samples)
    draws = [
        {
            path: setting(path, low + u * (high - low))
            for u, (path, (low, high)) in zip(row, spec.ranges.items(), strict=True)
        }
        for row in unit
    ]
    found = _metric(work, [design | draw for design in designs for draw in draws], "cost_per_km", "life_years")
    costs, lives = (values.reshape(len(designs), -1) for values in found)
    plain = [baseline_of(problem.replace(draw)) for draw in draws]
    baseline = np.array([b.metrics["cost_per_km"] for b in plain if b])
    result["designs"] = []
    for i, number in enumerate(numbers):
        row = {"trial": number, "cheapest_pct": 100 * float(np.mean(costs.argmin(axis=0) == i))}
        row["infeasible_pct"] = 100 * float(np.isinf(costs[i]).mean())
        worked = np.isfinite(costs[i])
        for name, values in (("cost_per_km", costs[i][worked]), ("life_years", lives[i][worked])):
            row |= {f"{name}_p{p}": float(np.percentile(values, p)) for p in (10, 50, 90) if len(values)}
        if len(baseline):
            row["beats_engine_only_pct"] = 100 * float(np.mean(costs[i] < baseline))
        result["designs"].append(row)
    ends = [{path: setting(path, value)} for path, pair in spec.ranges.items() for value in pair]
    (moved,) = _metric(work, [designs[0] | end for end in ends], "cost_per_km")
    centre = shortlist[numbers[0]]["metrics"]["cost_per_km"]
    if len(baseline):  # fuel's price moves every truck's cost, so show what it does to the margin over engine-only
        moved -= [b.metrics["cost_per_km"] for end in ends if (b := baseline_of(problem.replace(end)))]
        centre -= b.metrics["cost_per_km"] if (b := baseline_of(problem)) else 0
    bars = [
        {"key": path, "range": pair, "low": low, "high": high}
        for (path, pair), (low, high) in zip(spec.ranges.items(), moved.reshape(-1, 2), strict=True)
    ]
    bars.sort(key=lambda bar: abs(bar["high"] - bar["low"]))
    return result | {
        "samples": spec.samples,
        "tornado": {"centre": centre, "over_engine_only": bool(len(baseline)), "bars": bars},
    }
