"""A linear model as arrays, read by Pyomo's own walker.

Nothing here uses our translation, so that `cross_check` can catch that translation's mistakes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import Constraint, Objective, SortComponents, SOSConstraint, Var, maximize, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.linear import LinearRepnVisitor
from pyomo.repn.util import OrderedVarRecorder
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats, Indices

# How far a fixed variable may lie outside its bounds and still count as within them: rounding, and no more.
FIXED_VALUE_TOLERANCE = 1e-8


@dataclass(frozen=True)
class LinearProgram:
    """Optimise `cost @ x + constant` with `row_lower <= rows @ x <= row_upper` and `lower <= x <= upper`.

    The columns in `integers` take whole values. Each of `ordered_sets` is some columns and a level: all but that many
    neighbours among them are zero.
    """

    cost: Floats
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    constant: float = 0.0
    maximize: bool = False
    integers: tuple[int, ...] = ()
    ordered_sets: tuple[tuple[tuple[int, ...], int], ...] = ()

    def objective(self, x: Floats) -> float:
        return float(self.cost @ x + self.constant)

    def violation(self, x: Floats, *, relative: bool = False) -> float:
        """The largest violation of a row, a bound, integrality or a set; if `relative`, over the size above 1."""
        values = np.concatenate([self.rows @ x, x])
        excess = np.maximum(np.r_[self.row_lower, self.lower] - values, values - np.r_[self.row_upper, self.upper])
        if relative:
            excess /= np.maximum(1.0, np.concatenate([abs(self.rows) @ abs(x), abs(x)]))
        whole = x[list(self.integers)]
        strays = [_stray(abs(x[list(columns)]), level, relative) for columns, level in self.ordered_sets]
        return float(np.r_[excess, abs(whole - whole.round()), strays].max(initial=0.0))


def _stray(sizes: Floats, level: int, relative: bool) -> float:
    """The largest member outside the run of `level` neighbours for which that is least."""
    before = np.maximum.accumulate(np.r_[0.0, sizes[:-level]])
    after = np.maximum.accumulate(np.r_[sizes[level:], 0.0][::-1])[::-1]
    return float(np.maximum(before, after).min() / (max(1.0, sizes.max()) if relative else 1.0))


def read_linear_program(model: Any) -> tuple[LinearProgram, list[Any]]:
    """Return the program, and the Pyomo variable of each of its columns."""
    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(f"The model has several active objectives: {', '.join(each.name for each in objectives)}.")
    constraints = list(model.component_data_objects(Constraint, active=True))

    reader = _Reader()
    row_lower, row_upper = np.empty(len(constraints)), np.empty(len(constraints))
    with PauseGC():
        constant = reader.add_row(objectives[0], objectives[0].expr) if objectives else reader.add_row(model, 0.0)
        for i, constraint in enumerate(constraints):
            _ = constraint.expr  # a row that is kept as its rule's template gets its own expression
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            offset = reader.add_row(constraint, body)
            low, high = _interval(constraint, low, high)
            row_lower[i], row_upper[i] = low - offset, high - offset
    sets = _ordered_sets(model)
    members = [member for variables, _ in sets for member in variables]
    matrix, variables = reader.matrix(members)
    columns = {id(variable): j for j, variable in enumerate(variables)} if sets else {}

    for variable in variables:
        if not (variable.fixed or variable.is_continuous() or variable.is_integer()):
            raise ValueError(f"cross_check needs continuous or integer variables, but {variable.name} is neither.")
    bounds = np.array([_range(variable) for variable in variables]).reshape(-1, 2)
    if _uses_variable_fixed_outside_bounds(model, chain((each.expr for each in objectives + constraints), members)):
        # The walker reads a fixed variable as a constant, so its broken bound is stated as the row 0 ≥ 1.
        matrix.resize((matrix.shape[0] + 1, matrix.shape[1]))
        row_lower, row_upper = np.append(row_lower, 1.0), np.append(row_upper, math.inf)

    program = LinearProgram(
        cost=matrix[:1].toarray().ravel(),
        rows=matrix[1:],
        row_lower=row_lower,
        row_upper=row_upper,
        lower=bounds[:, 0],
        upper=bounds[:, 1],
        constant=constant,
        maximize=bool(objectives) and objectives[0].sense == maximize,
        integers=tuple(j for j, variable in enumerate(variables) if variable.is_integer() and not variable.fixed),
        ordered_sets=tuple((tuple(columns[id(member)] for member in each), level) for each, level in sets),
    )
    return program, variables


def _ordered_sets(model: Any) -> list[tuple[list[Any], int]]:
    """The members by weight and the level, of each set that forbids something."""
    return [
        ([member for member, _ in sorted(each.get_items(), key=lambda item: value(item[1]))], each.level)
        for each in model.component_data_objects(SOSConstraint, active=True)
        if each.num_variables() > (each.level or 0)
    ]


class _Reader:
    """Collects linear expressions as the rows of one matrix."""

    def __init__(self) -> None:
        self._variables: dict[int, Any] = {}
        self._positions: dict[int, int] = {}
        self._named_expressions: dict[int, Any] = {}
        recorder = OrderedVarRecorder(self._variables, self._positions, SortComponents.UNSORTED)
        self._visitor = LinearRepnVisitor(self._named_expressions, var_recorder=recorder)
        self._columns: list[Indices] = []
        self._coefficients: list[Floats] = []

    def add_row(self, owner: Any, expression: Any) -> float:
        """Add the expression's linear part as the next row, and return its constant."""
        form = self._visitor.walk_expression(expression)
        # Each matvec row is a named expression; kept, their dictionaries would take ten times the matrix's memory.
        self._named_expressions.clear()
        if form.nonlinear is not None:
            raise ValueError(f"cross_check needs a linear model, but {owner.name} is nonlinear.")
        numbers = _finite([form.constant, *form.linear.values()])
        if numbers is None:
            raise ValueError(f"{owner.name} has a coefficient that is not a finite number.")
        self._columns.append(np.fromiter(map(self._positions.__getitem__, form.linear), np.int32, len(form.linear)))
        self._coefficients.append(numbers[1:])
        return float(numbers[0])

    def matrix(self, members: list[Any]) -> tuple[csr_array, list[Any]]:
        """The rows so far, over the variables that they use and `members`."""
        for member in members:
            self._variables.setdefault(id(member), member)
            self._positions.setdefault(id(member), len(self._positions))
        starts = np.cumsum([0, *map(len, self._columns)])
        matrix = csr_array(
            (np.concatenate(self._coefficients), np.concatenate(self._columns), starts),
            shape=(len(self._columns), len(self._positions)),
        )
        matrix.eliminate_zeros()
        # The walker numbers every member of an indexed variable, fixed or not, as soon as it meets one.
        wanted = np.bincount(matrix.indices, minlength=matrix.shape[1])
        wanted[[self._positions[id(member)] for member in members]] = 1
        used = np.flatnonzero(wanted)
        recorded = {self._positions[key]: variable for key, variable in self._variables.items()}
        return matrix[:, used], [recorded[j] for j in used.tolist()]


