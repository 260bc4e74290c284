"""The last word on a solve: the optimality conditions, recomputed on the problem as it was translated."""

from __future__ import annotations

import numpy as np

from . import _evaluate
from ._options import Options
from ._problem import Floats, Mask, Problem, Solution, Status

_ROWS_NAMED = 5
# Where a function is so curved that rounding x moves its gradient by more than the tolerance, no point can meet it.
# The gradient may then be that large, up to this many times the tolerance relative to the objective.
_ROUNDING = 10 * np.finfo(float).eps
_STEEP = 100


def verify(problem: Problem, point: Floats, multipliers: Floats, status: Status, options: Options) -> Solution:
    """Describe a point. A claim that it is optimal stands only if the conditions hold.

    Each residual must be within its tolerance times the sum of the sizes of its terms, or times 1 if that is more.
    """
    x = point[: problem.n_variables]
    values = _evaluate.row_values(problem, point)
    costs = _evaluate.reduced_costs(problem, point, multipliers)
    violations = np.maximum(np.maximum(problem.row_lower - values, values - problem.row_upper), 0)
    violations[np.isnan(violations)] = np.inf
    objective = _evaluate.objective(problem, point)
    # Complementarity asks that a multiplier times the distance to its bound is nothing beside the objective.
    gap = options.optimality_tolerance * max(1, abs(objective))
    slacks = np.where(multipliers > 0, problem.row_upper - values, values - problem.row_lower)
    slacks[_negligible(multipliers, slacks, options.optimality_tolerance, gap)] = 0
    row_tolerance: float | Floats = options.feasibility_tolerance
    if max(violations.max(initial=0), slacks.max(initial=0)) > options.feasibility_tolerance:
        row_tolerance = options.feasibility_tolerance * np.fmax(1, _evaluate.row_sizes(problem, point))
    violated = np.flatnonzero((violations > row_tolerance) | np.isinf(violations))
    if status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE) and not len(violated):
        violated = np.flatnonzero(violations)  # the model is in numbers so small that these count

    if status is Status.OPTIMAL:
        room = np.where(costs > 0, x - problem.lower, problem.upper - x)
        settled = _negligible(costs, room, options.optimality_tolerance, gap)
        if not settled.all():
            sizes = _evaluate.gradient_sizes(problem, point, multipliers)
            settled |= np.abs(costs) <= options.optimality_tolerance * sizes
        if not settled.all() and problem.nonlinear:
            floor = _ROUNDING * _evaluate.curvature_sizes(problem, point, multipliers)
            settled |= np.abs(costs) <= np.minimum(floor, _STEEP * gap / np.maximum(1, np.abs(x)))
        if len(violated) or not (settled.all() and np.all(slacks <= row_tolerance) and np.isfinite(objective)):
            status = Status.STALLED
    worst = violated[np.argsort(-violations[violated], kind="stable")[:_ROWS_NAMED]]
    return Solution(
        status=status,
        x=x,
        multipliers=multipliers,
        reduced_costs=costs,
        objective=objective,
        violation=float(violations.max(initial=0)),
        feasible=not len(violated),
        violated_rows=tuple((int(row), float(violations[row])) for row in worst),
    )


def _negligible(multipliers: Floats, distances: Floats, tolerance: float, gap: float) -> Mask:
    sizes = np.abs(multipliers)
    with np.errstate(invalid="ignore"):
        return (sizes <= tolerance) | (sizes * distances <= gap)
