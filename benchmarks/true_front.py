"""How near each sampler comes to the true front of a discrete long-hauler.

The first run enumerates every design, which takes about 25 minutes on two cores, and later runs reuse that.
Samplers then look designs up instead of simulating them, and are charged each design's recorded seconds.

    python benchmarks/true_front.py
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optuna

import codesign
from codesign.search.front import front_of, hypervolume, points_of, reference_point
from codesign.search.profile import load_profile
from codesign.search.sampling import search
from codesign.search.space import Space
from codesign.search.trial import Design, TrialRecord, design_key

DISCRETE = {
    "search.space.pack.series.levels": 3,
    "search.space.pack.parallel.levels": 8,
    "search.space.control.soc_target_pct.levels": 4,
    "search.space.control.soc_window_pct.levels": 3,
    "search.space.control.power_cap_kw.levels": 3,
    "search.space.control.wear_weight.levels": 3,
    "search.space.control.power_cap_kw.max": 100,
    "control.soc_gain": 0.02,
    "vehicle.motor.power_kw": None,
    "vehicle.engine.power_kw": None,
    "uncertainty.ranges": {},
}
SEEDS = {"nsga2": 10, "nsga3": 10, "qmc": 10, "random": 10, "pymoo": 10, "tpe": 2}  # TPE takes minutes a seed
WORKERS = 2
Look = Callable[[Design], TrialRecord]


class Attempt(NamedTuple):
    """One sampler's search from one seed."""

    trials: list[TrialRecord]
    clock: list[float]  # the seconds after which each trial would have been done
    own_seconds_a_trial: float


def with_pymoo(space: Space, look: Look, trials: int, seed: int) -> None:
    """pymoo's NSGA-II on mixed variables, which also asks for no design twice."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
    from pymoo.core.problem import Problem
    from pymoo.core.variable import Choice, Integer

    objectives = space.problem.search.objectives
    variables = {
        path: Choice(options=list(axis.choices)) if axis.choices else Integer(bounds=(0, axis.levels - 1))
        for path, axis in space.axes.items()
    }
    once = MixedVariableDuplicateElimination()
    algorithm = NSGA2(
        32,
        sampling=MixedVariableSampling(),
        mating=MixedVariableMating(eliminate_duplicates=once),
        eliminate_duplicates=once,
    )
    algorithm.setup(
        Problem(vars=variables, n_obj=len(objectives), n_ieq_constr=1), seed=seed, termination=("n_gen", 400)
    )
    seen = set()
    while len(seen) < trials and algorithm.has_next():
        population = algorithm.ask()
        designs = [
            space.design({path: value if space.axes[path].choices else int(value) for path, value in draw.items()})
            for draw in population.get("X")
        ]
        tried = [look(design) for design in designs]
        seen |= {design_key(design) for design in designs}
        signs = list(objectives.values())
        population.set("F", np.array([trial.objective_values(objectives) for trial in tried]) * signs)
        population.set("G", np.array([[trial.violation] for trial in tried]))
        algorithm.tell(infills=population)


def attempt(space: Space, enumerated: dict[str, TrialRecord], sampler: str, seed: int, budget: int) -> Attempt:
    """Search by looking designs up, on a clock of the sampler's own time plus that of the simulations it asked for."""
    done_at: dict[str, float] = {}
    began = time.process_time()
    simulating = 0.0

    def look(design: Design) -> TrialRecord:
        nonlocal simulating
        key = design_key(design)
        if key not in done_at:
            simulating += enumerated[key].seconds / WORKERS
            done_at[key] = simulating + time.process_time() - began
        return enumerated[key]

    if sampler == "pymoo":
        with_pymoo(space, look, budget, seed)
    else:
        profile = load_profile("default", sampler=sampler, seed=seed, trials=budget)
        search(space, profile, lambda candidates: [look(candidate.design) for candidate in candidates])
    return Attempt(
        trials=[enumerated[key] for key in done_at][:budget],
        clock=list(done_at.values())[:budget],
        own_seconds_a_trial=(time.process_time() - began) / len(done_at),
    )


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = codesign.load("long-hauler", DISCRETE)
    space = Space(problem)
    objectives = problem.search.objectives
    study = codesign.run(problem, solver="grid", out="out/true-front")
    trials = [TrialRecord.from_stored(stored) for stored in study.record["trials"]]
    enumerated = {design_key(trial.design): trial for trial in trials}
    true_front = points_of([trials[number] for number in front_of(trials, objectives)], objectives)
    reference = reference_point(true_front)
    budget = len(trials) // 20
    print(f"{len(trials):,} designs, {len(true_front)} on the true front; 5 % is {budget:,} evaluations")

    def percent_of_true(tried: list[TrialRecord]) -> float:
        points = points_of([trial for trial in tried if trial.feasible], objectives)
        return 100 * hypervolume(points, reference) / hypervolume(true_front, reference)

    attempts = {
        sampler: [attempt(space, enumerated, sampler, seed, budget) for seed in range(count)]
        for sampler, count in SEEDS.items()
    }
    seconds = min(np.median([run.clock[-1] for run in runs]) for runs in attempts.values())
    print(f"| sampler | at {budget:,} evaluations | worst seed | at {seconds:.0f} s | its own ms a trial |")
    print("|---|---|---|---|---|")
    for sampler, runs in attempts.items():
        by_count = [percent_of_true(run.trials) for run in runs]
        by_time = [percent_of_true(run.trials[: np.searchsorted(run.clock, seconds)]) for run in runs]
        own_ms = 1e3 * np.median([run.own_seconds_a_trial for run in runs])
        shares = f"{np.median(by_count):.2f} % | {min(by_count):.2f} % | {np.median(by_time):.2f} %"
        print(f"| {sampler} | {shares} | {own_ms:.1f} |")


if __name__ == "__main__":
    main()
