"""One wear model, two uses: the replay of a plan through the ageing law, and linear prices derived from that law."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, nnls

from codesign.battery.ageing.model import History
from codesign.battery.ageing.rainflow import Cycles, count_cycles
from codesign.battery.circuit import refresh, source
from codesign.battery.thermal import follow_soc
from codesign.constants import HOUR, Array
from codesign.grid.assets.vehicle import SocPlan, Vehicle

LEVELS = np.linspace(0, 1, 11)  # calendar wear is linear between these SOCs
DEPTHS = np.array([0.1, 0.25, 0.45])  # cycle wear grows faster beyond each of these depths
KNEES = np.array([1, 2]) / 3  # and beyond each of these shares of the charger's power


class Replay(NamedTuple):
    """A plan under the full law: damage a second, its cycles, and its history."""

    rates: Array
    cycles: Cycles
    history: History


def replay(vehicle: Vehicle, soc: Array) -> Replay:
    """Temperature, rainflow and calendar ageing along a path. A vehicle that is away drains at an even rate."""
    pack, rows = vehicle.pack, vehicle.rows
    time, air = rows.end[: len(soc)], rows.kelvin[: len(soc)]
    kelvin, _ = follow_soc(pack.electrics(vehicle.health), pack.network, pack.state(soc[0], air[0]), time, soc, air)
    history = History(time, soc, kelvin)
    cycles = history.cycles(repeating=False)
    return Replay(pack.ageing.damage(history, cycles, vehicle.health) / max(time[-1] - time[0], 1.0), cycles, history)


@dataclass(frozen=True, eq=False)
class WearPrices:
    """Money for one vehicle.

    ``level[row, j]`` is for ending a row at ``LEVELS[j]``. ``moved[row, 0]`` is for each unit of SOC charged or
    discharged, and its other columns for each unit beyond a knee; ``heat`` is the same for the calendar wear that the
    current's own heat adds. ``tilt`` is for each unit of SOC about which the drives cycle, and ``depth[k]`` for each
    unit by which a cycle is deeper than ``DEPTHS[k]``. ``per_money`` turns money back into calendar and cycle damage,
    and ``driving`` is what driving adds to each, whatever the plan.
    """

    level: Array
    moved: Array
    heat: Array
    tilt: Array
    depth: Array
    per_money: Array
    discharged: float = 0.0
    driving: tuple[float, float] = (0.0, 0.0)

    def part(self, first: int, last: int) -> "WearPrices":
        """The prices of ``Vehicle.part``."""
        rows = slice(first - 1, last)
        return replace(self, level=self.level[rows], moved=self.moved[rows], heat=self.heat[rows], tilt=self.tilt[rows])

    def money(self, vehicle: Vehicle, path: SocPlan) -> tuple[float, float]:
        """Calendar and cycle wear as the optimiser reckons them."""
        cycles = count_cycles(path.soc)
        deep = cycles.share @ np.maximum(cycles.range[:, None] - DEPTHS, 0) @ self.depth
        stored = self.level[:, 0].sum() + (_filled(path.soc) * np.diff(self.level) / LEVELS[1]).sum()
        amounts = _amounts(vehicle, path)
        flat = self.discharged * path.down.sum() + self.tilt @ path.soc
        return float(stored + (amounts * self.heat).sum()), float(deep + (amounts * self.moved).sum() + flat)

    def slopes(self, around: Array | None) -> Array:
        """Convex calendar prices for each band of SOC.

        Without ``around`` they are the convex envelope, which lies below the true curve and so gives a bound. With it,
        they lie above the curve and touch it at that SOC, so that solving again can only lower the true cost.
        """
        if around is None:
            return self._envelope
        slopes = np.diff(self.level) / LEVELS[1]
        band = np.clip((around / LEVELS[1] - 1e-6).astype(int), 0, len(LEVELS) - 2)[:, None]
        above, below = np.arange(len(LEVELS) - 1) >= band, np.arange(len(LEVELS) - 1) <= band
        right = np.maximum.accumulate(np.where(above, slopes, -np.inf), axis=1)
        left = np.minimum.accumulate(np.where(below, slopes, np.inf)[:, ::-1], axis=1)[:, ::-1]
        return np.where(above, right, left)

    @cached_property
    def _envelope(self) -> Array:
        scale = np.maximum(self.level[:, -1:], 1e-300)
        shapes = np.diff(self.level) / LEVELS[1] / scale
        _, first, which = np.unique(np.round(shapes @ np.sqrt(LEVELS[1:]), 10), return_index=True, return_inverse=True)
        return np.array([isotonic_regression(shape).x for shape in shapes[first]])[which] * scale

    def excess(self, soc: Array) -> float:
        """How far a path's calendar wear lies above the convex envelope."""
        return float((_filled(soc) * (np.diff(self.level) / LEVELS[1] - self.slopes(None))).sum())

    @property
    def convex(self) -> bool:
        """Whether calendar wear needs no approximation."""
        return bool((np.diff(self.level, 2) >= -1e-9 * self.level.max()).all())


