"""Where another concept becomes the cheapest: the break-even value of each main price, and a map over two keys.

Each concept keeps the design that was cheapest at the problem's own values. Sized afresh for other values, it might
cost less. A design that breaks a constraint at some value, or cannot do its duty there, has no cost there.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypedDict

import numpy as np

from codesign.battery.ageing.interval import LifeRange
from codesign.battery.finance import Finance
from codesign.lifetime.depot_price import pays_flat_price
from codesign.lifetime.reuse import costing_keys
from codesign.problem.concepts import with_design
from codesign.problem.crossover import DEPOT_FEE, DEPOT_PRICE_SCALE, DEPOT_PRICES, FLAT_DEPOT_PRICE, MAIN_PRICES, Span
from codesign.problem.problem import Problem, field_of, value_of
from codesign.search.space import is_whole
from codesign.search.trial import TrialRecord, try_design

Costs = dict[str, float]  # per km, by concept; infinite where a design is infeasible

_SPREAD = 0.5  # of a key's own value, unless it is a main price: its range to either side
_PRICED_LEVELS = 5  # along a map's key that only prices a life
_SIMULATED_LEVELS = 3  # along one for which each life is simulated again
_TIE = 1e-5  # costs that differ by less than this share are equal
_NARROWEST_BRACKET = 1e-3  # a share of the range
_INTERPOLATIONS = 3  # a bracket that outlasts so many holds a jump in cost, and is halved from then on


class Change(TypedDict):
    """A value at which the cheapest concept changes. None stands for no feasible one."""

    value: float
    below: str | None
    above: str | None


class BreakEven(TypedDict):
    """The cheapest concept along one key's range, with all other keys at the problem's own values."""

    key: str
    range: Span
    now: float | None  # None where the key is unset, or where the concepts that it touches differ in it
    cheapest_at_low_end: str | None
    changes: list[Change]  # by rising value; empty where one concept is the cheapest throughout
    matters: bool  # whether the key moves any concept's cost


class MapAxis(TypedDict):
    """One of a map's keys, and the values at which costs were found."""

    key: str
    values: list[float]
    now: float | None


class WinnerMap(TypedDict):
    """Grids over two keys, with a row for each value of ``up``. None stands for infeasible."""

    across: MapAxis
    up: MapAxis
    cost_per_km: dict[str, list[list[float | None]]]
    cheapest: list[list[str | None]]


class Crossover(TypedDict, total=False):
    """All that is found. It is empty unless two concepts or more have a feasible design."""

    cost_over_life_interval: dict[str, Span]  # each concept's least and most per km, over its pack life's interval
    break_evens: list[BreakEven]
    map: WinnerMap


class _Contest:
    """The concepts' fixed designs, costed at other values of some keys."""

    def __init__(self, problem: Problem, trials: Mapping[str, TrialRecord]) -> None:
        self._problem = problem
        self._designs = {name: trial.design for name, trial in trials.items()}
        self._found: dict[tuple[tuple[str, float], ...], Costs] = {}
        self.problems = {name: with_design(problem, trial.design) for name, trial in trials.items()}
        self.own_costs = {name: trial.metrics["cost_per_km"] for name, trial in trials.items()}

    def costs(self, values: Mapping[str, float]) -> Costs:
        """Each concept's cost per km, with these keys changed."""
        point = tuple(values.items())
        if point not in self._found:
            trials = {name: try_design(self._problem, {**design, **values}) for name, design in self._designs.items()}
            self._found[point] = {
                name: trial.metrics["cost_per_km"] if trial.feasible else math.inf for name, trial in trials.items()
            }
        return self._found[point]

    def simulates(self, key: str) -> bool:
        """Whether a new value of a key has any concept simulated again."""
        return any(key not in costing_keys(problem, detail=False) for problem in self.problems.values())

    def touched(self, key: str, span: Span) -> list[str]:
        """The concepts whose cost, at either end of a key's range, is not what it is now."""
        ends = [self.costs({key: value}) for value in span]
        return [name for name, cost in self.own_costs.items() if not all(math.isclose(end[name], cost) for end in ends)]

    def now(self, key: str, span: Span) -> float | None:
        """The key's own value, if the concepts that it touches agree on one number."""
        values = {value_of(self.problems[name], key) for name in self.touched(key, span) or self.problems}
        value = values.pop()
        return value if not values and isinstance(value, int | float) else None

    def span_around(self, key: str) -> Span:
        """A range around the concepts' own values of a key, within what the key allows."""
        own = [value_of(problem, key) or 0.0 for problem in self.problems.values()]
        if price := MAIN_PRICES.get(key):
            return price.span(min(own), max(own))
        low = min(value - _SPREAD * abs(value) for value in own)
        high = max(value + _SPREAD * abs(value) for value in own)
        field = field_of(key)
        for bound in field.metadata if field else ():
            low = max(low, getattr(bound, "ge", low))
            high = min(high, getattr(bound, "le", high))
        return (round(low), math.ceil(high)) if is_whole(key) else (low, high)


def _depot_price_key(problem: Problem) -> str:
    """The key that moves what a design pays for a kWh at its depot."""
    if pays_flat_price(problem):
        return FLAT_DEPOT_PRICE
    return DEPOT_FEE if problem.prices.tariff and not problem.prices.file else DEPOT_PRICE_SCALE


