"""A model's objective and rows as functions of a vector, by Pyomo's own evaluation and differentiation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.expr import Expr_ifExpression, ExpressionReplacementVisitor, identify_variables
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad
from scipy import sparse

Vector = NDArray[np.float64]
# What evaluation raises outside a function's domain, or without a value.
UNDEFINED = ArithmeticError, ValueError, TypeError


class Functions:
    """The objective comes first, and the rows follow. It and the duals are signed as if minimising."""

    def __init__(self, model: Any) -> None:
        objective = next(model.component_data_objects(pyo.Objective, active=True), None)
        rows = list(model.component_data_objects(pyo.Constraint, active=True))
        sign = -1 if objective is not None and objective.sense == pyo.maximize else 1
        self.expressions = [0 if objective is None else sign * objective.expr, *(row.body for row in rows)]
        found = {id(v): v for body in self.expressions for v in identify_variables(body, include_fixed=False)}
        self.variables, self._columns = list(found.values()), {key: column for column, key in enumerate(found)}
        self.point = _finite(variable.value for variable in self.variables)
        self.duals = sign * _finite(model.dual.get(row, 0.0) for row in rows)
        self.lower, self.upper = _bounds(self.variables)
        self.row_lower, self.row_upper = _bounds(rows)

    def values(self, x: Vector, which: Iterable[int] | None = None) -> Vector:
        expressions = self.expressions if which is None else [self.expressions[i] for i in which]
        with self._at(x):
            return _finite(map(_value, expressions))

    def slopes(self, x: Vector) -> Any:
        """A sparse matrix, with a row for each function. It stores a slope of zero too."""
        with self._at(x):
            gradients = [_gradient(expression) for expression in self.expressions]
        columns = [self._columns[id(variable)] for gradient in gradients for variable, _ in gradient]
        entries = _finite(slope for gradient in gradients for _, slope in gradient)
        starts = np.cumsum([0, *map(len, gradients)])
        return sparse.csr_array((entries, columns, starts), shape=(len(gradients), len(x)))

    @contextmanager
    def _at(self, x: Vector) -> Iterator[None]:
        try:
            self._load(x)
            yield
        finally:
            self._load(self.point)

    def _load(self, x: Vector) -> None:
        for variable, value in zip(self.variables, x.tolist()):
            variable.set_value(value, skip_validation=True)


def _bounds(components: list[Any]) -> tuple[Vector, Vector]:
    lower = [-math.inf if each.lb is None else each.lb for each in components]
    upper = [math.inf if each.ub is None else each.ub for each in components]
    return np.array(lower, float), np.array(upper, float)


def _finite(numbers: Iterable[float]) -> Vector:
    vector = np.array([float(number) for number in numbers])
    if not np.isfinite(vector).all():
        raise ValueError("A number is not finite.")
    return vector


def _value(expression: Any) -> float:
    """`pyo.value` would log an error at each probe that leaves a domain."""
    return expression() if callable(expression) else expression


def _gradient(expression: Any) -> list[tuple[Any, float]]:
    try:
        slopes = reverse_ad(expression)
    except DifferentiationException:
        slopes = reverse_ad(_Branches().walk_expression(expression))
    return [(node, slope) for node, slope in slopes.items() if _is_free_variable(node)]


def _is_free_variable(node: Any) -> bool:
    return hasattr(node, "is_variable_type") and node.is_variable_type() and not node.fixed


class _Branches(ExpressionReplacementVisitor):
    """Replaces each `Expr_if`, which Pyomo cannot differentiate, by the branch that holds at the current values."""

    def exitNode(self, node: Any, data: Any) -> Any:
        result = super().exitNode(node, data)
        if isinstance(result, Expr_ifExpression):
            return result.arg(1 if pyo.value(result.arg(0)) else 2)
        return result
