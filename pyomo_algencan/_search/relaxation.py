"""The convex relaxation at the nodes of a search, solved on the rows that matter.

Leaving out a row can only lower the optimum, so a bound on the working set is a bound on the whole.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

import numpy as np

from cython_core.watch import Outcome

from .._engine import build_engine, build_model, find_units
from .._limits import Limits
from .._options import Options
from .._problem import DenseBlock, Floats, Indices, Mask, Nonlinear, Problem
from .._scans import row_maxima, submatrix

# Fewer dense rows than this are all kept, and so are all once the working set would be this share of them.
_MANY_ROWS = 1000
_LARGEST_SHARE = 0.5
# Beside the rows that are active, the first working set has this many times as many that are nearly so, and some more.
_NEARBY = 1.5
_SPARE_ROWS = 50
# Rows are added when leaving them out costs the objective this share of its distance from the cutoff.
_LOSS_ALLOWED = 0.15
# A parent's multipliers are good, so a node can begin with a larger penalty than a cold start.
_LEVEL = 30


@dataclass(frozen=True)
class Point:
    """A point with the multipliers that are not zero."""

    x: Floats
    rows: Indices
    multipliers: Floats


@dataclass(frozen=True)
class Answer:
    outcome: Outcome
    point: Point
    objective: float
    bound: float
    slopes: Floats  # the bound grows by these times a variable's distance from its best end of the box


class Relaxation:
    def __init__(self, problem: Problem, limits: Limits, start: Floats, options: Options, deadline: float) -> None:
        self._problem, self._limits, self._options, self._deadline = problem, limits, options, deadline
        self._whole = build_model(problem)
        self.units = find_units(problem, limits, start, options)
        self.steps = self.iterations = self.factorisations = 0
        has_form = row_maxima(problem.rows, (np.arange(problem.n_operands) >= problem.n_variables).astype(float)) > 0
        self._optional = has_form & ~problem.curved & (problem.row_lower < problem.row_upper)
        self._optional &= (limits.low <= 0) & (limits.high >= 0)
        self._prices = limits  # of violating a row that is left out
        if nesting := limits.nesting:
            self._optional[nesting.head[nesting.head >= 0]] = False
            members = nesting.head >= 0
            self._prices = Limits(np.where(members, -np.inf, limits.low), np.where(members, np.inf, limits.high))
        self._use(np.ones(problem.n_rows, dtype=bool))

    def focus(self, x: Floats) -> None:
        """Keep only the rows that are active at x, or nearly so."""
        slacks = self._slacks(self._whole.values_at(x))
        count = int((1 + _NEARBY) * np.count_nonzero(slacks <= 0)) + _SPARE_ROWS
        if _MANY_ROWS <= np.count_nonzero(self._optional) and count < _LARGEST_SHARE * np.count_nonzero(self._optional):
            self._use(~self._optional | (slacks <= np.partition(slacks, count)[count]))

    def solve(self, lower: Floats, upper: Floats, start: Point, cutoff: float, *, exact: bool) -> Answer:
        """Stop once the bound reaches the cutoff, or unless `exact`, once it clearly will not."""
        bound, slopes = -np.inf, np.zeros(len(lower))
        while True:
            multipliers = np.zeros(self._problem.n_rows)
            multipliers[start.rows] = start.multipliers
            result = self._engine.solve(
                lower,
                upper,
                start.x,
                multipliers[self._rows],
                level=_LEVEL if len(start.rows) and self._whole.quadratic_program else 0,
                seconds=self._deadline - time.monotonic(),
                cutoff=cutoff,
                rough=not exact,
            )
            self.steps, self.iterations = self.steps + result.steps, self.iterations + result.iterations
            self.factorisations += result.factorisations
            if result.bound > bound:
                bound, slopes = result.bound, result.slopes
            active = np.flatnonzero(result.multipliers)
            point = Point(result.x, self._rows[active], result.multipliers[active])
            ended = bound >= cutoff or result.outcome in (Outcome.INFEASIBLE, Outcome.TIME_LIMIT, Outcome.INTERRUPTED)
            allowed = 0 if exact or result.outcome is Outcome.UNBOUNDED else _LOSS_ALLOWED * (cutoff - result.objective)
            if ended or not self._widen(result.x, allowed, everything=result.outcome is Outcome.UNBOUNDED):
                return Answer(result.outcome, point, result.objective, bound, slopes)
            start = point

    def _widen(self, x: Floats, allowed_loss: float, *, everything: bool) -> bool:
        """Add the rows that x violates, if that matters, and say whether it did."""
        if len(self._rows) == self._problem.n_rows:
            return False
        values = self._whole.values_at(x)[:-1]
        missed = np.flatnonzero((values < self._floors) | (values > self._ceilings))
        if not everything:
            below, above = self._floors[missed] - values[missed], values[missed] - self._ceilings[missed]
            loss = np.where(below > 0, -self._prices.low[missed] * below, self._prices.high[missed] * above).sum()
            if loss <= allowed_loss and loss < np.inf:
                return False
        slacks = np.where(self._used, np.inf, self._slacks(values))
        count = min(min(2 * len(missed), len(self._rows)) + _SPARE_ROWS // 2, len(slacks) - 1)
        wider = self._used | (slacks <= np.partition(slacks, count)[count])
        self._use(wider | everything | (np.count_nonzero(wider) > _LARGEST_SHARE * len(wider)))
        return True

    def _slacks(self, values: Floats) -> Floats:
        values = values[: self._problem.n_rows]
        slacks = np.minimum(values - self._problem.row_lower, self._problem.row_upper - values) / self.units.rows
        return np.where(self._optional, slacks, np.inf)

    def _use(self, used: Mask) -> None:
        self._used, self._rows = used, np.flatnonzero(used)
        self._floors = np.where(used, -np.inf, self._problem.row_lower)
        self._ceilings = np.where(used, np.inf, self._problem.row_upper)
        problem = self._problem if used.all() else _restricted(self._problem, self._rows)
        units = self.units._replace(rows=self.units.rows[self._rows])
        self._engine = build_engine(problem, self._limits.take(self._rows), units, self._options)


def _restricted(problem: Problem, rows: Indices) -> Problem:
    """The problem with these rows alone, and with a compact copy of the forms that it still needs."""
    needed = problem.cost != 0
    needed[: problem.n_variables] = True
    needed[submatrix(problem.rows, rows, np.ones_like(needed)).indices] = True
    nonlinear = problem.nonlinear
    if nonlinear:
        needed[nonlinear.inputs] = True
        places = np.where(nonlinear.rows < 0, -1, np.searchsorted(rows, nonlinear.rows))
        nonlinear = Nonlinear(nonlinear.block, np.cumsum(needed)[nonlinear.inputs] - 1, places)
    return replace(
        problem,
        cost=problem.cost[needed],
        rows=submatrix(problem.rows, rows, needed),
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        dense=tuple(
            block
            if needed[forms].all()
            else DenseBlock(np.ascontiguousarray(block.matrix[needed[forms]]), block.columns)
            for block, forms in problem.dense_forms()
            if needed[forms].any()
        ),
        nonlinear=nonlinear,
        multipliers=None,
    )
