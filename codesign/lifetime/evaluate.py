"""One design over its life, and the constraints on it."""

from dataclasses import replace

from codesign.errors import InputError
from codesign.lifetime.fleet_life import fleet_life
from codesign.lifetime.outcome import Evaluation, pack_metrics
from codesign.lifetime.trips import has_pack
from codesign.lifetime.truck_life import engine_only, truck_life
from codesign.lifetime.violations import Violation, broken_constraints
from codesign.problem.metrics import METRICS
from codesign.problem.problem import Problem, pack_of

_OF_THE_PACK = ("pack_", "cell_", "life_")  # constraints on these do not bind a truck that has none


def broken_by_size(problem: Problem) -> list[Violation]:
    """The constraints that a design breaks by its pack's size alone, which needs no simulation."""
    if problem.fleet or not has_pack(problem):
        return []
    return broken_constraints(problem.search.constraints, pack_metrics(pack_of(problem)))


def plain_violations(problem: Problem) -> dict[str, float]:  # SHIM
    """Use ``broken_by_size``."""
    return {violation.sentence: violation.share for violation in broken_by_size(problem)}


def baseline_of(problem: Problem) -> Evaluation | None:
    """The engine-only truck, where the problem is about a hybrid."""
    return None if problem.fleet or problem.vehicle.powertrain == "electric" else engine_only(problem)


def evaluate(problem: Problem, detail: bool = False) -> Evaluation:
    """The design's metrics. Raises ``Infeasible`` if it cannot do its duty at all."""
    if not problem.fleet and not has_pack(problem):
        plain = engine_only(problem)
        of_the_truck = {name: value for name, value in plain.metrics.items() if not name.startswith(_OF_THE_PACK)}
        return replace(
            plain, metrics=dict(plain.metrics), broken=broken_constraints(problem.search.constraints, of_the_truck)
        )
    result = (fleet_life if problem.fleet else truck_life)(problem, detail)
    metrics = {name: float(result.metrics[name]) for name in METRICS if name in result.metrics}
    for name in (*problem.search.objectives, *problem.search.constraints):
        if name not in metrics:
            raise InputError(f"search: this kind of problem does not give {name}.\nChoose from: {', '.join(metrics)}.")
    return replace(
        result, metrics=metrics, broken=broken_constraints(problem.search.constraints, metrics) + result.broken
    )
