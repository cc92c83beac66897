"""The scheduling model in Pyomo: one row of a vehicle, and one step of the site.

Each is written once, with mutable parameters for all of its data, and ``Stamp`` repeats it over the horizon. A variable
named ``before_x`` stands for ``x`` in the row before. A vehicle's amounts are shares of its capacity.
"""

import threading
from collections.abc import Callable, Iterable
from functools import cache, wraps

import pyomo.core as pyo

from codesign.grid.solve.stamp import Stamp
from codesign.grid.wear import DEPTHS, KNEES, LEVELS

_BUILDING = threading.Lock()


def _once(build: Callable[..., Stamp]) -> Callable[..., Stamp]:
    """Build each model once, and one at a time, since Pyomo is not made for threads."""
    cached = cache(build)

    @wraps(build)
    def guarded(*shape: object) -> Stamp:
        with _BUILDING:
            return cached(*shape)

    return guarded


def _data(model: pyo.ConcreteModel, names: str, over: Iterable[int] | None = None) -> None:
    for name in names.split():
        index = [] if over is None else [list(over)]
        model.add_component(name, pyo.Param(*index, initialize=0.0, mutable=True, within=pyo.Reals))


def _energy(m: pyo.ConcreteModel) -> pyo.Expression:
    """SOC carries over, less what is driven.

    Three slacks keep every problem feasible, at high prices: ``short`` of the SOC due at a departure, ``low`` against
    the rest of the floor (the reserve, or the horizon's end), and ``rescue`` for driving on an empty battery.
    """
    _data(m, "most_up most_down ceiling floor due drive taper taper_limit rescue_low rescue_high")
    _data(m, "up_price down_price soc_price short_price low_price rescue_price")
    m.up, m.down = pyo.Var(bounds=(0, m.most_up)), pyo.Var(bounds=(0, m.most_down))
    m.soc, m.before_soc = pyo.Var(bounds=(0, m.ceiling)), pyo.Var()
    m.short, m.low = pyo.Var(bounds=(0, m.due)), pyo.Var(bounds=(0, m.floor - m.due))
    m.rescue = pyo.Var(bounds=(m.rescue_low, m.rescue_high))
    m.carry = pyo.Constraint(expr=m.soc - m.before_soc - m.up + m.down - m.rescue == -m.drive)
    m.enough = pyo.Constraint(expr=m.soc + m.short + m.low >= m.floor)
    m.near_full = pyo.Constraint(expr=m.up + m.taper * m.soc <= m.taper_limit)
    trade = m.up_price * m.up + m.down_price * m.down + m.soc_price * m.soc
    return trade + m.short_price * m.short + m.low_price * m.low + m.rescue_price * m.rescue


def _calendar_wear(m: pyo.ConcreteModel) -> pyo.Expression:
    """SOC fills bands, each dearer than the one below."""
    bands = range(len(LEVELS) - 1)
    _data(m, "band_price", bands)
    m.band = pyo.Var(bands, bounds=(0, float(LEVELS[1])))
    m.stacked = pyo.Constraint(expr=m.soc == sum(m.band.values()))
    return sum(m.band_price[j] * m.band[j] for j in bands)


def _power_wear(m: pyo.ConcreteModel) -> pyo.Expression:
    """What moves beyond each knee of power pays a surcharge."""
    knees = range(len(KNEES))
    _data(m, "knee fast_price", knees)
    m.fast = pyo.Var(knees, bounds=lambda m, k: (0, m.most_up + m.most_down))
    m.beyond_knee = pyo.Constraint(knees, rule=lambda m, k: m.up + m.down - m.fast[k] <= m.knee[k])
    return sum(m.fast_price[k] * m.fast[k] for k in knees)


def _depth_wear(m: pyo.ConcreteModel, depths: tuple[int, ...]) -> pyo.Expression:
    """Rainflow, exactly: the least total fall of SOC plus a slack in [0, δ] is the cycles' total depth beyond δ."""
    _data(m, "fall_price slack_price", depths)
    m.slack = pyo.Var(depths, bounds=lambda m, k: (0, float(DEPTHS[k])))
    m.before_slack, m.fall = pyo.Var(depths), pyo.Var(depths, bounds=(0, 2))
    m.falls = pyo.Constraint(
        depths, rule=lambda m, k: m.fall[k] >= m.before_soc + m.before_slack[k] - m.soc - m.slack[k]
    )
    return sum(m.fall_price[k] * m.fall[k] + m.slack_price[k] * m.slack[k] for k in depths)


def _switches(m: pyo.ConcreteModel) -> None:
    """A charger runs one way at a time, at no less than its least power."""
    _data(m, "least_up least_down")
    m.charging, m.discharging = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    m.one_way = pyo.Constraint(expr=m.charging + m.discharging <= 1)
    m.up_most = pyo.Constraint(expr=m.up <= m.most_up * m.charging)
    m.up_least = pyo.Constraint(expr=m.up >= m.least_up * m.charging)
    m.down_most = pyo.Constraint(expr=m.down <= m.most_down * m.discharging)
    m.down_least = pyo.Constraint(expr=m.down >= m.least_down * m.discharging)


@_once
def vehicle_row(wear: bool, depths: tuple[int, ...], switches: bool) -> Stamp:
    """One row of one vehicle, with only the families of constraints that it needs."""
    m = pyo.ConcreteModel()
    cost = _energy(m)
    if wear:
        cost += _calendar_wear(m) + _power_wear(m)
    if depths:
        cost += _depth_wear(m, depths)
    if switches:
        _switches(m)
    m.cost = pyo.Objective(expr=cost)
    return Stamp(m)


@_once
def site_step() -> Stamp:
    """One step of the site, in kW. ``link`` is where the vehicles' power is added in."""
    m = pyo.ConcreteModel()
    _data(m, "import_limit export_limit base sunshine fleet_most same_month peak_so_far buy sell peak_price")
    m.bought, m.sold = pyo.Var(bounds=(0, m.import_limit)), pyo.Var(bounds=(0, m.export_limit))
    m.solar, m.fleet = pyo.Var(bounds=(0, m.sunshine)), pyo.Var(bounds=(-m.fleet_most, m.fleet_most))
    m.peak, m.before_peak = pyo.Var(bounds=(m.peak_so_far, 1e7)), pyo.Var()
    m.link = pyo.Constraint(expr=m.fleet == 0)
    m.balance = pyo.Constraint(expr=m.bought - m.sold + m.solar - m.fleet == m.base)
    m.above_import = pyo.Constraint(expr=m.peak >= m.bought)
    m.month_peak = pyo.Constraint(expr=m.peak >= m.same_month * m.before_peak)
    m.cost = pyo.Objective(expr=m.buy * m.bought - m.sell * m.sold + m.peak_price * m.peak)
    return Stamp(m)
