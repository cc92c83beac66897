"""Many assets, planned apart by a price on the power that they share (Dantzig-Wolfe), with a proven bound.

In each round, every asset answers a price with its best plan. A master program mixes all the answers so far within the
site's limits, and its shadow prices lead to the next round's price. Only the coupling ``POWER`` is priced.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.grid.assets.asset import POWER, Asset, AssetPlan, Terms, total_load
from codesign.grid.site import Site
from codesign.grid.solve.blocks import AssetBlock, Block, own_cost
from codesign.grid.solve.program import Basis, Program, Solver, join
from codesign.grid.solve.site_model import formulate_site
from codesign.grid.solve.together import Effort, Solution, improve

_BUNDLES = 100  # assets are mixed in at most this many bundles, which keeps the master program small
_KEPT_SOLVER_ROWS = 70_000  # assets beyond this many rows keep only their basis between rounds, to bound memory
_PRIMAL_SIMPLEX = 4  # HiGHS's simplex_strategy
_NO_KW = 1e-9
_NO_TRADE_KW = 1e-6

_MOST_ROUNDS = 300
_DAMPING = 0.3  # assets see a price this far from the best so far towards the master's
_LEAST_TYPICAL_PRICE = 0.01  # money a kWh, added to the mean price so that a free site has a scale too
_FIRST_BOX = 0.15  # of the typical price
# Factors on the box's width, from one round to the next.
_WIDEN_FAST = 2.0
_WIDEN = 1.1
_NARROW = 0.7
_LONG_STREAK = 3  # rounds in a row that each prove more
_UNBOX_EVERY = 4  # rounds
_LEAST_GAP = 1e-4
_TURNOVER_SHARE = 0.1  # where costs and income cancel, the gap is measured against this share of the turnover
_REPLAN_ABOVE = 0.01  # of an asset's running cost: a mix that is understated by more is planned again


class _Bid(NamedTuple):
    """One plan of one asset: its own cost, and its kW in each step."""

    cost: float
    load: Array


class _Bidder:
    """One asset, answering each price with its best plan. ``plans`` holds them all, by round."""

    def __init__(self, block: AssetBlock, keeps_solver: bool) -> None:
        self.block = block
        self.plans: list[AssetPlan] = []
        self._keeps_solver = keeps_solver
        self._solver: Solver | None = None
        self._basis: Basis | None = None

    def recall(self, plan: AssetPlan, site: Site, terms: Terms) -> _Bid:
        """Bid a plan that was made earlier."""
        self.plans.append(plan)
        asset = self.block.asset
        return _Bid(own_cost(asset, plan, site, terms), asset.load(plan, site))

    def answer(self, price: Array) -> _Bid | None:
        """Bid the best plan at this price for a kW in each step. None if the asset has no plan even alone."""
        program = self.block.program
        power = self.block.couplings[POWER]
        cost = program.cost.copy()
        np.add.at(cost, power.column, price[power.step] * power.factor)
        solver = self._solver or Solver(program._replace(cost=cost))
        solver.set_cost(cost)
        if self._basis:
            solver.start_from(self._basis)
        solution = solver.solve()
        if solution is None:
            return None
        if self._keeps_solver:
            self._solver = solver
        else:
            self._basis = solver.basis
        self.plans.append(self.block.plan(solution))
        load = np.bincount(power.step, solution[power.column] * power.factor, len(price))
        return _Bid(float(program.cost @ solution) + self.block.fixed_cost, load)

    def mix(self, weights: Array) -> AssetPlan:
        """The weighted sum of the first rounds' plans."""
        mixed = np.tensordot(weights, np.array(self.plans[: len(weights)]), 1)
        return type(self.plans[0])(*mixed)


class _Mix(NamedTuple):
    """The master's optimum. ``weights`` is by round and bundle, and None if it had to trade outside the site."""

    cost: float
    price: Array
    weights: Array | None


