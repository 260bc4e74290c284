"""The convex relaxation at the nodes of a search, solved on a working set. A bound there is a bound on the whole."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from cython_core.records import Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.plan import closer, units_at
from pyomo_algencan._continuous.row_choice import RowChoice
from pyomo_algencan._continuous.working_set import WorkingSet
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

# Rows are added when leaving them out costs the objective this share of its distance from the cutoff.
_LOSS_ALLOWED = 0.15
# A parent's multipliers are good, so a node can begin with a larger penalty than a cold start.
_PENALTY = 30
_REVISIONS = 3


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
    def __init__(self, problem: Problem, limits: Limits, units: Units, options: Options, deadline: float) -> None:
        self._problem, self._limits, self._deadline = problem, limits, deadline
        self.steps = self.iterations = self.factorisations = self._revisions = 0
        self._choice = RowChoice(problem, limits)
        self._set_up(units, options)

    def revise(self, answer: Answer) -> bool:
        """After a failure or a weak bound, measure the problem at that point, and solve it closer if it converged.

        Say whether that is still worth trying.
        """
        if self._revisions == _REVISIONS:
            return False
        self._revisions += 1
        x, units, options = answer.point.x, self.units, self._options
        if options.scaling:
            units = units_at(self._problem, self._limits, units, x)
        self._set_up(units, closer(options, 3, 3) if answer.outcome is Outcome.CONVERGED else options)
        self.focus(answer.point)
        return True

    def _set_up(self, units: Units, options: Options) -> None:
        problem, limits, self.units, self._options = self._problem, self._limits, units, options
        self._set = WorkingSet(problem, limits, units, options, self._choice.optional)
        # What a row that is left out would cost for each unit of violation; a head makes that unknown.
        prices = np.maximum(
            np.where(np.isinf(problem.row_lower), 0, -limits.low), np.where(np.isinf(problem.row_upper), 0, limits.high)
        )
        self._prices = self.units.rows * (
            np.where(limits.nesting.head < 0, prices, np.inf) if limits.nesting else prices
        )

    def focus(self, point: Point) -> None:
        """Keep only the rows that are active at a point, or nearly so."""
        if self._choice.pays:
            self._choice.begin(self._set, self._set.slacks(self._set.operands(point.x)), self._all_multipliers(point))

    def _all_multipliers(self, point: Point) -> Floats:
        multipliers = np.zeros(self._problem.n_rows)
        multipliers[point.rows] = point.multipliers
        return multipliers

    def solve(self, lower: Floats, upper: Floats, start: Point, cutoff: float, *, exact: bool) -> Answer:
        """Stop once the bound reaches the cutoff, or unless `exact`, once it clearly will not."""
        bound, slopes, turn = -np.inf, np.zeros(len(lower)), 0
        while True:
            result = self._set.engine().solve(
                lower,
                upper,
                start.x,
                self._all_multipliers(start)[self._set.rows],
                penalty_parameter=_PENALTY if len(start.rows) and self._problem.quadratic_program else 0,
                seconds=self._deadline - time.monotonic(),
                cutoff=cutoff,
                rough=not exact,
            )
            self.steps, self.iterations = self.steps + result.steps, self.iterations + result.iterations
            self.factorisations += result.factorisations
            if result.bound > bound:
                bound, slopes = result.bound, result.slopes
            active = np.flatnonzero(result.multipliers)
            point = Point(result.x, self._set.rows[active], result.multipliers[active])
            ended = bound >= cutoff or result.outcome in (Outcome.INFEASIBLE, Outcome.TIME_LIMIT, Outcome.INTERRUPTED)
            allowed = 0 if exact or result.outcome is Outcome.UNBOUNDED else _LOSS_ALLOWED * (cutoff - result.objective)
            if ended or not self._widen(point, allowed, turn, everything=result.outcome is Outcome.UNBOUNDED):
                return Answer(result.outcome, point, result.objective, bound, slopes)
            start, turn = point, turn + 1

    def _widen(self, point: Point, allowed_loss: float, turn: int, *, everything: bool) -> bool:
        """Add rows if those that the point violates matter, and say whether it did."""
        working = self._set
        if working.is_whole:
            return False
        if everything:
            working.take_all()
            return True
        slacks = working.slacks(working.operands(point.x))
        missed = np.flatnonzero((slacks < 0) & ~working.used)
        loss = -(self._prices[missed] @ slacks[missed])
        if loss <= allowed_loss and loss < np.inf:
            return False
        self._choice.widen(working, slacks, self._all_multipliers(point), len(missed), turn)
        return True
