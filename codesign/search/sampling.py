"""The search: one coordinator asks and tells, a generation at a time.

The sampler lives in memory and always starts from the seed. A resumed study replays it, taking stored results in place
of simulations, so the front does not depend on the workers or on interruptions.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import optuna
from optuna import samplers
from optuna.trial import TrialState

from codesign.errors import InputError
from codesign.lifetime.evaluate import plain_violations
from codesign.problem.problem import pack_of
from codesign.search.profile import Profile
from codesign.search.space import Design, Space
from codesign.search.store import design_key, directions
from codesign.search.workers import Record, rejected

_WORST = 1e12
_PATIENCE = 12  # repeats in a row, after which a design is drawn at random
_EXHAUSTED = 600  # and after which the space is taken to hold no more
Judge = Callable[[list[tuple[Design, dict[str, Any]]]], list[Record]]


def make_sampler(profile: Profile, axes: int) -> samplers.BaseSampler:
    """The profile's sampler."""
    seed, size = profile.seed, profile.population
    with warnings.catch_warnings(action="ignore"):
        if profile.sampler in ("nsga2", "nsga3"):
            kind = samplers.NSGAIISampler if profile.sampler == "nsga2" else samplers.NSGAIIISampler
            return kind(
                population_size=size,
                seed=seed,
                mutation_prob=min(1 / axes, 0.5),
                mutation=samplers.nsgaii.PolynomialMutation(eta=5),
            )
        if profile.sampler == "tpe":
            return samplers.TPESampler(seed=seed, n_startup_trials=size, multivariate=True, constant_liar=True)
        if profile.sampler == "qmc":
            return samplers.QMCSampler(seed=seed, scramble=True, warn_independent_sampling=False)
    return samplers.RandomSampler(seed)


def objective_values(record: Record, objectives: dict[str, int]) -> list[float]:
    """A record's objectives. One without metrics gets the worst."""
    return [record["metrics"].get(name, sign * _WORST) for name, sign in objectives.items()]


def screened(space: Space, design: Design) -> Record | None:
    """The record of a design that is plainly infeasible, or None if it must be simulated."""
    try:
        broken = plain_violations(space.problem.replace(design))
    except InputError as clash:  # each value is valid alone, but these together are not
        broken = {str(clash).splitlines()[0]: 1.0}
    axis = space.axes.get("pack.parallel")
    if axis and axis.energy_kwh and not broken:
        kwh, (low, high) = pack_of(space.problem.replace(design)).energy_kwh, axis.span
        if not low - 1e-6 <= kwh <= high + 1e-6:
            broken = {
                f"pack_kwh is {kwh:.4g}, outside the window of {low:g} to {high:g}": 1 - min(kwh / low, high / kwh)
            }
    return rejected(design, broken) if broken else None


def _grid(space: Space, profile: Profile, judge: Judge) -> Iterator[Record]:
    seen: set[str] = set()
    batch = []
    for drawn in space.grid():
        design = space.design(drawn)
        if design_key(design) not in seen and len(seen) < profile.trials:
            seen.add(design_key(design))
            batch.append((design, drawn))
        if len(batch) == 8 * profile.population:
            yield from judge(batch)
            batch = []
        if len(seen) == profile.trials:
            break
    yield from judge(batch)


def search(space: Space, profile: Profile, judge: Judge) -> list[Record]:
    """The records of up to ``profile.trials`` distinct designs, in the order in which they were asked for."""
    if profile.sampler == "grid" or space.size <= profile.trials:
        return list(_grid(space, profile, judge))
    objectives = space.problem.search.objectives
    study = optuna.create_study(directions=directions(objectives), sampler=make_sampler(profile, len(space.axes)))
    spare = optuna.create_study(sampler=samplers.RandomSampler(profile.seed + 1))
    records: list[Record] = []
    seen: set[str] = set()
    repeats = 0
    while len(records) < profile.trials and repeats < _EXHAUSTED:
        trials: list[optuna.Trial] = []
        batch: list[tuple[Design, dict[str, Any]]] = []
        while len(batch) < min(profile.population, profile.trials - len(records)) and repeats < _EXHAUSTED:
            trial = None if repeats >= _PATIENCE else study.ask(space.distributions)
            drawn = (trial or spare.ask(space.distributions)).params
            design = space.design(drawn)
            if design_key(design) in seen:
                repeats += 1
                if trial:
                    study.tell(trial, state=TrialState.FAIL)
                continue
            if trial is None:
                study.enqueue_trial(drawn)
                trial = study.ask(space.distributions)
            repeats = 0
            seen.add(design_key(design))
            trials.append(trial)
            batch.append((design, drawn))
        for trial, record in zip(trials, judge(batch), strict=True):
            trial.set_constraint("violation", record["violation"])
            study.tell(trial, objective_values(record, objectives))
            records.append(record)
    return records