class _Master:
    """The site, choosing a mix of each bundle's plans.

    It may also buy and sell outside, at the edges of a box around a given price. That keeps it feasible, and keeps its
    shadow prices within the box.
    """

    def __init__(self, site: Block, assets: int) -> None:
        program = site.program
        steps = site.count
        self.bundle_of = np.arange(assets) % _BUNDLES
        self._bundles = min(assets, _BUNDLES)
        self._power_rows = site.rows(POWER)
        self._power_columns = site.columns("assets_kw")
        self._first_bundle_row = program.height
        self._outside = slice(program.width, program.width + 2 * steps)

        # Columns to buy and then to sell outside in each step, and a row for each bundle, whose weights sum to one.
        extra = Program(
            row=np.empty(0, int),
            column=np.empty(0, int),
            entry=np.empty(0),
            cost=np.zeros(2 * steps),
            lower=np.zeros(2 * steps),
            upper=np.full(2 * steps, np.inf),
            row_lower=np.ones(self._bundles),
            row_upper=np.ones(self._bundles),
            integer=np.zeros(2 * steps, bool),
        )
        with_trade = join([program, extra]).with_entries(
            row=np.tile(self._power_rows, 2),
            column=program.width + np.arange(2 * steps),
            entry=np.repeat([1.0, -1.0], steps),
        )
        self._solver = Solver(with_trade, simplex_strategy=_PRIMAL_SIMPLEX)  # since each round only adds columns

        freed = np.zeros(program.height)
        freed[self._power_rows] = np.inf
        self._site_alone = Solver(
            program._replace(row_lower=program.row_lower - freed, row_upper=program.row_upper + freed)
        )

    def offer(self, costs: Array, loads: Array) -> None:
        """Take one more plan from every asset."""
        for bundle in range(self._bundles):
            members = self.bundle_of == bundle
            load = loads[members].sum(axis=0)
            used = np.flatnonzero(np.abs(load) > _NO_KW)
            rows = np.append(self._power_rows[used], self._first_bundle_row + bundle)
            self._solver.add_column(costs[members].sum(), rows, np.append(-load[used], 1.0))

    def cost_at(self, price: Array) -> float:
        """The site's least cost if it could sell the assets any power at this price."""
        cost = self._site_alone.cost.copy()
        cost[self._power_columns] = -price
        self._site_alone.set_cost(cost)
        self._site_alone.solve()
        return self._site_alone.bound

    def solve(self, centre: Array, box: Array) -> _Mix:
        """The best mix, with outside prices ``box`` above and below ``centre``."""
        cost = self._solver.cost.copy()
        cost[self._outside] = np.append(centre + box, box - centre)
        self._solver.set_cost(cost)
        solution = self._solver.solve()
        assert solution is not None, "trading outside keeps the master feasible"
        traded = solution[self._outside].sum() > _NO_TRADE_KW
        weights = None if traded else solution[self._outside.stop :].reshape(-1, self._bundles)
        return _Mix(self._solver.bound, self._solver.shadow_prices[self._power_rows], weights)


def _stacked(bids: list[_Bid]) -> tuple[Array, Array]:
    """All assets' costs, and their loads."""
    return np.array([bid.cost for bid in bids]), np.array([bid.load for bid in bids])


class _Bargain(NamedTuple):
    """The weights of the best mix within the site's limits, if there is one; the bound; the price that proved it."""

    weights: Array | None
    bound: float
    price: Array


