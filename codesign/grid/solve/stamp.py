"""A Pyomo model of one step, compiled once and repeated over any horizon; and HiGHS, which solves the result."""

import time
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from codesign.constants import Array

# The number of threads is left alone: HiGHS fixes it for the process, and refuses a later model that asks for another.
_OPTIONS: dict[str, Any] = {"output_flag": False, "parallel": "off"}
# No presolve and Devex pricing speed up a short horizon, but make a year take minutes where it needs seconds.
_SMALL_COLUMNS = 30_000
_SMALL_OPTIONS: dict[str, Any] = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_STATUS = highspy.HighsModelStatus
_DECIDED = (_STATUS.kOptimal, _STATUS.kInfeasible, _STATUS.kTimeLimit)


class Program(NamedTuple):
    """Minimise cost·x with lower ≤ x ≤ upper and row_lower ≤ A·x ≤ row_upper. A is given by its entries."""

    row: Array
    column: Array
    entry: Array
    cost: Array
    lower: Array
    upper: Array
    row_lower: Array
    row_upper: Array
    integer: Array

    def crude_bound(self) -> float:
        """A bound on the optimum that needs no solving."""
        return float(np.minimum(self.cost * self.lower, self.cost * self.upper).sum())


def join(parts: list[Program]) -> Program:
    """Independent programs as one."""
    rows, columns = (
        np.cumsum([0, *map(len, sizes)]) for sizes in ([p.row_lower for p in parts], [p.cost for p in parts])
    )
    moved = [p._replace(row=p.row + rows[i], column=p.column + columns[i]) for i, p in enumerate(parts)]
    return Program(*map(np.concatenate, zip(*moved, strict=True)))


class Stamp:
    """Every coefficient and bound of a linear model, as an affine function of its parameters."""

    def __init__(self, model: pyo.ConcreteModel) -> None:
        variables = list(model.component_data_objects(pyo.Var))
        self._own = [v for v in variables if not v.name.startswith("before_")]
        self._constraints, self._model = list(model.component_data_objects(pyo.Constraint)), model
        self.columns = {v.name: i for i, v in enumerate(self._own)}
        self.rows = {c.name: i for i, c in enumerate(self._constraints)}
        self.width, self.height = len(self.columns), len(self.rows)
        parameters = list(model.component_data_objects(pyo.Param))
        self._parameters = {p.name: i for i, p in enumerate(parameters)}
        self._base = self._numbers()
        effects = []
        for parameter in parameters:
            parameter.set_value(1.0)
            effects.append(
                np.subtract(self._numbers(), self._base, out=np.zeros(len(self._base)), where=np.isfinite(self._base))
            )
            parameter.set_value(0.0)
        size = self.height * 2 * self.width
        entries = np.flatnonzero((self._base[:size] != 0) | np.any(effects, axis=0)[:size])
        kept = np.append(entries, np.arange(size, len(self._base)))
        self._base, self._effects = self._base[kept], sparse.csr_array(np.array(effects)[:, kept].T)
        self._row, self._column = entries // (2 * self.width), entries % (2 * self.width) - self.width
        self._splits = np.cumsum([len(entries), self.width, self.width, self.width, self.height])

    def _linear(self, expression: Any) -> tuple[Array, float]:
        """Coefficients on the row before and on this row, and the constant."""
        form, dense = generate_standard_repn(expression), np.zeros(2 * self.width)
        for variable, factor in zip(form.linear_vars, form.linear_coefs, strict=True):
            name = variable.name.removeprefix("before_")
            dense[self.columns[name] + self.width * (name == variable.name)] = factor
        return dense, form.constant

    def _numbers(self) -> Array:
        matrix, constants = zip(*(self._linear(c.body) for c in self._constraints), strict=True)
        bounds = [
            np.array([sign * np.inf if (bound := getattr(item, side)) is None else bound for item in items]) - shift
            for items, shift in ((self._own, 0.0), (self._constraints, np.array(constants)))
            for side, sign in (("lb", -1), ("ub", 1))
        ]
        return np.concatenate([*matrix, self._linear(self._model.cost.expr)[0][self.width :], *bounds])

    def repeat(self, count: int, **data: Array | float) -> Program:
        """The program for ``count`` steps. Data has a row a step, and a column for each index of its parameter."""
        values = np.zeros((len(self._parameters), count))
        for name, value in data.items():
            indexed = enumerate(np.transpose(value)) if np.ndim(value) == 2 else [(None, value)]
            for index, series in indexed:
                if (place := self._parameters.get(name if index is None else f"{name}[{index}]")) is not None:
                    values[place] = series
        numbers = np.split((self._effects @ values).T + self._base, self._splits, axis=1)
        entry, cost, lower, upper, row_lower, row_upper = (part.ravel() for part in numbers)
        steps = np.arange(count)[:, None]
        row, column = (steps * self.height + self._row).ravel(), (steps * self.width + self._column).ravel()
        real = (column >= 0) & (entry != 0)
        integer = np.tile([v.is_integer() for v in self._own], count)
        return Program(row[real], column[real], entry[real], cost, lower, upper, row_lower, row_upper, integer)


class Solver:
    """One program in HiGHS, kept so that each solve starts from the one before."""

    def __init__(self, program: Program, deadline: float = np.inf, **options: Any) -> None:
        self.highs, self.deadline, self.cost = highspy.Highs(), deadline, program.cost
        integer = bool(program.integer.any())
        small = not integer and len(program.cost) <= _SMALL_COLUMNS
        for name, value in (_OPTIONS | (_SMALL_OPTIONS if small else {}) | options).items():
            self.highs.setOptionValue(name, value)
        height, width = len(program.row_lower), len(program.cost)
        matrix = sparse.csc_array((program.entry, (program.row, program.column)), shape=(height, width))
        sizes = width, height, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        vectors = program.cost, program.lower, program.upper, program.row_lower, program.row_upper
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self.highs.passModel(*sizes, *vectors, *entries, program.integer.astype(np.int32))
        self._integer = integer

    def set_cost(self, cost: Array) -> None:
        """Change the objective."""
        changed = np.flatnonzero(cost != self.cost).astype(np.int32)
        self.highs.changeColsCost(len(changed), changed, cost[changed])
        self.cost = cost

    def set_bounds(self, columns: Array, lower: Array, upper: Array) -> None:
        """Change some variables' bounds."""
        order = np.argsort(columns)
        self.highs.changeColsBounds(len(columns), columns[order].astype(np.int32), lower[order], upper[order])

    def solve(self) -> Array | None:
        """The optimum, or the best integer solution within the limits; None if there is neither."""
        if np.isfinite(self.deadline):
            self.highs.setOptionValue(
                "time_limit", self.highs.getRunTime() + max(self.deadline - time.monotonic(), 1e-6)
            )
        self.highs.run()
        if not self._integer and self.highs.getModelStatus() not in _DECIDED:  # a warm start can fail numerically
            self.highs.clearSolver()
            self.highs.run()
        optimal = self.highs.getModelStatus() == _STATUS.kOptimal
        found = optimal or (self._integer and self.highs.getInfo().primal_solution_status == 2)
        return np.array(self.highs.getSolution().col_value) if found else None

    @property
    def bound(self) -> float:
        """What the last solve proved about the optimum."""
        return self.highs.getInfo().mip_dual_bound if self._integer else self.highs.getObjectiveValue()
