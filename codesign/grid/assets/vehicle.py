"""A vehicle as the scheduler sees it: a row for each plugged-in step and for each absence."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from codesign.battery.pack import Pack
from codesign.constants import HOUR, Array
from codesign.errors import Infeasible
from codesign.files.series import Climate
from codesign.grid.sessions import Sessions
from codesign.grid.site import Site
from codesign.grid.spec import DepotSpec
from codesign.jit import kernel

TINY = 1e-7  # of SOC
TAPER_DEPTH = 0.9  # at full, charging power has fallen by this share


class Rows(NamedTuple):
    """Row 0 takes no time and holds the first SOC. ``step`` is the site's step, or -1 when away.

    ``drive`` is the SOC driven off; ``target`` the SOC due at the end of the stay, ``arrived`` that expected at its
    start; ``due`` marks a departure and ``pinned`` a row that must end at ``floor`` exactly.
    """

    end: Array
    hours: Array
    step: Array
    drive: Array
    target: Array
    arrived: Array
    due: Array
    kelvin: Array
    floor: Array
    pinned: Array


class SocPlan(NamedTuple):
    """One vehicle's plan: the SOC that each row charges and discharges, and the SOC at its end."""

    up: Array
    down: Array
    soc: Array


@kernel
def _greedy(
    step: Array,
    drive: Array,
    goal: Array,
    most: Array,
    taper: Array,
    knee: float,
    top: Array,
    room: Array,
    out: SocPlan,
) -> None:
    soc = 0.0
    for i in range(len(step)):
        soc = min(max(soc - drive[i], 0.0), top[i])
        up = max(min(goal[i] - soc, most[i], (most[i] - taper[i] * (soc - knee)) / (1 + taper[i])), 0.0)
        if len(room) and step[i] >= 0:
            up = min(up, max(room[step[i]], 0.0))
            room[step[i]] -= up
        soc += up
        out.up[i], out.soc[i] = up, soc


@dataclass(frozen=True, eq=False)
class Vehicle:
    """``count`` like vehicles that follow one plan. ``pack_price`` is what replacing one's pack costs today."""

    name: str
    count: int
    pack: Pack
    depot: DepotSpec
    health: float
    kwh: float
    pack_price: float
    charger_kw: float
    charge_kw: float
    discharge_kw: float
    rows: Rows

    @property
    def most_up(self) -> Array:
        """The SOC that each row can charge, before the taper."""
        return (self.rows.step >= 0) * self.rows.hours * self.charge_kw * self.depot.charge_efficiency / self.kwh

    @property
    def most_down(self) -> Array:
        """The SOC that each row can discharge."""
        return (self.rows.step >= 0) * self.rows.hours * self.discharge_kw / self.depot.discharge_efficiency / self.kwh

    @property
    def taper(self) -> Array:
        """How much less a row can charge for each unit of SOC that it ends above the knee."""
        above = 1 - self.depot.taper_from_pct / 100
        return self.most_up * (TAPER_DEPTH / above if above else 0.0)

    @property
    def cap(self) -> Array:
        """The SOC above which each row may not charge."""
        return np.maximum(self.depot.max_soc_pct / 100, self.rows.target)

    def grid_kwh(self, path: SocPlan) -> Array:
        """What one vehicle draws in each row."""
        return self.kwh * (path.up / self.depot.charge_efficiency - path.down * self.depot.discharge_efficiency)

    def rescued(self, path: SocPlan) -> Array:
        """The SOC in each row that was driven on an empty battery, or (negative) that a full one could not hold."""
        unexplained = np.diff(path.soc, prepend=0) - path.up + path.down + self.rows.drive
        return np.where(np.abs(unexplained) > TINY, unexplained, 0.0)

    def load(self, path: SocPlan, site: Site) -> Array:
        """The power of all ``count`` vehicles in each of the site's steps."""
        return self.count * np.bincount(self.rows.step + 1, self.grid_kwh(path), len(site.buy) + 1)[1:] / site.hours

    def greedy(self, target: Array, headroom_kwh: Array | None = None, least: Array | None = None) -> SocPlan:
        """Charge at once towards ``target``, within what the site has left. No row starts above ``least``."""
        rows, depot, count = self.rows, self.depot, len(target)
        room = np.empty(0) if headroom_kwh is None else headroom_kwh * depot.charge_efficiency / self.kwh / self.count
        path, tops = SocPlan(*np.zeros((3, count))), np.ones(count) if least is None else least
        _greedy(rows.step, rows.drive, target, self.most_up, self.taper, depot.taper_from_pct / 100, tops, room, path)
        return path

    def part(self, first: int, last: int, soc: float, step: int) -> "Vehicle":
        """Rows ``first`` to ``last``, starting from this SOC, on a site that starts at ``step``."""
        rows = Rows(*(column[first - 1 : last].copy() for column in self.rows))
        rows.step[rows.step >= 0] -= step
        rows.hours[0], rows.step[0], rows.drive[0], rows.due[0], rows.floor[0] = 0, -1, -soc, False, 0
        rows.pinned[0] = False
        return replace(self, rows=rows)


