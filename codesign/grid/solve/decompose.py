"""Large fleets, planned by a price on the shared connection (Dantzig-Wolfe), with a proven bound."""

import os
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from codesign.constants import Array
from codesign.grid.assets.vehicle import SocPlan, Vehicle
from codesign.grid.site import Site
from codesign.grid.solve.formulation import site_step
from codesign.grid.solve.model import Block, Solution, Terms, own_cost, shortfall_prices, site_program, solve_together
from codesign.grid.solve.stamp import Program, Solver, join
from codesign.grid.wear import WearPrices

_BUNDLES = 100  # vehicles are mixed in at most this many bundles, which keeps the master program small
_KEPT_SOLVERS = 70_000  # rows of vehicles; those beyond keep only their basis between rounds, to bound memory
_MOST_ROUNDS = 300
_STEP = 0.3  # vehicles see a price this far from the best so far towards the master's, which damps its swings


class _Bidder:
    """One vehicle, answering each price with its best plan."""

    def __init__(self, block: Block, site: Site, keep: bool) -> None:
        self.block, self.site, self.keep = block, site, keep
        self.step, self.column, self.factor = block.draw(site)
        self.solver: Solver | None = None
        self.basis: Any = None
        self.paths: list[Array] = []

    def recall(self, path: SocPlan, penalty: float) -> tuple[float, Array]:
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
        load = np.bincount(self.step, x[self.column] * self.factor, len(price))
        return float(program.cost @ x) + self.block.constant, load


class _Master:
    """The site, choosing a mix of each bundle's plans. It may also buy and sell outside, near a given price."""

    def __init__(self, site: Program, steps: int, vehicles: int) -> None:
        stamp, outside = site_step(), np.arange(2 * steps)
        self.bundle_of, self.bundles = np.arange(vehicles) % _BUNDLES, min(vehicles, _BUNDLES)
        self.link = np.arange(steps) * stamp.height + stamp.rows["link"]
        self.fleet = np.arange(steps) * stamp.width + stamp.columns["fleet"]
        self.first_bundle, self.first_outside = len(site.row_lower), len(site.cost)
        none, zeros, ones = np.empty(0, int), np.zeros(2 * steps), np.ones(self.bundles)
        both = join([site, Program(none, none, none, zeros, zeros, zeros + np.inf, ones, ones, zeros > 0)])
        self.solver = Solver(
            both._replace(
                row=np.append(both.row, np.tile(self.link, 2)),
                column=np.append(both.column, self.first_outside + outside),
                entry=np.append(both.entry, np.repeat([1.0, -1.0], steps)),
            ),
            simplex_strategy=4,  # primal, since each round only adds columns
        )
        free = np.where(np.isin(np.arange(len(site.row_lower)), self.link), np.inf, 0)
        self.unlinked = Solver(site._replace(row_lower=site.row_lower - free, row_upper=site.row_upper + free))

    def offer(self, costs: Array, loads: Array) -> None:
        """Take one more plan from every vehicle."""
        for bundle in range(self.bundles):
            members = self.bundle_of == bundle
            cost, load = costs[members].sum(), loads[members].sum(axis=0)
            used = np.flatnonzero(np.abs(load) > 1e-9)
            rows = np.append(self.link[used], self.first_bundle + bundle).astype(np.int32)
            self.solver.highs.addCol(cost, 0, np.inf, len(rows), rows, np.append(-load[used], 1.0))
            self.solver.cost = np.append(self.solver.cost, cost)

    def cost_at(self, price: Array) -> float:
        """The site's least cost if it could sell the fleet any power at this price."""
        cost = self.unlinked.cost.copy()
        cost[self.fleet] = -price
        self.unlinked.set_cost(cost)
        self.unlinked.solve()
        return self.unlinked.bound

    def solve(self, centre: Array, width: Array) -> tuple[float, Array, Array | None]:
        """The cost, the price on each step, and each plan's weight by round and bundle, unless it traded outside."""
        cost, outside = self.solver.cost.copy(), slice(self.first_outside, self.first_outside + 2 * len(centre))
        cost[outside] = np.append(centre + width, width - centre)
        self.solver.set_cost(cost)
        x = self.solver.solve()
        assert x is not None, "trading outside keeps the master feasible"
        price = np.array(self.solver.highs.getSolution().row_dual)[self.link]
        weights = x[outside.stop :].reshape(-1, self.bundles) if x[outside].sum() <= 1e-6 else None
        return self.solver.bound, price, weights


