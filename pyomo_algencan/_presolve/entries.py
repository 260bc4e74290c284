"""Array helpers that the reductions share."""

from __future__ import annotations

import numpy as np

from cython_core.support.thresholds import ROUNDING
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.scans import row_sums


def values_of(problem: Problem, fixed: Mask) -> Floats:
    """Return a point that is zero but for the given fixed variables."""
    values = np.zeros(problem.n_operands)
    np.copyto(values[: problem.n_variables], problem.lower, where=fixed[: problem.n_variables])
    return values


def least_in_groups(groups: Indices, keys: Floats, n_groups: int) -> Indices:
    """Return for each group that has members the position of one with the least key."""
    least = np.full(n_groups, np.inf)
    np.minimum.at(least, groups, keys)
    winners = np.flatnonzero(keys == least[groups])
    choice = np.full(n_groups, -1)
    choice[groups[winners]] = winners
    return choice[choice >= 0]


def less(values: Floats, amounts: Floats, terms: Floats | None = None) -> Floats:
    """values − amounts, or zero where that is the rounding of the amounts' `terms`, which would pass for a size."""
    difference = values - amounts
    return np.where(np.abs(difference) <= ROUNDING * (np.abs(amounts) if terms is None else terms), 0.0, difference)


def sides_without(problem: Problem, values: Floats) -> tuple[Floats, Floats, Floats]:
    """The bounds of the rows once the operands with these values are taken out, and the sizes of their terms."""
    if not values.any():
        return problem.row_lower, problem.row_upper, np.zeros(problem.n_rows)
    offset, terms = problem.rows @ values, row_sums(problem.rows, np.abs(values))
    return less(problem.row_lower, offset, terms), less(problem.row_upper, offset, terms), terms
