"""The engine behind the calls that the local search makes of the simplex method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cython_core.records import Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from ..relaxation import EngineRelaxation, Point, Work


class MovableRows:
    """A convex problem whose rows get other sides. Each solve starts from where the last one ended."""

    def __init__(
        self, problem: Problem, limits: Limits, units: Units, options: Options, deadline: float, x: Floats
    ) -> None:
        self._problem, self._setting = problem, (limits, units, options, deadline)
        self._point, self.objective = Point(x, np.empty(0, np.intp), np.empty(0)), np.inf

    def set_rows(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        row_lower, row_upper = self._problem.row_lower.copy(), self._problem.row_upper.copy()
        row_lower[rows], row_upper[rows] = lower, upper
        self._problem = replace(self._problem, row_lower=row_lower, row_upper=row_upper)
        kept = ~np.isin(self._point.rows, rows)
        self._point = Point(self._point.x, self._point.rows[kept], self._point.multipliers[kept])

    def run(self, lower: Floats, upper: Floats) -> Outcome:
        engine = EngineRelaxation(self._problem, *self._setting, self._point, Work())
        outcome, _, self.objective, _, _ = engine.solve_box(lower, upper, np.inf, True)
        self._point = engine.save()
        return outcome

    def point(self) -> Floats:
        return self._point.x

    def multipliers(self) -> Floats:
        multipliers = np.zeros(self._problem.n_rows)
        multipliers[self._point.rows] = self._point.multipliers
        return multipliers
