"""Calendar and cycle laws fitted together to check-ups, by least squares with priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from codesign.battery.ageing.break_in import BreakIn, hours_per_full_cycle, unbroken
from codesign.battery.ageing.forms import Cycling, Storage
from codesign.battery.ageing.laws import CalendarLaw, CycleLaw
from codesign.constants import ZERO_C, Array
from codesign.diagnostics.ageing_fit import priors
from codesign.diagnostics.ageing_fit.checkups import LEAST_CAPACITY, Kind
from codesign.diagnostics.ageing_fit.priors import Prior

# A test's check-ups err together, so against the priors a condition weighs as only this many independent ones.
_INDEPENDENT_CHECKUPS_PER_CONDITION = 3
_FIRST_ERROR = 0.01  # the model's error, as a share of capacity, until a first pass has shown it
_LEAST_ERROR = 0.002
_LEAST_GAIN_FROM_BREAK_IN = 0.3  # a break-in dip is kept only if it cuts the error by this share
_SETTLED = 0.7  # the data settle a term if they narrow its prior's spread to this share
# A cycling cell's calendar ageing is averaged over 12 evenly spaced SOCs: the mean SOC plus these shares of the depth.
_SOC_OFFSETS_PER_DEPTH = (np.arange(12) + 0.5) / 12 - 0.5

Terms = Mapping[tuple[str, str], Prior]  # by law and coefficient


class Laws(NamedTuple):
    """A calendar and a cycle law, and the depth below which wear per throughput is held."""

    calendar: CalendarLaw
    cycle: CycleLaw
    shallowest: float


class Term(NamedTuple):
    """A fitted coefficient beside its prior. It is ``settled`` if the data, and not the prior, decide it."""

    law: str
    name: str
    value: float
    prior: float
    settled: bool


class Regression(NamedTuple):
    """The laws that fit best, their root mean square error by condition, and their terms."""

    laws: Laws
    error: float
    terms: list[Term]


@dataclass(frozen=True)
class SteadyTests:
    """Check-ups as the laws see them. Under steady conditions, damage is a rate times the days or the cycles."""

    storage: Storage  # a row for each test, and a column for each SOC that its cycles pass through
    cycling: Cycling  # an entry for each test
    test: Array  # each check-up's
    days: Array
    efc: Array
    unbroken_efc: Array

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "SteadyTests":
        """From the rows of ``CheckUps``."""
        _, first, test = np.unique(rows["test"].to_numpy(str), return_index=True, return_inverse=True)
        stresses = ["depth", "soc", "kelvin", "charge_c_rate", "discharge_c_rate"]
        depth, soc, kelvin, charge, discharge = rows[stresses].to_numpy(float)[first].T
        unused_volts = np.zeros(len(first))
        days, efc = rows[["days", "efc"]].to_numpy(float).T
        hours = efc * hours_per_full_cycle(charge, discharge)[test]
        socs_passed = np.clip(soc[:, None] + depth[:, None] * _SOC_OFFSETS_PER_DEPTH, 0, 1)
        return cls(
            Storage(socs_passed, kelvin[:, None], unused_volts),
            Cycling(depth, soc, (charge + discharge) / 2, kelvin, unused_volts, charge, discharge),
            test,
            days,
            efc,
            efc * unbroken(efc, hours, days),
        )

    def loss(self, laws: Laws) -> Array:
        """The loss at each check-up, as a share of the new capacity."""
        calendar, cycle, shallowest = laws
        held = self.cycling._replace(depth=np.maximum(self.cycling.depth, shallowest))
        loss = (calendar.damage_rate(self.storage).mean(axis=1)[self.test] * self.days) ** calendar.exponent
        loss += (cycle.damage_rate(held)[self.test] * self.efc) ** cycle.exponent
        if dip := cycle.break_in:
            amplitude = dip.amplitude(self.cycling.depth, self.cycling.mean_soc)
            loss += dip.loss_after(self.unbroken_efc, amplitude[self.test])
        return loss


def _terms(**by_law: Mapping[str, Prior]) -> Terms:
    return {(law, name): prior for law, group in by_law.items() for name, prior in group.items()}


def _value(prior: Prior, fitted: float) -> float:
    return float(np.exp(fitted) if prior.logarithmic else fitted)


class _Objective:
    """The misfit of laws to measured losses. ``at_least`` marks a loss that the laws must only reach."""

    def __init__(self, rows: pd.DataFrame, measured: Array, at_least: Array) -> None:
        self.tests = SteadyTests.of(rows)
        self.measured = measured
        self.at_least = at_least
        self.weights = 1 / np.sqrt(rows.groupby("condition")["days"].transform("size").to_numpy(float))
        self.conditions = max(rows["condition"].nunique(), 1)
        cycled = rows[rows["kind"] == Kind.CYCLE]
        celsius = cycled["kelvin"] - ZERO_C if len(cycled) else pd.Series([25.0])
        self.span = {"coldest_c": float(celsius.min()), "hottest_c": float(celsius.max())}
        self.shallowest = float(cycled["depth"].min()) if len(cycled) else 0.0

    def laws(self, terms: Terms, point: Array) -> Laws:
        """The laws at one point of the search. They skip validation, which the priors' bounds make needless."""
        values: dict[str, dict[str, Any]] = {"calendar": {}, "cycle": dict(self.span), "break_in": {}}
        for ((law, name), prior), fitted in zip(terms.items(), point, strict=True):
            values[law][name] = _value(prior, fitted)

        def formula(law: str) -> dict[str, Any]:
            exponent = values[law].pop("exponent")
            values[law]["reference"] /= priors.REFERENCE_COUNT[law] ** exponent
            return {"exponent": exponent, "coefficients": values[law], "count_scale": 1.0, "resistance": None}

        dip = BreakIn.model_construct(**values["break_in"]) if values["break_in"] else None
        return Laws(
            CalendarLaw.model_construct(form="storage-factors", **formula("calendar")),
            CycleLaw.model_construct(
                form="wear-and-plating", of_present_capacity=True, break_in=dip, **formula("cycle")
            ),
            self.shallowest,
        )

    def misses(self, laws: Laws) -> Array:
        """Weighted so that each condition's squares add up to its mean square."""
        miss = self.tests.loss(laws) - self.measured
        return np.where(self.at_least, np.minimum(miss, 0), miss) * self.weights

    def minimise(self, terms: Terms) -> Regression:
        """Search twice: the first pass shows how far the data can be trusted.

        The unknowns are z-scores: each term's distance from its prior's mean, in units of that prior's spread.
        """
        mean, spread, low, high, _ = np.array(list(terms.values()), float).T
        bounds = ((low - mean) / spread, (high - mean) / spread)

        def residuals(z_scores: Array, error: float) -> Array:
            misses = self.misses(self.laws(terms, mean + spread * z_scores))
            return np.append(misses * np.sqrt(_INDEPENDENT_CHECKUPS_PER_CONDITION) / error, z_scores)

        z_scores, error = np.zeros(len(terms)), _FIRST_ERROR
        for _ in range(2):
            found = least_squares(residuals, z_scores, bounds=bounds, args=(error,), ftol=1e-4, max_nfev=60)
            z_scores = found.x
            laws = self.laws(terms, mean + spread * z_scores)
            error = max(float(np.sqrt(np.sum(self.misses(laws) ** 2) / self.conditions)), _LEAST_ERROR)
        spread_left = np.sqrt(np.diag(np.linalg.inv(found.jac.T @ found.jac)))
        described = [
            Term(law, name, _value(prior, fitted), _value(prior, prior.mean), bool(left < _SETTLED))
            for ((law, name), prior), fitted, left in zip(
                terms.items(), mean + spread * z_scores, spread_left, strict=True
            )
        ]
        return Regression(laws, error, described)


