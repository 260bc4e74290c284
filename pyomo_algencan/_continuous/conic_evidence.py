"""Two conic problems that always have a solution, which shows it if another has none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from cython_core.records import Units
from pyomo_algencan._problem.problem import Problem


def least_widening(problem: Problem, units: Units) -> Problem:
    """Minimise a last variable, by which many units all cones are widened. Nonlinear rows are left out.

    If it is positive, the multipliers refute the problem. Otherwise the point meets the linear rows and the cones.
    """
    n, heads = problem.n_variables, problem.cone_rows.heads
    column = csr_array((units.rows[heads], (heads, np.zeros(len(heads), np.intp))), shape=(problem.n_rows, 1))
    return replace(
        problem,
        lower=np.append(problem.lower, -1),
        upper=np.append(problem.upper, np.inf),
        start=np.append(problem.start, np.nan),
        cost=(np.arange(problem.n_operands + 1) == n).astype(float),
        rows=csr_array(hstack([problem.rows[:, :n], column, problem.rows[:, n:]], format="csr")),
        row_lower=np.where(problem.curved, -np.inf, problem.row_lower),
        row_upper=np.where(problem.curved, np.inf, problem.row_upper),
        nonlinear=None,
    )


def steepest_ray(problem: Problem, units: Units) -> Problem:
    """Minimise the cost of a move of at most one unit that nothing stops, and that changes no nonlinear term."""
    moves = units.variables.copy()
    if terms := problem.nonlinear:
        moves[terms.inputs[terms.inputs < len(moves)]] = 0
        for block, forms in problem.dense_forms():
            if np.any((forms.start <= terms.inputs) & (terms.inputs < forms.stop)):
                moves[block.columns] = 0
    return replace(
        problem,
        lower=np.where(np.isfinite(problem.lower), 0, -moves),
        upper=np.where(np.isfinite(problem.upper), 0, moves),
        row_lower=np.where(np.isfinite(problem.row_lower), 0, -np.inf),
        row_upper=np.where(np.isfinite(problem.row_upper), 0, np.inf),
        nonlinear=None,
    )
