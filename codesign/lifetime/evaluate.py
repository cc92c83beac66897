"""One design over its life, and the constraints on it."""

from dataclasses import replace

from codesign.errors import InputError
from codesign.lifetime.fleet_life import fleet_life
from codesign.lifetime.outcome import Evaluation, pack_metrics
from codesign.lifetime.trips import has_pack
from codesign.lifetime.truck_life import engine_only, truck_life
from codesign.problem.metrics import METRICS
from codesign.problem.problem import Problem, pack_of

_OF_THE_PACK = ("pack_", "cell_", "life_")  # constraints on these do not bind a truck that has none


def violations_of(problem: Problem, metrics: dict[str, float]) -> dict[str, float]:
    """Each constraint that these metrics break, and by what share."""
    broken = {}
    for name, bounds in problem.search.constraints.items():
        value = metrics.get(name)
        for bound, sign, word in ((bounds.min, -1, "below"), (bounds.max, 1, "above")):
            if value is not None and bound is not None and sign * (value - bound) > 1e-9:
                broken[f"{name} is {value:.4g}, {word} {bound:g}"] = abs(value - bound) / max(abs(bound), abs(value))
    return broken


def plain_violations(problem: Problem) -> dict[str, float]:
    """The constraints that a design breaks by its size alone, which needs no simulation."""
    return violations_of(problem, pack_metrics(pack_of(problem))) if has_pack(problem) and not problem.fleet else {}


def baseline_of(problem: Problem) -> Evaluation | None:
    """The engine-only truck, where the problem is about a hybrid."""
    return None if problem.fleet or problem.vehicle.powertrain == "electric" else engine_only(problem)


def evaluate(problem: Problem, detail: bool = False) -> Evaluation:
    """The design's metrics. Raises ``Infeasible`` if it cannot do its duty at all."""
    if not problem.fleet and not has_pack(problem):
        plain = engine_only(problem)
        of_the_truck = {name: value for name, value in plain.metrics.items() if not name.startswith(_OF_THE_PACK)}
        return replace(plain, metrics=dict(plain.metrics), violations=violations_of(problem, of_the_truck))
    result = (fleet_life if problem.fleet else truck_life)(problem, detail)
    metrics = {name: float(result.metrics[name]) for name in METRICS if name in result.metrics}
    for name in (*problem.search.objectives, *problem.search.constraints):
        if name not in metrics:
            raise InputError(f"search: this kind of problem does not give {name}.\nChoose from: {', '.join(metrics)}.")
    return replace(result, metrics=metrics, violations=violations_of(problem, metrics) | result.violations)
