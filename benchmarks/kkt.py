"""The optimality conditions at a model's current values, by Pyomo's own evaluation and differentiation.

Nothing here comes from the solver, except the values and the `dual` suffix that are being judged.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import Expr_ifExpression, ExpressionReplacementVisitor
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad

# A hundred times the solver's tolerance, since sums taken in another order round differently.
TOLERANCE = 1e-6


@dataclass(frozen=True)
class Residuals:
    """The largest of each kind. All but `violation` are relative to the size of their terms, where that is above 1."""

    violation: float
    feasibility: float
    stationarity: float
    complementarity: float

    @property
    def feasible(self) -> bool:
        return self.feasibility <= TOLERANCE

    @property
    def optimal(self) -> bool:
        return self.feasible and self.stationarity <= TOLERANCE and self.complementarity <= TOLERANCE


def residuals(model: Any) -> Residuals:
    """A point at which the model or its gradient is undefined has infinite residuals."""
    try:
        return _residuals(model)
    except (ArithmeticError, ValueError, TypeError):
        return Residuals(math.inf, math.inf, math.inf, math.inf)


def _residuals(model: Any) -> Residuals:
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    sign = -1 if objective is not None and objective.sense == pyo.maximize else 1
    scale = 1.0 if objective is None else max(1.0, abs(_finite(pyo.value(objective))))

    # By the id of each variable: the Lagrangian's gradient, as if minimising, and the size of its terms.
    variables = {}
    costs: dict[int, float] = defaultdict(float)
    sizes: dict[int, float] = defaultdict(float)

    def add(gradient: list[tuple[Any, float]], weight: float) -> None:
        for variable, slope in gradient:
            variables[id(variable)] = variable
            term = _finite(weight * slope) if weight else 0.0
            costs[id(variable)] += term
            sizes[id(variable)] += abs(term)

    if objective is not None:
        add(_gradient(objective.expr), sign)

    violation = feasibility = complementarity = stationarity = 0.0
    for row in model.component_data_objects(pyo.Constraint, active=True):
        gradient, dual = _gradient(row.body), sign * model.dual.get(row, 0.0)
        add(gradient, -dual)
        above, below = _room(pyo.value(row.body), row)
        size = max(1.0, sum(abs(slope * variable.value) for variable, slope in gradient))
        violation = max(violation, -above, -below)
        feasibility = max(feasibility, -above / size, -below / size)
        slack = above if dual > 0 else below
        complementarity = max(complementarity, min(_misplaced(dual, slack, scale), slack / size))

    for key, variable in variables.items():
        above, below = _room(variable.value, variable)
        violation = max(violation, -above, -below)
        feasibility = max(feasibility, -min(above, below) / max(1.0, abs(variable.value)))
        cost = costs[key]
        unexplained = _misplaced(cost, above if cost > 0 else below, scale)
        stationarity = max(stationarity, min(unexplained, abs(cost) / max(1.0, sizes[key])))
    return Residuals(violation, feasibility, stationarity, complementarity)


def _room(value: float, bounded: Any) -> tuple[float, float]:
    """How far the value lies above the lower bound, and below the upper bound."""
    value, lower, upper = _finite(value), bounded.lb, bounded.ub
    return math.inf if lower is None else value - lower, math.inf if upper is None else upper - value


def _misplaced(multiplier: float, distance: float, objective_size: float) -> float:
    """A multiplier must be nothing, or so near its bound that going there gains nothing beside the objective."""
    return abs(multiplier) * min(1.0, max(0.0, distance) / objective_size)


def _finite(number: float) -> float:
    """`max` would let NaN pass."""
    if not math.isfinite(number):
        raise ValueError(f"{number} is not finite.")
    return number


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
