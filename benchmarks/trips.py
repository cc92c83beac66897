"""A trip, a life and dynamic programming, beside FASTSim 3's Prius hybrid."""

import fastsim
from common import best_of, command, row

import codesign
from codesign.lifetime.evaluate import evaluate
from codesign.lifetime.trips import make_run, simulate_trip, trip_route
from codesign.problem.problem import pack_of
from codesign.vehicle.trip import RouteSimulation

prius, cycle = fastsim.Vehicle.from_resource("2016_TOYOTA_Prius_Two.yaml"), fastsim.Cycle.from_resource("udds.csv")
peer_step = best_of(7, lambda: fastsim.SimDrive(prius, cycle).walk()) / len(cycle.to_dict()["time_seconds"])
problem = codesign.load("long-hauler")
pack, route = pack_of(problem), trip_route(problem)
peer_trip = peer_step * route.duration
print(f"FASTSim takes {1e6 * peer_step:.0f} µs a step, so {1e3 * peer_trip:.0f} ms for this trip")


def tables_and_one_pass() -> None:
    run = make_run(problem, pack, route)
    circuit = run.truck.electrics()
    run.once(run.policy(circuit, 0.55, 0.55, (0.0, 0.0)), circuit, 288.0, 288.0)


ratio = peer_trip / best_of(30, tables_and_one_pass)
row("A trip, with its tables", f"{ratio:.0f} × FASTSim's steps a second", "100 ×", ratio >= 100)
for name, mode, limit in (("A whole life", "none", 0.1), ("A whole life with V2G", "v2g", 0.5)):
    design = problem.replace({"depot.mode": mode})
    seconds = best_of(10, lambda design=design: evaluate(design))
    row(
        name,
        f"{1e3 * seconds:.0f} ms, {seconds / peer_trip:.3f} FASTSim trips",
        str(limit),
        seconds < limit * peer_trip,
    )

steps, plain = [], RouteSimulation.once
RouteSimulation.once = lambda run, *given: (steps.append(len(run.time)), plain(run, *given))[1]
evaluate(problem)
RouteSimulation.once = plain
ratio = peer_step * sum(steps) / best_of(10, lambda: evaluate(problem))
row(f"Steps a second over that life's {len(steps)} passes", f"{ratio:.0f} × FASTSim's", "500 ×", ratio >= 500)

share = best_of(3, lambda: simulate_trip(problem.replace({"control.strategy": "dp"}))) / peer_trip
memory = command("simulate", "long-hauler", "--set", "control.strategy=dp")[1]
row("DP on lyon-clermont", f"{share:.2f} FASTSim trips, {memory:.0f} MiB", "4, 500 MiB", share < 4 and memory < 500)
short, long = (best_of(5, lambda laps=laps: simulate_trip(problem.replace({"duty.laps": laps}))) for laps in (1, 10))
row("A route ten times longer", f"{long / short:.1f} × the time", "12 ×", long < 12 * short)
seconds = min(command("--help")[0] for _ in range(5))
row("`--help`", f"{seconds:.2f} s", "0.5 s", seconds < 0.5)
