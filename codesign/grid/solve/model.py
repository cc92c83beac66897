"""Vehicles and a site, put into the formulation and solved together."""

from typing import Any, NamedTuple

import numpy as np

from codesign.constants import Array
from codesign.grid.assets.vehicle import TINY, SocPlan, Vehicle
from codesign.grid.site import Site
from codesign.grid.solve.formulation import site_step, vehicle_row
from codesign.grid.solve.stamp import Program, Solver, Stamp, join
from codesign.grid.spec import HighsOptions
from codesign.grid.wear import WearPrices, knees

_TIE_BREAK = 1e-6  # money a kWh, so that no energy moves for nothing
_MOST_INTEGER_ROWS = 250
_MOST_DIVES = 400


class Terms(NamedTuple):
    """How to plan: whether export is allowed, the price of a missing kWh, HiGHS's limits, and the time to stop.

    ``bases`` remembers an optimal basis for each size of program, from which the next of that size starts.
    """

    export: bool
    penalty: float
    highs: HighsOptions
    deadline: float = np.inf
    bases: dict[tuple[int, int], Any] | None = None


class Solution(NamedTuple):
    """A plan, if one was found in time, and a proven lower bound on ``objective``, and any price on the connection."""

    paths: list[SocPlan] | None
    bound: float
    price: Array | None = None


def penalty_for(vehicles: list[Vehicle], site: Site) -> float:
    """A price for a missing kWh that no saving can outweigh."""
    wear = max(vehicle.pack_price / vehicle.kwh for vehicle in vehicles) / 200
    return 20 * float(np.abs(site.buy).max() + site.demand.sum() / site.hours.min() + wear + 0.1)


class Penalties(NamedTuple):
    """Money for each unit of SOC, by row: short at a departure, below the rest of the floor, and driven on empty."""

    short: Array
    low: Array
    rescue: Array


def shortfall_prices(vehicle: Vehicle, penalty: float) -> Penalties:
    """A vehicle's penalties, given the price of a kWh that is missing at a departure.

    Driving on empty is dearer than all later shortfalls together, or a plan would take it as a source of energy. Where
    a vehicle returns fuller than it left, ``rescue`` is instead a small price on what a full battery cannot hold.
    """
    rows = vehicle.rows
    short, low = 1.0 * rows.due, np.where(rows.pinned, 0.3, 0.2)
    later = np.cumsum((np.maximum(short, low) * (rows.floor > 0) + 0.1 * (rows.drive > 0))[::-1])[::-1]
    rescue = np.where(rows.drive > 0, 10 + later, -0.1)
    rescue[0] = 0
    return Penalties(*(penalty * vehicle.kwh * weights for weights in (short, low, rescue)))


def shortfall_cost(vehicle: Vehicle, penalty: float, path: SocPlan) -> float:
    """What the optimiser charges one vehicle's plan for all that it leaves undone."""
    prices, rows = shortfall_prices(vehicle, penalty), vehicle.rows
    short, below = (np.maximum(level - path.soc - TINY, 0) for level in (rows.target * rows.due, rows.floor))
    return float(prices.short @ short + prices.low @ (below - short) + prices.rescue @ vehicle.rescued(path))


def own_cost(vehicle: Vehicle, wear: WearPrices, penalty: float, path: SocPlan) -> float:
    """A plan's wear and shortfalls as the optimiser prices them, worked out from the plan alone."""
    return vehicle.count * (sum(wear.money(vehicle, path)) + shortfall_cost(vehicle, penalty, path))


def objective(
    vehicles: list[Vehicle], prices: list[WearPrices], site: Site, penalty: float, paths: list[SocPlan]
) -> float:
    """What the optimiser minimises."""
    bill = site.bill(np.sum([v.load(path, site) for v, path in zip(vehicles, paths, strict=True)], axis=0))
    return sum(bill) + sum(
        own_cost(v, wear, penalty, path) for v, wear, path in zip(vehicles, prices, paths, strict=True)
    )


