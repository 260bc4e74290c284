"""The convex relaxation at the nodes of a search, solved on a working set. A bound there is a bound on the whole."""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cython_core.records import Units
from cython_core.search.relaxation import Relaxation
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.inner_choice import patience_for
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


@dataclass
class Work:
    iterations: int = 0
    steps: int = 0
    factorisations: int = 0

    def add(self, iterations: int, steps: int, factorisations: int) -> None:
        self.iterations, self.steps = self.iterations + iterations, self.steps + steps
        self.factorisations += factorisations


@dataclass(frozen=True)
class Point:
    """A point with the multipliers that are not zero."""

    x: Floats
    rows: Indices
    multipliers: Floats


Answer = tuple[Outcome, Floats, float, float, Floats]  # and x, the objective, the bound and its slopes


class EngineRelaxation(Relaxation):
    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        units: Units,
        options: Options,
        deadline: float,
        start: Point,
        work: Work,
    ) -> None:
        super().__init__(problem.n_variables)
        self._problem, self._limits, self._units, self._options = problem, limits, units, options
        self._deadline, self._point, self._is_focused = deadline, start, False
        self._work = work

    @cached_property
    def _choice(self) -> RowChoice:
        return RowChoice(self._problem, self._limits)

    @cached_property
    def _set(self) -> WorkingSet:
        return WorkingSet(self._problem, self._limits, self._units, self._options, self._choice.optional)

    @cached_property
    def _patience(self) -> float:
        return patience_for(self._problem, self._options)

    @cached_property
    def _prices(self) -> Floats:
        """What a row that is left out would cost for each unit of violation; a head makes that unknown."""
        problem, limits = self._problem, self._limits
        prices = np.maximum(
            np.where(np.isinf(problem.row_lower), 0, -limits.low), np.where(np.isinf(problem.row_upper), 0, limits.high)
        )
        return self._units.rows * (np.where(limits.nesting.head < 0, prices, np.inf) if limits.nesting else prices)

    def save(self) -> Point:
        return self._point

    def restore(self, saved: Point) -> None:
        self._point = saved

    def multipliers(self) -> Floats:
        return self._all_multipliers(self._point)

    def solve_box(self, lower: Floats, upper: Floats, cutoff: float, exact: bool) -> Answer:
        """After the first solution, only the rows that are active there or nearly so are kept."""
        point, answer = self._solve(lower, upper, cutoff, exact)
        if answer[0] in (Outcome.CONVERGED, Outcome.ITERATION_LIMIT):
            self._point = point
        if answer[0] is Outcome.CONVERGED and not self._is_focused and self._choice.pays:
            self._choice.begin(self._set, self._set.slacks(self._set.operands(point.x)), self.multipliers())
            self._is_focused = True
        return answer

    def _all_multipliers(self, point: Point) -> Floats:
        multipliers = np.zeros(self._problem.n_rows)
        multipliers[point.rows] = point.multipliers
        return multipliers

    def _solve(self, lower: Floats, upper: Floats, cutoff: float, exact: bool) -> tuple[Point, Answer]:
        """Stop once the bound reaches the cutoff, or unless `exact`, once it clearly will not."""
        bound, slopes, turn, start = -np.inf, np.zeros(len(lower)), 0, self._point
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
                patience=self._patience,
            )
            self._work.add(result.iterations, result.steps, result.factorisations)
            if result.bound > bound:
                bound, slopes = result.bound, result.slopes
            active = np.flatnonzero(result.multipliers)
            point = Point(result.x, self._set.rows[active], result.multipliers[active])
            ended = bound >= cutoff or result.outcome in (Outcome.INFEASIBLE, Outcome.TIME_LIMIT, Outcome.INTERRUPTED)
            allowed = 0 if exact or result.outcome is Outcome.UNBOUNDED else _LOSS_ALLOWED * (cutoff - result.objective)
            if ended or not self._widen(point, allowed, turn, everything=result.outcome is Outcome.UNBOUNDED):
                return point, (result.outcome, point.x, result.objective, bound, slopes)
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
