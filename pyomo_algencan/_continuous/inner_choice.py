"""The choice between the two inner solvers. It rests on counts alone, and so is the same on every run.

The active set wins where few columns are free and few rows are at a kink, and from a warm start. The barrier takes a
few dozen factorisations of everything, however many bounds and rows must be sorted out.
"""

from __future__ import annotations

import math

import numpy as np

from cython_core.functions.nonlinear_terms import has_explicit_hessian
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

# The barrier takes about this many steps. Each reads so many numbers for an entry of a sparse matrix, or for one of a
# dense block, and LAPACK does so many operations in the time of reading one.
_STEPS, _SPARSE_PASSES, _DENSE_PASSES, _OPERATIONS_PER_NUMBER = 20, 60, 10, 10
_SET_UP = 2e6
# Nonlinear functions get this many times the patience, since the barrier must search along its steps too.
_NONLINEAR = 10
# The barrier goes first from this many variables outside dense blocks, or this many inside that start free.
_MANY_SPARSE, _MANY_BESIDE_DENSE, _MANY_FREE = 40, 100, 60
_MANY_NONLINEAR_SIDES = 200
# Its dense matrices may have this many entries.
_MOST_DENSE = 2e8


def may_use_barrier(problem: Problem, options: Options) -> bool:
    if options.inner_solver in ("truncated_newton", "active_set"):
        return False
    terms, (forms, columns) = problem.nonlinear, _dense_shape(problem)
    formed = terms is None or has_explicit_hessian(terms.oracle, terms.inputs, problem.n_variables)
    return formed and (forms + columns) * min(columns, 3 * forms) <= _MOST_DENSE


def prefers_barrier(problem: Problem, options: Options) -> bool:
    if not may_use_barrier(problem, options) or options.inner_solver == "barrier":
        return may_use_barrier(problem, options)
    if problem.multipliers is not None:
        return False
    dense = np.zeros(problem.n_variables, dtype=bool)
    for block in problem.dense:
        dense[block.columns] |= 3 * len(block.matrix) > len(block.columns)
    if not problem.quadratic_program:
        bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
        sides = np.count_nonzero((problem.row_lower < problem.row_upper) & (problem.curved | (not dense.any())))
        # A row for each dense column costs the active set no more than that column's bounds, which are not counted.
        inequalities = max(int(sides - np.count_nonzero(dense)), 0)
        return bool(problem.n_rows and np.count_nonzero(bounded & ~dense) + inequalities >= _MANY_NONLINEAR_SIDES)
    free = np.count_nonzero(dense & (problem.lower < 0) & (problem.upper > 0))
    return bool(free >= _MANY_FREE or np.count_nonzero(~dense) >= (_MANY_BESIDE_DENSE if dense.any() else _MANY_SPARSE))


def patience_for(problem: Problem, options: Options, share: float = 1.0) -> float:
    """The work, in numbers read, that the barrier would take on this share of the rows.

    An active set that gives way after as much has at worst doubled the time.
    """
    if not may_use_barrier(problem, options):
        return math.inf
    forms, columns = _dense_shape(problem)
    forms, entries = share * forms, share * (problem.rows.nnz + problem.n_rows) + problem.n_variables
    entries += len(problem.nonlinear.oracle.jacobian_inputs) if problem.nonlinear else 0
    dense = (forms + columns / 3) * columns * min(columns, 3 * forms) / _OPERATIONS_PER_NUMBER
    work = _SET_UP + _STEPS * (_SPARSE_PASSES * entries + _DENSE_PASSES * forms * columns + dense)
    return work if problem.quadratic_program else _NONLINEAR * work


def _dense_shape(problem: Problem) -> tuple[float, float]:
    columns = min(sum(len(block.columns) for block in problem.dense), problem.n_variables)
    return float(problem.n_operands - problem.n_variables), float(columns)