def _bargain(
    master: _Master, bidders: list[_Bidder], site: Site, terms: Terms, effort: Effort, price: Array
) -> _Bargain:
    """Rounds of prices and answers, until the best mix is within the gap of the bound that the prices prove.

    The master's price stays in a box around the one that proved most. The box narrows after a round that proves
    nothing. It widens once it holds no more to gain, or when round after round proves more.
    """
    typical_price = np.abs(site.buy).mean() + _LEAST_TYPICAL_PRICE
    dearest_kwh = max(bidder.block.asset.dearest_kwh(terms) for bidder in bidders)
    no_box = 2 * max(dearest_kwh, 10 * terms.penalty) * site.hours  # so wide that any shortfall beats trading outside
    box = _FIRST_BOX * typical_price * site.hours
    centre = price
    bound = -np.inf
    best_weights = None
    streak = 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for turn in range(1, _MOST_ROUNDS + 1):
            bids = [bid for bid in pool.map(_Bidder.answer, bidders, [price] * len(bidders)) if bid]
            if len(bids) < len(bidders):
                break
            costs, loads = _stacked(bids)
            proven = costs.sum() + loads.sum(axis=0) @ price + master.cost_at(price)
            streak = streak + 1 if proven > bound else 0
            if streak:
                bound = proven
                centre = price

            master.offer(costs, loads)
            mix = boxed = master.solve(centre, box)
            turnover = typical_price * np.abs(loads).sum(axis=0) @ site.hours
            tolerance = max(effort.gap, _LEAST_GAP) * max(abs(boxed.cost), _TURNOVER_SHARE * turnover)
            late = time.monotonic() > effort.deadline
            box_exhausted = boxed.cost - bound <= tolerance
            if boxed.weights is None and (late or box_exhausted or turn % _UNBOX_EVERY == 0):
                mix = master.solve(centre, no_box)
            if mix.weights is not None:
                best_weights = mix.weights
            if late or (mix.weights is not None and mix.cost - bound <= tolerance):
                break

            if box_exhausted or streak > _LONG_STREAK:
                box = box * _WIDEN_FAST
            elif streak:
                box = box * _WIDEN
            else:
                box = box * _NARROW
            box = np.minimum(box, no_box)
            price = centre + _DAMPING * (boxed.price - centre)
    return _Bargain(best_weights, bound, centre)


def _needs_replanning(block: AssetBlock, plan: AssetPlan, site: Site) -> bool:
    """Whether a mix of good plans is not a good plan: it breaks an on-off rule, or costs more than it seemed to."""
    asset = block.asset
    if block.program.integer.any() or asset.needs_repair(plan):
        return True
    understated = asset.understated(plan)
    return understated > 0 and understated > _REPLAN_ABOVE * asset.running_cost(plan, site)


def _polish(
    blocks: list[AssetBlock], mixes: list[AssetPlan], site: Site, terms: Terms, effort: Effort
) -> list[AssetPlan] | None:
    """Plan again, against the others' load, each asset whose mix needs it."""
    total_kw = total_load([block.asset for block in blocks], mixes, site)
    plans = []
    for block, plan in zip(blocks, mixes, strict=True):
        if _needs_replanning(block, plan, site):
            others_kw = total_kw - block.asset.load(plan, site)
            what_is_left = replace(site, base=site.base + others_kw)
            plan = improve(block.asset, plan, what_is_left, terms, effort._replace(deadline=np.inf))
            if plan is None:
                return None
            total_kw = others_kw + block.asset.load(plan, site)
        plans.append(plan)
    return plans


def solve_apart(
    assets: list[Asset[Any]],
    site: Site,
    terms: Terms,
    effort: Effort,
    earlier: list[AssetPlan] | None = None,
    price: Array | None = None,
) -> Solution:
    """The best plan to within the gap. ``earlier`` plans, and the ``price`` that made them, give a quicker start."""
    blocks = [AssetBlock(asset, site, terms) for asset in assets]
    rows_so_far = np.cumsum([block.count for block in blocks])
    bidders = [_Bidder(block, rows <= _KEPT_SOLVER_ROWS) for block, rows in zip(blocks, rows_so_far, strict=True)]
    master = _Master(Block(formulate_site(site, assets)), len(assets))
    if earlier:
        master.offer(*_stacked([own.recall(plan, site, terms) for own, plan in zip(bidders, earlier, strict=True)]))
    first_price = site.buy * site.hours if price is None else price
    bargain = _bargain(master, bidders, site, terms, effort, first_price)
    if bargain.weights is None:
        return Solution(None, bargain.bound)
    mixes = [own.mix(bargain.weights[:, bundle]) for own, bundle in zip(bidders, master.bundle_of, strict=True)]
    return Solution(_polish(blocks, mixes, site, terms, effort), bargain.bound, bargain.price)
