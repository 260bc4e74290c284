"""From functions and constraints to a Problem, and from its Solution to SciPy's result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse import csr_array, vstack

from cython_core.functions.callbacks import Callbacks
from pyomo_algencan._minimize.arguments import Rows
from pyomo_algencan._minimize.differences import Box
from pyomo_algencan._minimize.function import Function
from pyomo_algencan._minimize.stack import Stack
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Nonlinear, Problem
from pyomo_algencan._problem.solution import Solution, Status

_OUTCOMES = {
    Status.OPTIMAL: (0, "Optimal solution found."),
    Status.ITERATION_LIMIT: (1, "Stopped at the iteration limit."),
    Status.INFEASIBLE: (2, "The constraints are infeasible."),
    Status.LOCALLY_INFEASIBLE: (2, "The constraints are locally infeasible: another start may do better."),
    Status.UNBOUNDED: (3, "The objective is unbounded."),
    Status.STALLED: (4, "Stalled before the tolerances were met."),
    Status.TIME_LIMIT: (5, "Stopped at the time limit."),
    Status.INTERRUPTED: (99, "Interrupted."),  # SciPy's code for a callback's StopIteration
}


def make_problem(stack: Stack, constraints: Sequence[Rows], box: Box, start: Floats) -> Problem:
    """The rows are in the user's order. The stack holds the objective, and then the constraints that are Functions."""
    n = len(start)
    matrices, nonlinear, first = [csr_array((0, n))], [-1], 0
    for _, body, lower, _ in constraints:
        if isinstance(body, Function):
            nonlinear += range(first, first + len(lower))
        matrices.append(csr_array((len(lower), n)) if isinstance(body, Function) else body)
        first += len(lower)
    rows = csr_array(vstack(matrices))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return Problem(
        lower=box.lower.copy(),
        upper=box.upper.copy(),
        start=start.copy(),
        cost=np.zeros(n),
        constant=0.0,
        rows=rows,
        row_lower=np.concatenate([np.zeros(0), *(each.lower for each in constraints)]),
        row_upper=np.concatenate([np.zeros(0), *(each.upper for each in constraints)]),
        nonlinear=Nonlinear(Callbacks(stack, n, stack.n_outputs), np.arange(n), np.array(nonlinear, dtype=np.intp)),
    )


def make_result(solution: Solution, objective: Function, constraints: Sequence[Rows]) -> OptimizeResult:
    status, message = _OUTCOMES[solution.status]
    if solution.violated_rows and solution.status is not Status.UNBOUNDED:
        faults = ", ".join(f"{row_name(constraints, row)} by {gap:.3g}" for row, gap in solution.violated_rows)
        message += f" The last point violates {faults}."
    x = np.array(solution.x)
    return OptimizeResult(
        x=x,
        fun=float(objective.values(x)[0]),
        jac=objective.jacobian(x).T @ np.ones(1),
        success=solution.status is Status.OPTIMAL,
        status=status,
        message=message,
        maxcv=solution.violation,
        v=np.split(solution.multipliers, np.cumsum([len(each.lower) for each in constraints], dtype=int))[:-1],
        nit=solution.outer_iterations,
        inner_iterations=solution.inner_iterations,
        factorizations=solution.factorizations,
        nfev=objective.n_values,
        njev=objective.n_jacobians,
        nhev=objective.n_hessians,
    )


def row_name(constraints: Sequence[Rows], row: int) -> str:
    for name, _, lower, _ in constraints:
        if 0 <= row < len(lower):
            return name if len(lower) == 1 else f"row {row} of {name}"
        row -= len(lower)
    return "the objective"
