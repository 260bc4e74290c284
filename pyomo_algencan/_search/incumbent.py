"""The best solution so far, and how good another must be to matter."""

from __future__ import annotations

import math

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._verdict import wanted_gap

# The last solve may move the best objective a little, for which the rest of the gap leaves room.
_GAP_SHARE = 0.9
_WHOLE = 1e-11
_STEP_ROUNDING = 1e-6
_FINEST_STEP = 1e-5


class Incumbent:
    """Objectives here leave out the `constant`."""

    def __init__(self, problem: Problem, constant: float, options: Options) -> None:
        self._problem, self._constant, self._options = problem, constant, options
        self._step = _objective_step(problem)
        self.objective = self.cutoff = math.inf
        self.x: Floats | None = None
        self.multipliers: Floats | None = None

    def take(self, x: Floats, objective: float, multipliers: Floats | None = None) -> None:
        self.x, self.objective, self.multipliers = x, objective, multipliers
        n = self._problem.n_variables
        resolution = self._options.optimality_tolerance * np.abs(self._problem.cost[:n] * x).max(initial=0)
        gap = _GAP_SHARE * max(wanted_gap(objective, self._constant, self._options), resolution)
        self.cutoff = objective - max(gap, (1 - 100 * _STEP_ROUNDING) * self._step)

    def offer(self, x: Floats) -> bool:
        """Take a feasible point if it is better, and say whether it was."""
        objective = evaluation.objective(self._problem, evaluation.operands(self._problem, x))
        if better := objective < self.cutoff:
            self.take(x.copy(), objective)
        return better

    def raised(self, bound: float) -> float:
        """The least objective that a solution can have, if all but this one have at least `bound`."""
        if self._step and math.isfinite(self.objective - bound):
            bound = self.objective - self._step * math.floor((self.objective - bound) / self._step + _STEP_ROUNDING)
        return min(bound, self.objective)


def _objective_step(problem: Problem) -> float:
    """The least difference between two objectives, if only integers have costs and those have a common divisor."""
    priced = np.flatnonzero(problem.cost)
    if problem.integer is None or not len(priced) or priced[-1] >= problem.n_variables:
        return 0.0
    if not problem.integer[priced].all() or (problem.nonlinear and -1 in problem.nonlinear.rows):
        return 0.0
    costs = np.unique(np.abs(problem.cost[priced]))
    step = float(costs[0])
    while step > _FINEST_STEP * costs[-1]:
        rests = np.abs(costs - step * np.rint(costs / step))
        if not (uneven := rests > _WHOLE * costs).any():
            return step
        step = float(rests[uneven].min())
    return 0.0