def _filled(soc: Array) -> Array:
    return np.clip(soc[:, None] - LEVELS[:-1], 0, LEVELS[1])


def knees(vehicle: Vehicle) -> Array:
    """The SOC moved in each row at each knee."""
    return np.maximum(vehicle.most_up, vehicle.most_down)[:, None] * KNEES


def _amounts(vehicle: Vehicle, path: SocPlan) -> Array:
    moved = (path.up + path.down)[:, None]
    return np.hstack([moved, np.maximum(moved - knees(vehicle)[: len(moved)], 0)])


def flat_prices(vehicle: Vehicle, per_kwh: float) -> WearPrices:
    """One price for each kWh that reaches the grid, and no other wear."""
    rows, discharged = len(vehicle.rows.end), per_kwh * vehicle.kwh * vehicle.depot.discharge_efficiency
    by_power = np.zeros((rows, len(KNEES) + 1))
    return WearPrices(
        np.zeros((rows, len(LEVELS))), by_power, by_power, np.zeros(rows), 0 * DEPTHS, np.zeros((2, 4)), discharged
    )


def _convex_pieces(per_unit: Array) -> Array:
    """A base price and a surcharge beyond each knee, from the mean price at each third of full power."""
    marginal = np.diff(per_unit * np.arange(1, len(per_unit) + 1), prepend=0)
    return np.diff(np.maximum.accumulate(marginal), prepend=0)


class _Typical(NamedTuple):
    """A plan's cycles, as means weighted by throughput."""

    depth: float
    mean: float
    c_rate: float
    kelvin: float


def _typical(before: Replay) -> _Typical:
    cycles = before.cycles
    weights = np.append(cycles.range * cycles.share, 1e-6)
    usual = zip(
        (cycles.range, cycles.mean, cycles.c_rate, cycles.kelvin),
        (0.3, 0.5, 0.2, before.history.kelvin[0]),
        strict=True,
    )
    return _Typical(*(float(np.average(np.append(values, value), weights=weights)) for values, value in usual))


def _depth_prices(vehicle: Vehicle, cycles: Cycles, usual: _Typical, worth: Array, counted: float) -> Array:
    """A price for throughput and one for each of ``DEPTHS``, that fit a plan's cycles and, weakly, all others.

    ``counted`` is what the prices on power already charge for each unit of throughput.
    """
    law, grid, throughput = vehicle.pack.ageing.per_throughput, np.linspace(0.05, 0.8, 16), cycles.range * cycles.share
    known = worth @ law(cycles.range, cycles.mean, cycles.c_rate, cycles.kelvin, vehicle.health)
    others = worth @ law(grid, np.clip(usual.mean, grid / 2, 1 - grid / 2), usual.c_rate, usual.kelvin, vehicle.health)
    trust = np.sqrt(np.append(throughput, np.full(len(grid), 0.05 * (throughput.sum() + 0.1) / len(grid))))
    basis = np.maximum(1 - np.append(0, DEPTHS) / np.maximum(np.append(cycles.range, grid), 1e-9)[:, None], 0)
    fitted = nnls(basis * trust[:, None], (np.append(known, others) - counted) * trust)[0]
    fitted[1:][fitted[1:] < 0.02 * fitted.sum()] = 0
    modelled = throughput @ basis[: len(throughput)] @ fitted
    return fitted * np.clip(throughput @ (known - counted) / modelled, 0.5, 2) if modelled > 0 else fitted


