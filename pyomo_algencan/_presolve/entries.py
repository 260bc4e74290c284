"""Array helpers that the reductions share."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from .._problem import Floats, Indices, Mask, Problem


def fixed_values(problem: Problem) -> tuple[Mask, Floats]:
    """Return which operands are fixed variables, and a point that is zero but for these."""
    fixed = np.zeros(problem.n_operands, dtype=bool)
    fixed[: problem.n_variables] = problem.lower == problem.upper
    values = np.zeros(problem.n_operands)
    values[: problem.n_variables] = np.where(fixed[: problem.n_variables], problem.lower, 0)
    return fixed, values


def live_rows(problem: Problem) -> Mask:
    return np.isfinite(problem.row_lower) | np.isfinite(problem.row_upper)


def appearances(problem: Problem) -> Indices:
    """Count the rows with a bound in which each operand appears."""
    live = live_rows(problem)
    operands = problem.entry_operands if live.all() else problem.entry_operands[live[problem.entry_rows]]
    return np.bincount(operands, minlength=problem.n_operands)


def least_in_groups(groups: Indices, keys: Floats, n_groups: int) -> Indices:
    """Return for each group that has members the position of one with the least key."""
    least = np.full(n_groups, np.inf)
    np.minimum.at(least, groups, keys)
    winners = np.flatnonzero(keys == least[groups])
    choice = np.full(n_groups, -1)
    choice[groups[winners]] = winners
    return choice[choice >= 0]


def from_sorted_entries(rows: Indices, operands: Indices, values: Floats, shape: tuple[int, int]) -> csr_array:
    """Build a matrix from entries that are in order of their rows."""
    starts = np.zeros(shape[0] + 1, dtype=np.intp)
    np.cumsum(np.bincount(rows, minlength=shape[0]), out=starts[1:])
    return csr_array((values, operands, starts), shape=shape)