def least_moves(vehicle: Vehicle) -> tuple[Array, Array]:
    """The SOC that each row charges and discharges at the charger's least power."""
    depot = vehicle.depot
    amount = vehicle.rows.hours * depot.min_power_kw / vehicle.kwh
    return amount * depot.charge_efficiency, amount / depot.discharge_efficiency


class Block:
    """One vehicle's part of the program."""

    def __init__(self, vehicle: Vehicle, wear: WearPrices, terms: Terms, switches: bool = False) -> None:
        self.vehicle, self.wear = vehicle, wear
        rows, depths = vehicle.rows, tuple(np.flatnonzero(wear.depth).tolist())
        self.stamp: Stamp = vehicle_row(bool(wear.level.any() or wear.moved.any()), depths, switches)
        count = len(rows.end)
        ends = np.zeros(count)
        ends[0], ends[-1] = -0.5, 0.5  # with these, falls become half of all movement: the residue's half cycles
        moved = wear.moved + wear.heat
        base = moved[:, 0] + _TIE_BREAK * vehicle.kwh
        free = np.maximum(vehicle.cap, np.maximum(rows.arrived, vehicle.greedy(rows.target).soc))
        # A pinned row may end as high as doing nothing would, or above its pin by one step at the least power.
        idle = vehicle.greedy(0 * free).soc
        short, low, rescue = shortfall_prices(vehicle, terms.penalty)
        least_up, least_down = least_moves(vehicle)
        self.constant = vehicle.count * wear.level[:, 0].sum()
        program = self.stamp.repeat(
            count,
            most_up=vehicle.most_up,
            most_down=vehicle.most_down * terms.export,
            least_up=least_up,
            least_down=least_down,
            ceiling=np.where(rows.pinned, np.minimum(np.maximum(rows.floor + least_up.max(), idle), 1), free),
            floor=rows.floor,
            due=rows.target * rows.due,
            drive=rows.drive,
            taper=vehicle.taper,
            taper_limit=vehicle.most_up + vehicle.taper * vehicle.depot.taper_from_pct / 100,
            rescue_low=np.minimum(rows.drive, 0) * (rescue != 0),
            rescue_high=np.maximum(rows.drive, 0),
            up_price=base,
            down_price=base + wear.discharged,
            soc_price=ends * wear.depth.sum() + wear.tilt,
            short_price=short,
            low_price=low,
            rescue_price=rescue,
            band_price=wear.slopes(None),
            knee=knees(vehicle),
            fast_price=moved[:, 1:],
            fall_price=np.outer(np.arange(count) > 0, wear.depth),
            slack_price=np.outer(ends, wear.depth),
        )
        self.program = program._replace(cost=program.cost * vehicle.count)
        self.up, self.down, self.soc = (self.at(name) for name in ("up", "down", "soc"))

    def at(self, name: str) -> Array:
        """The places of one variable, row by row."""
        return np.arange(len(self.vehicle.rows.end)) * self.stamp.width + self.stamp.columns[name]

    def cost_around(self, soc: Array) -> Array:
        """The objective with calendar wear made convex from above, around a path."""
        cost = self.program.cost.copy()
        if "band[0]" in self.stamp.columns:
            slopes = self.wear.slopes(soc)
            cost[self.at("band[0]")[:, None] + np.arange(slopes.shape[1])] = slopes * self.vehicle.count
        return cost

    def draw(self, site: Site) -> tuple[Array, Array, Array]:
        """The steps, variables and factors by which this vehicle's plan becomes the site's kW."""
        vehicle = self.vehicle
        plugged = vehicle.rows.step >= 0
        step = vehicle.rows.step[plugged]
        kw = vehicle.count * vehicle.kwh / site.hours[step]
        factors = np.append(kw / vehicle.depot.charge_efficiency, -kw * vehicle.depot.discharge_efficiency)
        return np.tile(step, 2), np.append(self.up[plugged], self.down[plugged]), factors

    def path(self, x: Array) -> SocPlan:
        """The plan in a solution."""
        up, down = (np.where(x[at] > TINY / 100, x[at], 0.0) for at in (self.up, self.down))
        return SocPlan(up, down, np.clip(x[self.soc], 0, 1))

    def faults(self, path: SocPlan) -> tuple[Array, Array, Array, Array]:
        """Rows that must stop charging or discharging, and rows that charge or discharge too gently."""
        vehicle, (least_up, least_down) = self.vehicle, least_moves(self.vehicle)
        up, down = path.up > TINY, path.down > TINY
        stop_up = up & ((down & (path.up < path.down)) | (path.soc > vehicle.cap + TINY))
        reserve = np.minimum(vehicle.depot.reserve_soc_pct / 100, vehicle.cap)
        stop_down = down & ((up & (path.up >= path.down)) | (path.soc < reserve - TINY))
        fine = ~stop_up & ~stop_down
        return (
            stop_up,
            stop_down,
            fine & up & (path.up < least_up - TINY),
            fine & down & (path.down < least_down - TINY),
        )


