"""A node solved as a problem of its own, with presolve, further attempts and the verdict.

That is slow, but takes any model, and its claims are checked. It gets the nodes on which the others fail.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cython_core.search.relaxation import Relaxation
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError

from .relaxation import Answer, Work

Solve = Callable[[Problem], Solution]


class WholeRelaxation(Relaxation):
    def __init__(self, problem: Problem, kept: Indices, solve: Solve, work: Work, *, convex: bool) -> None:
        """The tree numbers the variables `kept`, and changes the bounds of those that are protected."""
        super().__init__(len(kept))
        self._problem, self._kept, self._solve, self._work, self._convex = problem, kept, solve, work, convex
        self.solution: Solution | None = None
        self.is_rigorous = True  # whether no local optimum has had to serve as a bound

    def save(self) -> Solution | None:
        return self.solution

    def restore(self, saved: Solution | None) -> None:
        self.solution = saved

    def solve_box(self, lower: Floats, upper: Floats, cutoff: float, exact: bool) -> Answer:
        problem, last, flat = self._problem, self.solution, np.zeros(self.n)
        changed = np.isin(self._kept, np.asarray(problem.protected))
        problem = replace(problem, lower=problem.lower.copy(), upper=problem.upper.copy(), protected=None)
        problem.lower[self._kept[changed]], problem.upper[self._kept[changed]] = lower[changed], upper[changed]
        if last and last.status is Status.OPTIMAL:
            problem = replace(problem, start=last.x, multipliers=last.multipliers if self._convex else None)
        try:
            self.solution = solution = self._solve(problem)
        except UndefinedStartError:
            return Outcome.STALLED, flat, math.inf, -math.inf, flat
        self._work.add(solution.outer_iterations, solution.inner_iterations, solution.factorizations)
        status, bound = solution.status, solution.bound
        if status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
            self.is_rigorous &= self._convex or status is Status.INFEASIBLE
            status, bound = Status.INFEASIBLE, math.inf
        elif status is Status.OPTIMAL and bound == -math.inf:
            self.is_rigorous, bound = False, solution.objective
        names = {Status.OPTIMAL: "CONVERGED", Status.ITERATION_LIMIT: "STALLED"}
        return Outcome[names.get(status, status.name)], solution.x[self._kept], solution.objective, bound, flat