def _gathered(bids: Iterable[tuple[float, Array]]) -> tuple[Array, Array]:
    costs, loads = zip(*bids, strict=True)
    return np.array(costs), np.array(loads)


def _bargain(
    master: _Master, bidders: list[_Bidder], site: Site, terms: Terms, centre: Array
) -> tuple[Array | None, float, Array]:
    """Rounds of prices and answers, until the best mix is within the gap of the bound that the prices prove.

    Gives that mix's weights, the bound, and the price that proved it. The master's price stays in a box around that
    one, which narrows after a round that proves nothing and widens once the box holds no more to gain, or when
    round after round proves more.
    """
    typical = np.abs(site.buy).mean() + 0.01
    vehicles = (bidder.block.vehicle for bidder in bidders)
    dearest = max(shortfall_prices(vehicle, terms.penalty).rescue.max() / vehicle.kwh for vehicle in vehicles)
    width, unboxed = 0.15 * typical * site.hours, 2 * max(dearest, 10 * terms.penalty) * site.hours
    price, bound, best, streak = centre, -np.inf, None, 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for turn in range(_MOST_ROUNDS):
            costs, loads = _gathered(pool.map(_Bidder.answer, bidders, [price] * len(bidders)))
            proven = costs.sum() + loads.sum(axis=0) @ price + master.cost_at(price)
            streak = streak + 1 if proven > bound else 0
            if streak:
                bound, centre = proven, price
            master.offer(costs, loads)
            total, proposed, weights = master.solve(centre, width)
            turnover = typical * np.abs(loads).sum(axis=0) @ site.hours
            tolerance = max(terms.highs.gap_pct, 0.01) / 100 * max(abs(total), 0.1 * turnover)
            late, near = time.monotonic() > terms.deadline, total - bound <= tolerance
            if weights is None and (late or near or turn % 4 == 3):
                total, _, weights = master.solve(centre, unboxed)
            best = best if weights is None else weights
            if late or (weights is not None and total - bound <= tolerance):
                break
            width = np.minimum(width * (2.0 if near or streak > 3 else 1.1 if streak else 0.7), unboxed)
            price = centre + _STEP * (proposed - centre)
    return best, bound, centre


def solve_apart(
    vehicles: list[Vehicle], prices: list[WearPrices], site: Site, terms: Terms, start: Solution | None
) -> Solution:
    """The best plan to within the gap. An earlier plan, and its price on a kW, make a quicker ``start``."""
    kept = np.cumsum([len(vehicle.rows.end) for vehicle in vehicles]) <= _KEPT_SOLVERS
    bidders = [_Bidder(Block(v, wear, terms), site, keep) for v, wear, keep in zip(vehicles, prices, kept, strict=True)]
    master = _Master(site_program(vehicles, site), len(site.buy), len(vehicles))
    if start and start.paths:
        master.offer(*_gathered(b.recall(path, terms.penalty) for b, path in zip(bidders, start.paths, strict=True)))
    price = site.buy * site.hours if start is None or start.price is None else start.price
    weights, bound, price = _bargain(master, bidders, site, terms, price)
    if weights is None:
        return Solution(None, bound)
    mixes = [
        SocPlan(*np.tensordot(weights[:, bundle], bidder.paths[: len(weights)], 1))
        for bidder, bundle in zip(bidders, master.bundle_of, strict=True)
    ]
    return Solution(_polish([bidder.block for bidder in bidders], mixes, site, terms), bound, price)


def _polish(blocks: list[Block], paths: list[SocPlan], site: Site, terms: Terms) -> list[SocPlan] | None:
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