def _cheapest(costs: Costs) -> str | None:
    name = min(costs, key=costs.__getitem__)
    return name if math.isfinite(costs[name]) else None


class _Point(NamedTuple):
    value: float
    costs: Costs


def _lines_cross(low: _Point, high: _Point, below: str | None, above: str | None) -> float | None:
    """Where two concepts cost the same if each one's cost is linear in the key, as it is in most prices."""
    if below is None or above is None:
        return None
    lead = low.costs[above] - low.costs[below]
    lag = high.costs[below] - high.costs[above]
    return low.value + (high.value - low.value) * lead / (lead + lag) if math.isfinite(lead + lag) else None


def _changes(contest: _Contest, key: str, low: _Point, high: _Point, narrowest: float, depth: int = 0) -> list[Change]:
    """The changes of the cheapest concept between two values. One that is cheapest at both is taken to be between."""
    below, above = _cheapest(low.costs), _cheapest(high.costs)
    if below == above:
        return []
    middle = (low.value + high.value) / 2
    if high.value - low.value <= narrowest:
        return [Change(value=middle, below=below, above=above)]
    crossing = _lines_cross(low, high, below, above) if depth < _INTERPOLATIONS else None
    value = middle if crossing is None else crossing
    between = _Point(value, contest.costs({key: value}))
    least = min(between.costs.values())
    if below and above and all(between.costs[name] - least <= _TIE * abs(least) for name in (below, above)):
        return [Change(value=value, below=below, above=above)]
    return [
        *_changes(contest, key, low, between, narrowest, depth + 1),
        *_changes(contest, key, between, high, narrowest, depth + 1),
    ]


def _break_even(contest: _Contest, key: str, span: Span) -> BreakEven:
    now = contest.now(key, span)
    points = [_Point(value, contest.costs({key: value})) for value in span]
    if now is not None and span[0] < now < span[1]:
        points.insert(1, _Point(now, contest.own_costs))
    narrowest = _NARROWEST_BRACKET * (span[1] - span[0])
    return BreakEven(
        key=key,
        range=span,
        now=now,
        cheapest_at_low_end=_cheapest(points[0].costs),
        changes=[change for pair in pairwise(points) for change in _changes(contest, key, *pair, narrowest)],
        matters=bool(contest.touched(key, span)),
    )


def _axis(contest: _Contest, key: str, span: Span) -> MapAxis:
    values = np.linspace(*span, _SIMULATED_LEVELS if contest.simulates(key) else _PRICED_LEVELS)
    if is_whole(key):
        values = np.unique(values.round().astype(int))
    return MapAxis(key=key, values=values.tolist(), now=contest.now(key, span))


def _winner_map(contest: _Contest, across: MapAxis, up: MapAxis) -> WinnerMap:
    grid = [[contest.costs({across["key"]: x, up["key"]: y}) for x in across["values"]] for y in up["values"]]
    return WinnerMap(
        across=across,
        up=up,
        cost_per_km={
            name: [[costs[name] if math.isfinite(costs[name]) else None for costs in row] for row in grid]
            for name in contest.problems
        },
        cheapest=[[_cheapest(costs) for costs in row] for row in grid],
    )


def _cost_over_life_interval(metrics: Mapping[str, float], finance: Finance) -> Span:
    """The least and the most cost per km, were the pack sure to last its low, its central or its high life."""
    lives = LifeRange(metrics["life_low_years"], metrics["life_years"], metrics["life_high_years"])
    expected = finance.expected_renewals(lives).net
    shifts = [metrics["cost_pack_per_km"] * (finance.renewals(years).net - expected) for years in lives]
    return metrics["cost_per_km"] + min(shifts), metrics["cost_per_km"] + max(shifts)


def find_crossover(problem: Problem, trials: Sequence[TrialRecord]) -> Crossover:
    """The break-even values and the map, from the cheapest trial of each concept that has a feasible one."""
    cheapest = {str(trial.concept): trial for trial in trials}
    if len(cheapest) < 2:
        return Crossover()
    spec = problem.crossover
    contest = _Contest(problem, cheapest)
    by_purchase = sorted(cheapest, key=lambda name: -cheapest[name].metrics["cost_electricity_per_km"])
    buyers = [name for name in by_purchase if cheapest[name].metrics["cost_electricity_per_km"]] or by_purchase
    depot_prices = [_depot_price_key(contest.problems[name]) for name in buyers]
    mapped = {spec.across: spec.across_range, spec.up or depot_prices[0]: spec.up_range}
    prices = [key for key in MAIN_PRICES if key in depot_prices or key not in DEPOT_PRICES]
    spans = {key: mapped.get(key) or contest.span_around(key) for key in [*prices, *mapped]}
    return Crossover(
        cost_over_life_interval={
            name: _cost_over_life_interval(trial.metrics, contest.problems[name].economics)
            for name, trial in cheapest.items()
            if not contest.problems[name].fleet  # whose packs have several lives
        },
        break_evens=[_break_even(contest, key, span) for key, span in spans.items() if not is_whole(key)],
        map=_winner_map(contest, *(_axis(contest, key, spans[key]) for key in mapped)),
    )
