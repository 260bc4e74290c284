"""A problem on some of its dense rows. Of thousands of scenarios, only those near the tail shape a solution.

Leaving out a row can only lower the optimum, so a solution that satisfies the other rows solves the whole problem.
"""

from __future__ import annotations

import numpy as np

from cython_core.engine import Engine
from cython_core.linalg.row_cache import RowCache
from cython_core.records import Units
from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear, Problem

from .assembly import build_engine, threads_for

# Up to this many forms, the columns that were read are kept. Beyond, that would double the memory of a solve.
_MOST_CACHED = 200_000


class WorkingSet:
    """`rows` are in the order in which they were added, and `engine` numbers them so. At first there are all."""

    def __init__(self, problem: Problem, limits: Limits, units: Units, options: Options, optional: Mask) -> None:
        self.problem, self.optional = problem, optional
        self._limits, self._units, self._options = limits, units, options
        threads, caches = threads_for(problem), problem.n_operands - problem.n_variables <= _MOST_CACHED
        self._columns = [RowCache(block.matrix.T, threads, caches) for block in problem.dense]
        self.take_all()

    @property
    def is_whole(self) -> bool:
        return not self._copies

    def take_all(self) -> None:
        self.rows, self.used = np.arange(self.problem.n_rows), np.ones(self.problem.n_rows, dtype=bool)
        self._copies: list[_Copy] = []
        self._engine: Engine | None = None

    def take_only(self, rows: Indices) -> None:
        """Begin again, with the rows that are not optional and with these."""
        problem = self.problem
        self.rows, self.used = np.flatnonzero(~self.optional), ~self.optional
        essential = (problem.cost != 0) | scans.operands_in(problem.rows, self.rows)
        if problem.nonlinear:
            essential[problem.nonlinear.inputs] = True
        self._copies = [_Copy(block, forms, essential[forms]) for block, forms in problem.dense_forms()]
        self.add(rows)

    def add(self, rows: Indices) -> None:
        rows, self._engine = np.sort(rows[~self.used[rows]]), None
        self.used[rows], self.rows = True, np.concatenate([self.rows, rows])
        needed = scans.operands_in(self.problem.rows, rows)
        for copy in self._copies:
            copy.add(needed[copy.forms])

    def operands(self, x: Floats, *, keep: bool = True) -> Floats:
        """The variables and all forms. With `keep`, the columns that were read may be kept for the next call."""
        operands = np.zeros(self.problem.n_operands)
        operands[: len(x)] = x
        for (block, forms), columns in zip(self.problem.dense_forms(), self._columns):
            columns.weighted_sum(x[block.columns], keep, operands[forms])
        return operands

    def slacks(self, operands: Floats) -> Floats:
        """How far each optional row is inside its bounds, in units. Those of other rows mean nothing."""
        problem = self.problem
        return scans.slacks(problem.rows, operands, problem.row_lower, problem.row_upper, self._units.rows)

    def engine(self) -> Engine:
        if self._engine is None and self.is_whole:
            self._engine = build_engine(self.problem, self._limits, self._units, self._options)
        elif self._engine is None:
            units = self._units._replace(rows=self._units.rows[self.rows])
            self._engine = build_engine(self._restricted(), self._limits.take(self.rows), units, self._options)
        return self._engine

    def _restricted(self) -> Problem:
        problem = self.problem
        kept = np.concatenate([np.arange(problem.n_variables), *(c.forms.start + c.held for c in self._copies)])
        place = np.empty(problem.n_operands, dtype=np.intp)
        place[kept] = np.arange(len(kept))
        if nonlinear := problem.nonlinear:  # its rows are not optional, and so are among the first, in order
            rows = np.searchsorted(np.flatnonzero(~self.optional), nonlinear.rows)
            nonlinear = Nonlinear(nonlinear.oracle, place[nonlinear.inputs], np.where(nonlinear.rows < 0, -1, rows))
        return Problem(
            lower=problem.lower,
            upper=problem.upper,
            start=problem.start,
            cost=problem.cost[kept],
            constant=problem.constant,
            rows=scans.renumbered(problem.rows, self.rows, place, len(kept)),
            row_lower=problem.row_lower[self.rows],
            row_upper=problem.row_upper[self.rows],
            dense=tuple(copy.block() for copy in self._copies if len(copy.held)),
            nonlinear=nonlinear,
        )


def optional_rows(problem: Problem, limits: Limits) -> Mask:
    """The linear inequalities with a dense form, whose multipliers may be zero."""
    is_variable = np.zeros(problem.n_operands, dtype=bool)
    is_variable[: problem.n_variables] = True
    optional = ~(scans.rows_within(problem.rows, is_variable) | problem.curved) & (
        problem.row_lower < problem.row_upper
    )
    optional &= (limits.low <= 0) & (limits.high >= 0)
    optional[problem.cone_rows.rows] = False
    if limits.nesting:
        optional[limits.nesting.head[limits.nesting.head >= 0]] = False
    return optional


class _Copy:
    """The rows `held` of a dense block, each copied once. A block of which most is essential is borrowed instead."""

    def __init__(self, whole: DenseBlock, forms: slice, essential: Mask) -> None:
        self.forms, self._whole = forms, whole
        self._borrowed = 2 * np.count_nonzero(essential) > len(essential)
        self._has = np.full(len(essential), self._borrowed)
        self.held: Indices = np.flatnonzero(self._has)
        self._space = np.empty((0, whole.matrix.shape[1]))
        self.add(essential)

    def add(self, needed: Mask) -> None:
        new, old = np.flatnonzero(needed & ~self._has), len(self.held)
        if not len(new):
            return
        self._has[new], self.held = True, np.concatenate([self.held, new])
        if len(self.held) > len(self._space):
            space = np.empty((min(2 * len(self.held), len(self._has)), self._space.shape[1]))
            space[:old], self._space = self._space[:old], space
        scans.copy_rows(self._whole.matrix, new, self._space[old : len(self.held)])

    def block(self) -> DenseBlock:
        if self._borrowed:
            return self._whole
        return DenseBlock(self._space[: len(self.held)], self._whole.columns, self._whole.sizes.of(self.held))