def site_program(vehicles: list[Vehicle], site: Site) -> Program:
    """The site's part of the program."""
    most = sum(v.count * max(v.charge_kw, v.discharge_kw) for v in vehicles)
    same = np.append(False, np.diff(site.month) == 0)
    totals = np.bincount(site.month - site.month[0], site.demand)[site.month - site.month[0]]
    return site_step().repeat(
        len(site.buy),
        import_limit=np.minimum(site.import_limit, np.abs(site.base) + most),
        export_limit=np.minimum(site.export_limit, np.abs(site.base) + site.solar + most),
        base=site.base,
        sunshine=site.solar,
        fleet_most=most,
        same_month=same,
        peak_so_far=site.peak * (site.month == site.month[0]),
        buy=site.buy * site.hours,
        sell=site.sell * site.hours,
        peak_price=np.where(np.append(same[1:], False), 0, totals),
    )


class Joint:
    """Some vehicles and their site as one program."""

    def __init__(
        self, vehicles: list[Vehicle], prices: list[WearPrices], site: Site, terms: Terms, switches: bool = False
    ) -> None:
        self.blocks = [Block(v, wear, terms, switches) for v, wear in zip(vehicles, prices, strict=True)]
        self.terms, self.site = terms, site
        program = join([site_program(vehicles, site), *(block.program for block in self.blocks)])
        self.starts = np.cumsum([len(site.buy) * site_step().width, *(len(b.program.cost) for b in self.blocks)])
        entries = [program[:3]]
        for block, start in zip(self.blocks, self.starts, strict=False):
            step, column, factor = block.draw(site)
            entries.append((step * site_step().height + site_step().rows["link"], column + start, -factor))
        row, column, entry = map(np.concatenate, zip(*entries, strict=True))
        self.program = program._replace(row=row, column=column, entry=entry)
        self.constant = sum(block.constant for block in self.blocks)
        limits = {"mip_rel_gap": 0.0, "mip_max_nodes": terms.highs.node_limit} if switches else {}
        self.solver = Solver(self.program, terms.deadline, **limits)

    def solve(self) -> list[SocPlan] | None:
        """The optimum under the present costs and bounds."""
        if (x := self.solver.solve()) is None:
            return None
        return [block.path(x[start:]) for block, start in zip(self.blocks, self.starts, strict=False)]

    def around(self, paths: list[SocPlan]) -> None:
        """Price calendar wear from above, around these plans."""
        costs = [block.cost_around(path.soc) for block, path in zip(self.blocks, paths, strict=True)]
        self.solver.set_cost(np.concatenate([self.program.cost[: self.starts[0]], *costs]))

    def _settled(self, paths: list[SocPlan], upper: Array, eager: bool) -> tuple[Array, Array, Array]:
        """The variables to stop, those to lift to their least power, and that least for each of them.

        One that runs too gently is lifted if it is over halfway there, or if ``eager``.
        """
        stopped, lifted, floors = [], [], []
        for block, start, path in zip(self.blocks, self.starts, paths, strict=False):
            stop_up, stop_down, gentle_up, gentle_down = block.faults(path)
            least_up, least_down = least_moves(block.vehicle)
            for at, amount, least, stop, gentle in (
                (block.up + start, path.up, least_up, stop_up, gentle_up),
                (block.down + start, path.down, least_down, stop_down, gentle_down),
            ):
                lift = gentle & (least <= upper[at]) & ((amount >= least / 2) | eager)
                stopped.append(at[stop | (gentle & ~lift)])
                lifted.append(at[lift])
                floors.append(least[lift])
        return np.concatenate(stopped), np.concatenate(lifted), np.concatenate(floors)

    def dive(self, paths: list[SocPlan]) -> list[SocPlan] | None:
        """Settle each faulty row one way and solve again, until the plan is one that a charger can run."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()

        def bounded(columns: Array, low: Array | float, high: Array | float) -> list[SocPlan] | None:
            lower[columns], upper[columns] = low, high
            self.solver.set_bounds(columns, lower[columns], upper[columns])
            return self.solve()

        for attempt in range(_MOST_DIVES):
            off, on, least = self._settled(paths, upper, eager=attempt >= 2)
            if not len(off) and not len(on):
                return paths
            upper[off] = lower[off] = 0
            changed = np.append(off, on)
            solved = bounded(changed, np.append(lower[off], least), upper[changed])
            while solved is None and len(on) > 1:  # they cannot all run, so half wait for a later round
                on, waiting = np.array_split(on, 2)
                solved = bounded(waiting, 0, upper[waiting])
            if solved is None and len(on):
                solved = bounded(on, 0, 0)
            if solved is None:  # a row that was lifted earlier relied on one that has now stopped
                earlier = np.flatnonzero(lower > self.program.lower)
                solved = bounded(earlier, 0, upper[earlier])
            if solved is None:
                return None
            paths = solved
        return None


def solve_together(
    vehicles: list[Vehicle], prices: list[WearPrices], site: Site, terms: Terms, start: list[SocPlan] | None = None
) -> Solution:
    """The best plan for these wear prices. With ``start``, only improve on that plan, and prove nothing."""
    joint = Joint(vehicles, prices, site, terms)
    bound, paths = 0.0 if start else joint.program.crude_bound() + joint.constant, start
    if paths is None:
        size, bases = (
            (len(joint.program.cost), len(joint.program.row_lower)),
            {} if terms.bases is None else terms.bases,
        )
        if size in bases:
            joint.solver.highs.setBasis(bases[size])
        if (paths := joint.solve()) is None:
            return Solution(None, bound)
        bound, bases[size] = joint.solver.bound + joint.constant, joint.solver.highs.getBasis()
    relaxed: list[SocPlan] = paths
    for attempt in range(3):
        excess = sum(v.count * wear.excess(path.soc) for v, wear, path in zip(vehicles, prices, relaxed, strict=True))
        if excess <= terms.highs.gap_pct / 100 * abs(bound) / 8 and not (start and attempt == 0):
            break
        joint.around(relaxed)
        before, relaxed = relaxed, joint.solve() or relaxed
        if all(np.abs(new.soc - old.soc).mean() < 0.005 for new, old in zip(relaxed, before, strict=True)):
            break
    paths = joint.dive(relaxed)
    small = sum(len(v.rows.end) for v in vehicles) <= _MOST_INTEGER_ROWS and terms.highs.node_limit and start is None
    if paths is relaxed or not small:
        return Solution(paths, bound)
    best, linear = (objective(vehicles, prices, site, terms.penalty, p) if p else np.inf for p in (paths, relaxed))
    if best - linear > terms.highs.gap_pct / 100 * abs(linear) / 25:
        exact = Joint(vehicles, prices, site, terms, switches=True)
        exact.around(relaxed)
        found = exact.solve()
        if found and all(wear.convex for wear in prices):
            bound = max(bound, exact.solver.bound + exact.constant)
        if found and (found := exact.dive(found)) and objective(vehicles, prices, site, terms.penalty, found) < best:
            paths = found
    return Solution(paths, bound)
