"""What a problem's rows imply for its choices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .disjunctions import OFF, ON, Budget, Choices

# Every budget costs each node some time, and a model seldom has more than one that matters.
_MOST_BUDGETS = 3
_ROWS_LOOKED_AT = 20


def find_budgets(problem: Problem, limits: Limits, choices: Choices) -> list[Budget]:
    """Find hard linear rows that add up variables with choices and limit the sum; equations come first."""
    hard = np.flatnonzero(np.isinf(limits.low) & np.isinf(limits.high) & ~problem.curved)
    hard = hard[np.argsort(problem.row_lower[hard] != problem.row_upper[hard], kind="stable")][:_ROWS_LOOKED_AT]
    budgets = []
    for row in hard:
        shares = evaluation.pull(problem, problem.rows[[row]].toarray()[0])
        sign = np.sign(shares.sum())
        variables, total = np.flatnonzero(shares), problem.row_upper[row] if sign > 0 else -problem.row_lower[row]
        usable = np.isfinite(total) and np.all(sign * shares >= 0) and np.isfinite(problem.lower[variables]).all()
        if usable and shares[choices.variables].any():
            budgets.append(Budget(variables, sign * shares[variables], float(total)))
    return budgets[:_MOST_BUDGETS]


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
