"""How near each sampler comes to the true front of a discrete long-hauler.

The first run enumerates every design, which takes about 25 minutes on two cores, and later runs reuse that.
Samplers then look designs up instead of simulating them, and are charged each design's recorded seconds.

    python benchmarks/true_front.py
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna

import codesign
from codesign.search.front import front_of, hypervolume, points_of, reference_point
from codesign.search.profile import load_profile
from codesign.search.sampling import objective_values, search
from codesign.search.space import Space
from codesign.search.store import design_key

DISCRETE = {
    "search.space.pack.series.levels": 3,
    "search.space.pack.parallel.levels": 8,
    "search.space.control.soc_target_pct.levels": 4,
    "search.space.control.soc_window_pct.levels": 3,
    "search.space.control.power_cap_kw.levels": 3,
    "search.space.control.wear_weight.levels": 3,
    "control.soc_gain": 0.02,
    "uncertainty.ranges": {},
}
SEEDS = {"nsga2": 10, "nsga3": 10, "qmc": 10, "random": 10, "pymoo": 10, "tpe": 2}  # TPE takes minutes a seed
Record = dict[str, Any]
Look = Callable[[dict[str, Any]], Record]


def with_pymoo(space: Space, look: Look, trials: int, seed: int) -> None:
    """pymoo's NSGA-II on mixed variables, which also asks for no design twice."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
    from pymoo.core.problem import Problem
    from pymoo.core.variable import Choice, Integer

    objectives = space.problem.search.objectives
    variables = {
        p: Choice(options=list(a.choices)) if a.choices else Integer(bounds=(0, a.levels - 1))
        for p, a in space.axes.items()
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
            space.design({p: v if space.axes[p].choices else int(v) for p, v in x.items()}) for x in population.get("X")
        ]
        records = [look(design) for design in designs]
        seen |= {design_key(design) for design in designs}
        population.set("F", np.array([objective_values(r, objectives) for r in records]) * list(objectives.values()))
        population.set("G", np.array([[r["violation"]] for r in records]))
        algorithm.tell(infills=population)


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = codesign.load("long-hauler", DISCRETE)
    trials = codesign.run(problem, solver="grid", out="out/true-front").record["trials"]
    table, space, objectives = {design_key(r["design"]): r for r in trials}, Space(problem), problem.search.objectives
    true = points_of([trials[i] for i in front_of(trials, objectives)], objectives)
    reference, budget = reference_point(true), len(trials) // 20
    print(f"{len(trials):,} designs, {len(true)} on the true front; 5 % is {budget:,} evaluations")

    def share(records: list[Record]) -> float:
        return (
            100
            * hypervolume(points_of([r for r in records if not r["violation"]], objectives), reference)
            / hypervolume(true, reference)
        )

    def attempt(name: str, seed: int) -> tuple[list[Record], list[float], float]:
        found: dict[str, float] = {}
        began, simulated = time.process_time(), [0.0]

        def look(design: dict[str, Any]) -> Record:
            if (key := design_key(design)) not in found:
                simulated[0] += table[key].get("seconds", 0) / 2  # two workers
                found[key] = simulated[0] + time.process_time() - began
            return table[key]

        if name == "pymoo":
            with_pymoo(space, look, budget, seed)
        else:
            search(
                space,
                load_profile("default", sampler=name, seed=seed, trials=budget),
                lambda batch: [look(d) for d, _ in batch],
            )
        return (
            [table[key] for key in found][:budget],
            list(found.values())[:budget],
            (time.process_time() - began) / len(found),
        )

    runs = {name: [attempt(name, seed) for seed in range(count)] for name, count in SEEDS.items()}
    seconds = min(np.median([clock[-1] for _, clock, _ in attempts]) for attempts in runs.values())
    print(
        f"| sampler | at {budget:,} evaluations | worst seed | at {seconds:.0f} s | its own ms a trial |\n"
        "|---|---|---|---|---|"
    )
    for name, attempts in runs.items():
        counted = [share(records) for records, _, _ in attempts]
        timed = [share(records[: np.searchsorted(clock, seconds)]) for records, clock, _ in attempts]
        own = 1e3 * np.median([cost for _, _, cost in attempts])
        print(f"| {name} | {np.median(counted):.2f} % | {min(counted):.2f} % | {np.median(timed):.2f} % | {own:.1f} |")


if __name__ == "__main__":
    main()