def _heat_prices(vehicle: Vehicle, before: Replay, usual: _Typical, worth: Array, rates: Array) -> Array:
    """The calendar wear that a unit of SOC moved at each C-rate adds, by warming the pack."""
    pack = vehicle.pack
    circuit, state = pack.electrics(vehicle.health), pack.state(usual.mean, usual.kelvin)
    refresh(circuit, state)
    cell = source(circuit, state, 0.0, 1800.0)
    joules = (cell.resistance - cell.sag) * circuit.charge**2 * rates / HOUR * pack.cells
    hotter = before.history._replace(kelvin=before.history.kelvin + 1)
    per_kelvin = worth @ (pack.ageing.calendar(hotter)[:, -1] / max(np.ptp(hotter.time), 1.0) - before.rates[::2])
    return joules * per_kelvin * (1 / pack.network.inner + 1 / pack.network.outer)


def law_prices(vehicle: Vehicle, before: Replay, worth: Array, path: SocPlan) -> WearPrices:
    """Prices from the cell's law, fitted around an earlier plan. ``worth`` is the money in a unit of each damage."""
    ageing, rows, depot, usual = vehicle.pack.ageing, vehicle.rows, vehicle.depot, _typical(before)

    def cycle_price(**changes: Any) -> Array:
        return worth[1::2] @ ageing.per_throughput(*usual._replace(**changes), vehicle.health)

    air = np.unique(np.round(rows.kelvin), return_inverse=True)[1]
    airs = np.bincount(air, rows.kelvin) / np.bincount(air)
    stored = np.tensordot(worth[::2], ageing.storage_rate(LEVELS, airs), 1)
    level = stored[air] * (rows.hours + np.append(rows.hours[1:], 0))[:, None] * HOUR / 2

    fastest = max(vehicle.charge_kw * depot.charge_efficiency, vehicle.discharge_kw / depot.discharge_efficiency)
    rates = fastest / vehicle.kwh * np.append(KNEES, 1)
    by_power = _convex_pieces(cycle_price(c_rate=rates) / 2) * np.append(0, KNEES > 0)
    counted = (_amounts(vehicle, path) @ by_power).sum() / max(before.cycles.range @ before.cycles.share, 1e-6)
    by_depth = _depth_prices(vehicle, before.cycles, usual, worth[1::2], counted)
    by_air = cycle_price(kelvin=usual.kelvin + np.append(airs - rows.kelvin[: len(path.soc)].mean(), 0))
    warmth = (by_air[:-1] / by_air[-1])[air] if by_air[-1] else np.ones(len(air))
    moved = np.outer(warmth, by_power + np.append(by_depth[0] / 2, 0 * KNEES))
    heat = _convex_pieces(_heat_prices(vehicle, before, usual, worth[::2], rates))

    driven = np.abs(np.append(0, rows.drive[1:]))
    beside = (driven + np.append(driven[1:], 0)) / 2  # a drive and its recharge make a cycle about these two SOCs
    tilt = beside * np.diff(cycle_price(mean=usual.mean + np.array([-0.03, 0.09])))[0] / 0.12
    as_before = tilt.sum() * np.average(path.soc, weights=beside[: len(path.soc)] + 1e-12)
    driving = heat[0] / rates[0] * driven**2 @ (1 / np.maximum(rows.hours, 0.25)), driven @ moved[:, 0] - as_before

    per_money = np.zeros((2, 4))
    directions = ageing.storage_rate(np.array([usual.mean]), airs[:1]), ageing.per_throughput(*usual, vehicle.health)
    for kind, direction in enumerate(map(np.ravel, directions)):
        per_money[kind, kind::2] = direction / max(worth[kind::2] @ direction, 1e-300)
    prices = WearPrices(level, moved, np.tile(heat, (len(air), 1)), tilt, by_depth[1:], per_money, driving=driving)
    # Straight lines between SOCs overstate a convex curve, so match the earlier plan's calendar wear.
    done = len(path.soc)
    modelled = prices.part(1, done).money(vehicle, path)[0] + driving[0] * done / len(air)
    scale = worth[::2] @ before.rates[::2] * np.ptp(before.history.time) / modelled if modelled > 0 else 1.0
    return replace(prices, level=level * scale, heat=prices.heat * scale, driving=(driving[0] * scale, driving[1]))
