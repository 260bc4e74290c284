"""Array helpers that the reductions share."""

from __future__ import annotations

import numpy as np

from .._problem import Floats, Indices, Mask, Problem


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
