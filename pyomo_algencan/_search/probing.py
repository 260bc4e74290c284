"""Tightening the rows that link a variable to a binary, by what each value of the binary implies through other rows.

A sale that excludes a purchase, for one, can be no larger than the holding.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cython_core.search.domain import Domain
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .disjunctions import NO_CHOICES
from .implied import discrete_part

# Each probe may read every entry, and all of them together this many.
_MOST_WORK = 3e6
_WORTHWHILE = 0.01
# With units so small, any gain counts that is large beside its bound.
_NO_UNIT = 1e-50


def probed(problem: Problem) -> Problem:
    if problem.integer is None:
        return problem
    matrix, n = problem.rows, problem.n_variables
    binary = np.pad(problem.integer & (problem.lower == 0) & (problem.upper == 1), (0, problem.n_operands - n))
    one_sided = np.isinf(problem.row_lower) != np.isinf(problem.row_upper)
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & one_sided & ~problem.curved)
    first = matrix.indptr[rows]
    own, other = first + binary[matrix.indices[first + 1]], first + binary[matrix.indices[first]]
    is_link = (own != other) & (matrix.indices[other] < n)
    rows, own, other = rows[is_link], own[is_link], other[is_link]
    sparse_entries = np.count_nonzero(matrix.indices < n) if len(rows) else 0
    if not 0 < len(rows) * sparse_entries <= _MOST_WORK:
        return problem

    endless = np.full(problem.n_rows, np.inf)
    units = np.full(n, _NO_UNIT)
    discrete = discrete_part(problem, Limits(-endless, endless), units, np.flatnonzero(problem.integer), NO_CHOICES, ())
    lows, highs = Domain(discrete).implications(matrix.indices[own], matrix.indices[other])

    # Each row is turned into a·x ≤ side − b·y, whose right side is then lowered at y = 0 and at y = 1.
    turn = np.where(np.isinf(problem.row_lower[rows]), 1, -1)
    a, b = turn * matrix.data[other], turn * matrix.data[own]
    side = turn * np.where(turn > 0, problem.row_upper[rows], problem.row_lower[rows])
    allowed, implied = np.array([side, side - b]), a * np.where(a > 0, highs, lows)
    gains = implied < allowed - _WORTHWHILE * np.abs(b)
    if not gains.any():
        return problem
    ends, changed = np.where(gains, implied, allowed), gains.any(axis=0)
    matrix, row_lower, row_upper = matrix.copy(), problem.row_lower.copy(), problem.row_upper.copy()
    matrix.data[own[changed]] = (turn * (ends[0] - ends[1]))[changed]
    row_upper[rows[turn > 0]], row_lower[rows[turn < 0]] = ends[0, turn > 0], -ends[0, turn < 0]
    matrix.eliminate_zeros()
    return replace(problem, rows=matrix, row_lower=row_lower, row_upper=row_upper)