def fit_capacity(rows: pd.DataFrame) -> Regression:
    """Laws for the loss of capacity, with a break-in dip only where the check-ups clearly show one.

    A test's first check-up past the end of life counts as "at least that far", so that a cell which collapses between
    two check-ups is not overlooked. Its later ones are left out.
    """
    is_past = rows["capacity"] < LEAST_CAPACITY
    rows = rows[(rows["days"] > 0) & (~is_past | (is_past.groupby(rows["test"]).cumsum() == 1))]
    capacity = rows["capacity"].to_numpy(float)
    objective = _Objective(rows, 1 - np.maximum(capacity, LEAST_CAPACITY), capacity < LEAST_CAPACITY)
    plain = objective.minimise(_terms(calendar=priors.CALENDAR, cycle=priors.CYCLE))
    if not objective.tests.unbroken_efc.any():
        return plain
    dipping = objective.minimise(_terms(calendar=priors.CALENDAR, cycle=priors.CYCLE, break_in=priors.BREAK_IN))
    return dipping if dipping.error < (1 - _LEAST_GAIN_FROM_BREAK_IN) * plain.error else plain


def fit_resistance(rows: pd.DataFrame) -> Regression:
    """Laws for the growth of resistance, with the forms and priors of capacity. Every row must have a resistance."""
    objective = _Objective(rows, rows["resistance"].to_numpy(float) - 1, np.zeros(len(rows), bool))
    return objective.minimise(_terms(calendar=priors.CALENDAR, cycle=priors.CYCLE))