def _rows(stays: Sessions, edges: Array, climate: Climate) -> Rows:
    inner = edges[(edges > stays.arrival[0]) & (edges < stays.departure[-1])]
    inner = inner[inner < stays.departure[np.searchsorted(stays.arrival, inner, side="right") - 1]]
    end = np.unique(np.concatenate([inner, stays.arrival, stays.departure]))
    end = np.sort(np.append(end, stays.arrival[1:][stays.arrival[1:] == stays.departure[:-1]]))
    start = np.append(end[0], end[:-1])
    stay = np.searchsorted(stays.arrival, start, side="right") - 1
    away = (start >= stays.departure[stay]) | (start == end)
    stay = np.cumsum(away) - 1  # an absence belongs to the stay that it leads to
    drove = np.append(0, stays.soc_departure[:-1]) - stays.soc_arrival
    last = np.append(away[1:], True)
    return Rows(
        end=end,
        hours=(end - start) / HOUR,
        step=np.where(away, -1, np.searchsorted(edges, start, side="right") - 1),
        drive=np.where(away, drove[stay], 0.0),
        target=stays.soc_departure[stay],
        arrived=stays.soc_arrival[stay],
        due=last & stays.departs[stay],
        kelvin=climate.at((start + end) / 2),
        floor=np.where(last, stays.soc_departure[stay], 0.0),
        pinned=np.zeros(len(end), bool),
    )


def make_vehicle(
    stays: Sessions, count: int, pack: Pack, depot: DepotSpec, edges: Array, climate: Climate, health: float
) -> Vehicle:
    """A vehicle on the site's steps.

    Its reserve rises from a low arrival at full power. Its last row is pinned where charging on arrival would end, so
    that no plan gains by emptying the battery.
    """
    size = (stays.capacity_kwh or pack.energy_kwh) / pack.energy_kwh
    cell, circuit = pack.cell, pack.electrics()
    kw_per_amp = size * pack.cells * cell.nominal_voltage_v / 1e3
    charger_kw = charge_kw = stays.charger_kw or depot.charger_kw
    discharge_kw = charge_kw if depot.discharge_kw is None else depot.discharge_kw
    charge_kw = min(charge_kw, min(circuit.current_in, circuit.current_cap) * kw_per_amp / depot.charge_efficiency)
    discharge_kw = min(
        discharge_kw, min(circuit.current_out, circuit.current_cap) * kw_per_amp * depot.discharge_efficiency
    )
    if depot.min_power_kw > charge_kw:
        raise Infeasible(f"{stays.name} charges at {charge_kw:.4g} kW at most, which is below depot.min_power_kw")
    rows = _rows(stays, edges, climate)
    kwh = size * pack.energy_kwh * health
    vehicle = Vehicle(
        stays.name, count, pack, depot, health, kwh, size * pack.price, charger_kw, charge_kw, discharge_kw, rows
    )
    reserve = np.minimum(depot.reserve_soc_pct / 100, vehicle.cap)
    promptly = vehicle.greedy(np.maximum(rows.target, reserve)).soc
    from_arrival = replace(vehicle, rows=rows._replace(drive=np.where(rows.step < 0, -1.0, 0.0)))
    rising = from_arrival.greedy(reserve, least=np.where(rows.step < 0, np.minimum(rows.arrived, promptly), 1.0)).soc
    rows.floor[:] = np.maximum(rows.floor, np.where(rows.step < 0, 0.0, np.minimum(rising, reserve)))
    rows.floor[-1], rows.pinned[-1] = max(promptly[-1], rows.floor[-1]), True
    return vehicle


def uncontrolled(vehicles: list[Vehicle], site: Site) -> list[SocPlan]:
    """Each vehicle charges on arrival to the SOC due. Where the connection is short, earlier ones come first."""
    left, paths = site.headroom, []
    for vehicle in vehicles:
        target = np.maximum(vehicle.rows.target, np.minimum(vehicle.depot.reserve_soc_pct / 100, vehicle.cap))
        paths.append(vehicle.greedy(target, left * site.hours))
        left = left - vehicle.load(paths[-1], site)
    return paths
