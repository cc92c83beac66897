"""The trip model against itself."""

from collections.abc import Iterator

from codesign.lifetime.trips import compare_strategies, simulate_trip
from codesign.problem.loading import load
from codesign.validation.check import Check, Kind

GROUP = "Trip numerics"
NOTE = "These compare the model with itself: a finer step, and dynamic programming."


def checks() -> Iterator[Check]:
    """Fuel at half the time step, and ECMS against dynamic programming for a small and a large pack."""
    problem = load("long-hauler")
    whole_step = simulate_trip(problem.replace({"duty.step_s": 1})).summary["fuel_l"]
    half_step = simulate_trip(problem.replace({"duty.step_s": 0.5})).summary["fuel_l"]
    name = "fuel at half the time step, against the whole (L)"
    yield Check(GROUP, name, whole_step, half_step, Kind.SELF, tolerance=0.003, relative=True)

    for parallel in (2, 11):
        table, _ = compare_strategies(problem.replace({"pack.parallel": parallel}))
        saving_l = table.set_index("strategy")["saving_l"]
        name = f"ECMS's fuel saving against DP's, 177s{parallel}p (L)"
        yield Check(GROUP, name, saving_l["dp"], saving_l["ecms"], Kind.SELF, tolerance=0.05, relative=True)
