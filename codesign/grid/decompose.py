"""Large fleets, planned by a price on the shared connection (Dantzig-Wolfe), with a proven bound."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from codesign.constants import Array
from codesign.grid.fleet import Path, Vehicle
from codesign.grid.formulation import site_step
from codesign.grid.model import Block, Solution, Terms, own_cost, site_program, solve_together
from codesign.grid.site import Site
from codesign.grid.stamp import Program, Solver, join
from codesign.grid.wear import WearPrices

_BUNDLES = 100  # vehicles are mixed in at most this many bundles, which keeps the master program small
_KEPT_SOLVERS = 40_000  # rows of vehicles, beyond which only each one's basis is kept between rounds


class _Bidder:
    """One vehicle, answering each price with its best plan."""

    def __init__(self, block: Block, site: Site, keep: bool) -> None:
        self.block, self.site, self.keep = block, site, keep
        self.step, self.column, self.factor = block.draw(site)
        self.solver: Solver | None = None
        self.basis: Any = None
        self.paths: list[Array] = []

    def recall(self, path: Path, penalty: float) -> tuple[float, Array]:
        """The same answer for a plan that was made earlier."""
        self.paths.append(np.array(path))
        return own_cost(self.block.vehicle, self.block.wear, penalty, path), self.block.vehicle.load(path, self.site)

    def answer(self, price: Array) -> tuple[float, Array]:
        """The plan's own cost, and its kW in each step."""
        program = self.block.program
        cost = program.cost.copy()
        cost[self.column] += price[self.step] * self.factor
        solver = self.solver or Solver(program._replace(cost=cost))
        solver.set_cost(cost)
        if self.basis:
            solver.highs.setBasis(self.basis)
        x = solver.solve()
        assert x is not None, "a vehicle alone always has a plan"
        self.solver, self.basis = (solver, None) if self.keep else (None, solver.highs.getBasis())
        self.paths.append(np.array(self.block.path(x)))
        return float(program.cost @ x) + self.block.constant, np.bincount(
            self.step, x[self.column] * self.factor, len(price)
        )


class _Master:
    """The site, choosing a mix of each bundle's plans. It may also buy and sell outside, near a given price."""

    def __init__(self, site: Program, steps: int, bundles: int) -> None:
        stamp, outside = site_step(), np.arange(2 * steps)
        self.link = np.arange(steps) * stamp.height + stamp.rows["link"]
        self.first_bundle, self.first_outside = len(site.row_lower), len(site.cost)
        none, zeros, ones = np.empty(0, int), np.zeros(2 * steps), np.ones(bundles)
        both = join([site, Program(none, none, none, zeros, zeros, zeros + np.inf, ones, ones, zeros > 0)])
        self.solver = Solver(
            both._replace(
                row=np.append(both.row, np.tile(self.link, 2)),
                column=np.append(both.column, self.first_outside + outside),
                entry=np.append(both.entry, np.repeat([1.0, -1.0], steps)),
            ),
            simplex_strategy=4,
        )

    def add(self, bundle: int, cost: float, load: Array) -> None:
        """Offer one more plan."""
        used = np.flatnonzero(np.abs(load) > 1e-9)
        rows = np.append(self.link[used], self.first_bundle + bundle).astype(np.int32)
        self.solver.highs.addCol(cost, 0, np.inf, len(rows), rows, np.append(-load[used], 1.0))
        self.solver.cost = np.append(self.solver.cost, cost)

    def solve(self, centre: Array, width: Array) -> tuple[float, Array, Array, float]:
        """The cost, the price on each step, the weight of each plan, and the kW traded outside."""
        cost, outside = self.solver.cost.copy(), slice(self.first_outside, self.first_outside + 2 * len(centre))
        cost[outside] = np.append(centre + width, width - centre)
        self.solver.set_cost(cost)
        x = self.solver.solve()
        assert x is not None, "trading outside keeps the master feasible"
        price = np.array(self.solver.highs.getSolution().row_dual)[self.link]
        return self.solver.bound, price, x[outside.stop :], float(x[outside].sum())