def _finite(numbers: list[Any]) -> Floats | None:
    try:
        array = np.array(numbers, dtype=float)
    except (TypeError, ValueError):  # Pyomo's InvalidNumber refuses to become a float
        return None
    return array if np.isfinite(array).all() else None


def _interval(owner: Any, low: float | None, high: float | None) -> tuple[float, float]:
    low, high = -math.inf if low is None else float(low), math.inf if high is None else float(high)
    if math.isnan(low) or math.isnan(high):
        raise ValueError(f"{owner.name} has a bound that is NaN.")
    return low, high


def _range(variable: Any) -> tuple[float, float]:
    """Only the member of a set has a column although it is fixed."""
    if not variable.fixed:
        return _interval(variable, *variable.bounds)
    if variable.value is None or not math.isfinite(variable.value):
        raise ValueError(f"{variable.name} is fixed at {variable.value}.")
    return variable.value, variable.value


def _uses_variable_fixed_outside_bounds(model: Any, expressions: Iterable[Any]) -> bool:
    outside = set()
    for variable in model.component_data_objects(Var):
        if variable.fixed and variable.value is not None:
            low, high = _interval(variable, *variable.bounds)
            if max(low - variable.value, variable.value - high) > FIXED_VALUE_TOLERANCE * max(1, abs(variable.value)):
                outside.add(id(variable))
    return bool(outside) and any(id(used) in outside for each in expressions for used in identify_variables(each))
