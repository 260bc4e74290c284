"""What a problem's rows imply for its choices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array, vstack

from cython_core.search.discrete import Discrete
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import OrderedSet, Problem

from .disjunctions import OFF, ON, Choices

# A row with more continuous terms than this seldom tightens a bound, unless it is a budget. Each costs every node some
# time, so only so many are taken, with the equations first.
_SHORT = 8
_LONG_ROWS = 4


def discrete_part(
    problem: Problem, limits: Limits, units: Floats, integers: Indices, choices: Choices, sets: tuple[OrderedSet, ...]
) -> Discrete:
    """What the tree must know of a presolved problem."""
    n, matrix = problem.n_variables, problem.rows
    looseness = np.where(np.arange(problem.n_operands) < n, 1.0, _SHORT + 1)
    looseness[integers] = 0
    lengths = np.bincount(problem.entry_rows, looseness[matrix.indices], problem.n_rows)
    hard = np.isinf(limits.low) & np.isinf(limits.high) & ~problem.curved
    short, long = np.flatnonzero(hard & (lengths <= _SHORT)), np.flatnonzero(hard & (lengths > _SHORT))
    long = long[np.argsort(problem.row_lower[long] != problem.row_upper[long], kind="stable")][:_LONG_ROWS]
    budgets = np.array([evaluation.pull(problem, row) for row in matrix[long].toarray()]).reshape(len(long), n)
    useful = budgets[:, np.append(choices.variables, integers)].any(axis=1)
    taken = np.append(short, long[useful])
    plain = vstack([matrix[short][:, :n], csr_array(budgets[useful])])
    rows = csr_array(block_array([[None, csr_array(choices.weights)], [plain, None]], format="csr"))
    sides = np.append(choices.least, problem.row_lower[taken]), np.append(choices.most, problem.row_upper[taken])
    intervals = choices.variables, choices.floors, choices.ceilings
    return Discrete(problem.lower, problem.upper, units, integers, *intervals, rows, *sides, len(choices.least), sets)


def with_count_rows(problem: Problem, choices: Choices) -> Problem:
    """Add what the counts say of the variables: one that is off at zero and at most u is on by at least x / u."""
    floors, ceilings = problem.lower[choices.variables], problem.upper[choices.variables]
    reach = np.where(floors == 0, ceilings, np.where(ceilings == 0, floors, np.inf))
    usable = (choices.floors[OFF] == 0) & (choices.ceilings[OFF] == 0) & (reach != 0)
    usable &= choices.floors[ON] <= choices.ceilings[ON]
    limited = np.isfinite(choices.most)
    shares = choices.weights[limited] * np.where(usable, 1 / reach, 0)
    counts, which = np.nonzero(shares)
    rows = csr_array((shares[counts, which], (counts, choices.variables[which])), (len(shares), problem.n_operands))
    return replace(
        problem,
        rows=csr_array(vstack([problem.rows, rows], format="csr")),
        row_lower=np.append(problem.row_lower, np.full(len(shares), -np.inf)),
        row_upper=np.append(problem.row_upper, choices.most[limited]),
        multipliers=None if problem.multipliers is None else np.append(problem.multipliers, np.zeros(len(shares))),
    )