def solve_apart(
    vehicles: list[Vehicle], prices: list[WearPrices], site: Site, terms: Terms, start: Solution | None
) -> Solution:
    """The best plan to within the gap. An earlier plan, and its price on a kW, make a quicker ``start``."""
    centre = site.buy * site.hours if start is None or start.price is None else start.price
    keep = sum(len(v.rows.end) for v in vehicles) <= _KEPT_SOLVERS
    bidders = [_Bidder(Block(v, wear, terms), site, keep) for v, wear in zip(vehicles, prices, strict=True)]
    bundle_of = np.arange(len(vehicles)) % _BUNDLES
    bundles, own = bundle_of.max() + 1, site_program(vehicles, site)
    fleet = np.arange(len(centre)) * site_step().width + site_step().columns["fleet"]
    master = _Master(own, len(centre), bundles)
    free = np.where(np.isin(np.arange(len(own.row_lower)), master.link), np.inf, 0)
    alone = Solver(own._replace(row_lower=own.row_lower - free, row_upper=own.row_upper + free))
    wide = 20 * terms.penalty * site.hours
    typical = np.abs(site.buy).mean() + 0.01
    price, width, bound, weights = centre.copy(), 0.05 * typical * site.hours, -np.inf, None

    def offer(costs: Array, loads: Array) -> None:
        for bundle in range(bundles):
            master.add(bundle, costs[bundle_of == bundle].sum(), loads[bundle_of == bundle].sum(axis=0))

    if start and start.paths:
        offer(
            *map(np.array, zip(*map(_Bidder.recall, bidders, start.paths, [terms.penalty] * len(bidders)), strict=True))
        )
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for turn in range(300):
            costs, loads = map(np.array, zip(*pool.map(_Bidder.answer, bidders, [price] * len(bidders)), strict=True))
            cost = own.cost.copy()
            cost[fleet] = -price
            alone.set_cost(cost)
            alone.solve()
            proven = costs.sum() + loads.sum(axis=0) @ price + alone.bound
            improved = proven > bound
            if improved:
                bound, centre = proven, price
            offer(costs, loads)
            total, price, mix, outside = master.solve(centre, width)
            tolerance = (
                max(terms.highs.gap_pct, 0.01)
                / 100
                * max(abs(total), 0.1 * typical * np.abs(loads).sum(axis=0) @ site.hours)
            )
            late, near = time.monotonic() > terms.deadline, total - bound <= tolerance
            if outside > 1e-6 and (late or near or turn % 4 == 3):
                total, _, mix, outside = master.solve(centre, wide)
            if outside <= 1e-6:
                weights = mix.reshape(-1, bundles)
                if total - bound <= tolerance:
                    break
            if late:
                break
            width = np.minimum(width * (2.0 if near else 1.3 if improved else 0.8), wide)
    if weights is None:
        return Solution(None, bound)
    mixes = [
        np.tensordot(weights[:, b], bidder.paths[: len(weights)], 1)
        for bidder, b in zip(bidders, bundle_of, strict=True)
    ]
    return Solution(
        _polish([bidder.block for bidder in bidders], [Path(*mix) for mix in mixes], site, terms), bound, centre
    )


def _polish(blocks: list[Block], paths: list[Path], site: Site, terms: Terms) -> list[Path] | None:
    """Plan again, against the others' load, each vehicle whose mix is faulty or off its calendar curve."""
    total = sum(block.vehicle.load(path, site) for block, path in zip(blocks, paths, strict=True))
    for i, (block, path) in enumerate(zip(blocks, paths, strict=True)):
        vehicle = block.vehicle
        if np.any(block.faults(path)) or block.wear.excess(path.soc) > 0.01 * sum(block.wear.money(vehicle, path)):
            others = total - vehicle.load(path, site)
            shared = replace(site, base=site.base + others)
            better = solve_together([vehicle], [block.wear], shared, terms._replace(deadline=np.inf), [path]).paths
            if better is None:
                return None
            paths[i], total = better[0], others + vehicle.load(better[0], site)
    return paths
