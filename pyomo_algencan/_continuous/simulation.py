"""Newton's method on a simulation: as many equations as variables, and no objective.

The engine's symmetric systems square the Jacobian's condition number, which a fine grid cannot afford, and its barrier
pulls a point off the bounds although the equations leave no choice. An LU factorisation of the Jacobian does neither.
"""

from __future__ import annotations

import time

import numpy as np
from scipy.sparse import csr_array, eye_array, triu

from cython_core.autodiff.tape import Tape
from cython_core.linalg.ldl import Factor
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

# A smaller system is left to the engine, which is quicker on it.
_LEAST_ROWS = 200
_STEPS, _HALVINGS = 30, 6
# A variable keeps this share of its distance from a bound, on which a function may be undefined.
_KEPT = 1e-2
# The method has converged once a step is below this share of each variable's size.
_CONVERGED = 1e-9
# The most entries of JᵀJ and operations of a factorisation, and the operations per second that a slow core manages.
_MOST_ENTRIES, _MOST_OPERATIONS, _ASSUMED_RATE = 2e7, 1e10, 1e9


def is_simulation(problem: Problem, options: Options) -> bool:
    """A warm start, or a choice of inner solver, is left to the engine too."""
    terms, wanted = problem.nonlinear, options.acceleration and options.inner_solver == Options.inner_solver
    if not (wanted and terms and isinstance(terms.oracle, Tape)) or problem.multipliers is not None:
        return False
    if problem.n_rows < _LEAST_ROWS or problem.dense or problem.cones or problem.cost.any() or -1 in terms.rows:
        return False
    return problem.n_rows == np.count_nonzero(~problem.fixed) and np.array_equal(problem.row_lower, problem.row_upper)


def root_near(problem: Problem, x: Floats, units: Floats, deadline: float) -> tuple[Floats | None, int]:
    """Return a solution in the box, or None if the steps do not converge; and the number of factorisations.

    A step is halved until the same factors give a shorter one from its end (Deuflhard), whatever the rows' units are.
    """
    from scipy.sparse.linalg import splu

    free, errors = np.flatnonzero(~problem.fixed), evaluation.row_values(problem, x) - problem.row_lower
    pace = _seconds_to_factorise(problem)
    for done in range(_STEPS):
        if not (began := time.monotonic()) + pace < deadline:
            return None, done
        try:
            factors = splu(evaluation.jacobian(problem, x)[:-1][:, free].tocsc())
        except RuntimeError:  # singular
            return None, done + 1
        sizes, step = np.maximum(units, np.abs(x))[free], np.zeros(len(x))
        step[free] = -factors.solve(errors)
        lower, upper = (x + (1 - _KEPT) * (bound - x) for bound in (problem.lower, problem.upper))
        if np.all(np.abs(step[free]) <= _CONVERGED * sizes):
            return np.clip(x + step, lower, upper), done + 1
        length = np.linalg.norm(step[free] / sizes)
        for share in 0.5 ** np.arange(_HALVINGS + 1):
            trial = np.clip(x + share * step, lower, upper)
            errors = evaluation.row_values(problem, trial) - problem.row_lower
            if np.linalg.norm(factors.solve(errors) / sizes) <= (1 - share / 4) * length < np.inf:
                break
        else:
            return None, done + 1
        x, pace = trial, time.monotonic() - began
    return None, _STEPS


def _seconds_to_factorise(problem: Problem) -> float:
    """Infinite if the fill is too heavy. Whatever the pivots, it lies within that of the Cholesky factor of JᵀJ."""
    assert problem.nonlinear is not None
    terms, n = problem.nonlinear, problem.n_variables
    rows = np.append(problem.entry_rows, terms.rows[terms.oracle.jacobian_outputs])
    columns = np.append(problem.rows.indices, terms.inputs[terms.oracle.jacobian_inputs])
    pattern = csr_array((np.ones(len(rows)), (rows, columns)), shape=(problem.n_rows, n))
    if np.square(np.diff(pattern.indptr), dtype=float).sum() > _MOST_ENTRIES:
        return np.inf
    upper = triu(pattern.T @ pattern + eye_array(n), format="coo")
    operations = Factor(n, upper.row.astype(np.intp), upper.col.astype(np.intp)).operations
    return operations / _ASSUMED_RATE if operations <= _MOST_OPERATIONS else np.inf
