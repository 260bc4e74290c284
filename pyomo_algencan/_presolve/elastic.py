"""A variable that appears linearly in one row and in the objective becomes a limit on that row's multiplier.

Let it add y to the row at a cost of g per unit of y. If y can grow without end, the multiplier is at least −g, and if
y can fall without end, at most −g. The variable stays at its finite bound, its *anchor*, until the row needs it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import _evaluate
from .._problem import Floats, Indices, Mask, Problem
from .entries import appearances, least_in_groups, live_rows

# With this many such variables that have two finite bounds, it pays to leave out the far bounds and check them later.
_MANY_BOXED = 50


class ElasticRows:
    def __init__(self, problem: Problem, *, may_relax: bool) -> None:
        entries = _lone_entries(problem)
        rows, variables = problem.entry_rows[entries], problem.entry_operands[entries]
        coefficients, cost = problem.rows.data[entries], problem.cost[variables]
        lower, upper = problem.lower[variables], problem.upper[variables]

        boxed = np.isfinite(lower) & np.isfinite(upper)
        relaxed = boxed & (cost != 0)
        self.relaxed = may_relax and np.count_nonzero(relaxed) >= _MANY_BOXED
        if self.relaxed:
            lower, upper = np.where(relaxed & (cost < 0), -np.inf, lower), np.where(relaxed & (cost > 0), np.inf, upper)
        no_lower, no_upper, positive = np.isinf(lower), np.isinf(upper), coefficients > 0
        raises, lowers = np.where(positive, no_upper, no_lower), np.where(positive, no_lower, no_upper)

        # Of several variables that can move a row the same way, only the cheapest ever does.
        limit = -cost / coefficients
        raisers, lowerers = _best(rows, raises, -limit, problem.n_rows), _best(rows, lowers, limit, problem.n_rows)
        self.low, self.high = np.full(problem.n_rows, -np.inf), np.full(problem.n_rows, np.inf)
        self.low[rows[raisers]], self.high[rows[lowerers]] = limit[raisers], limit[lowerers]

        # No multiplier fits such a row, so there is no optimum; the engine finds out which kind of none.
        hopeless = self.low > self.high
        hopeless |= ((self.low > 0) & np.isinf(problem.row_upper)) | ((self.high < 0) & np.isinf(problem.row_lower))
        self.low[hopeless], self.high[hopeless] = -np.inf, np.inf
        usable = ~hopeless[rows]
        removed = (raises | lowers) & usable

        anchors = np.where(no_lower, np.where(no_upper, 0, upper), lower)[removed]
        new_lower, new_upper = problem.lower.copy(), problem.upper.copy()
        new_lower[variables[removed]] = new_upper[variables[removed]] = anchors
        self.reduced = replace(problem, lower=new_lower, upper=new_upper)
        self._problem = problem
        self._raising, self._lowering = entries[raisers[usable[raisers]]], entries[lowerers[usable[lowerers]]]

    def undo(self, point: Floats, multipliers: Floats) -> None:
        """Move the cheapest variable of each row from its anchor, as far as the row needs."""
        problem = self._problem
        values = _evaluate.row_values(problem, point)
        # Where a variable earns by moving, it takes its row to the far bound.
        floor = np.where(self.low > 0, problem.row_upper, problem.row_lower)
        ceiling = np.where(self.high < 0, problem.row_lower, problem.row_upper)
        for entries, target, clip in (self._raising, floor, np.maximum), (self._lowering, ceiling, np.minimum):
            rows = problem.entry_rows[entries]
            point[problem.entry_operands[entries]] += clip(target[rows] - values[rows], 0) / problem.rows.data[entries]


def _lone_entries(problem: Problem) -> Indices:
    """The entries of variables that can move and that appear in no other row."""
    lone = (appearances(problem) == 1) & ~problem.pinned
    lone[: problem.n_variables] &= problem.lower < problem.upper
    entries = np.flatnonzero(lone[problem.entry_operands])
    return entries[live_rows(problem)[problem.entry_rows[entries]]]


def _best(rows: Indices, eligible: Mask, keys: Floats, n_rows: int) -> Indices:
    positions = np.flatnonzero(eligible)
    return positions[least_in_groups(rows[positions], keys[positions], n_rows)]
