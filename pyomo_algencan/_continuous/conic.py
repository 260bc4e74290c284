"""Solving a problem in its conic form, and bringing the point before the verdict on that form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cython_core.records import Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._cones import ConicForm
from pyomo_algencan._presolve import Presolved
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._scaling import measured_units, variable_units
from pyomo_algencan._verdict import Candidate, judge, judge_conic

from .assembly import build_engine
from .engine_calls import EngineCalls
from .plan import no_units, units_at
from .referee import original_units
from .start import starting_point

# An interior point is put on the bounds that are within these shares of its sizes, as far as the verdict allows.
_NEAR = (1e-6, 1e-9)
# A free variable within this share of its unit is tried at zero, and so is a multiplier.
_NOTHING = 1e-10
_RUNS = 2


class ConicSolver:
    def __init__(self, form: ConicForm, presolved: Presolved, options: Options) -> None:
        self._form, self._presolved, self._options = form, presolved, options
        problem = presolved.problem
        variables = variable_units(_with_cones_as_rows(problem), problem.start if problem.nonlinear else None)
        self._start = starting_point(problem, variables)
        self._units = measured_units(problem, presolved.limits, variables, self._start)
        self._own_units = original_units(form.problem, presolved, self._units)

    def solve(self, calls: EngineCalls) -> Solution:
        """A second run has the units of the first one's point."""
        problem, limits = self._presolved.problem, self._presolved.limits
        units = self._units if self._options.scaling else no_units(problem)
        for _ in range(_RUNS):
            engine = build_engine(problem, limits, units, self._options)
            result = calls.solve(engine, self._start, np.zeros(problem.n_rows), 0, patience=0)
            for candidate in self._candidates(result, units):
                solution = judge_conic(self._form, candidate, result.outcome)
                if solution.proved:
                    return solution
            if calls.limit_reached() is not None or not self._options.scaling or not np.isfinite(result.x).all():
                break
            units = units_at(problem, limits, units, result.x)
        return solution

    def confirm(self, smooth: Solution) -> Solution:
        """Prove a solution of the smooth form, if its multipliers bear that out."""
        if smooth.status is not Status.OPTIMAL or smooth.proved:
            return smooth
        point = self._form.point(smooth.x)
        candidate = self._candidate(point, self._form.conic_multipliers(point, smooth.multipliers))
        conic = judge(candidate, Outcome.CONVERGED, is_convex=lambda: True).solution
        return replace(smooth, bound=conic.bound, gap=conic.gap, proved=True) if conic.proved else smooth

    def _candidates(self, result: Result, units: Units) -> Iterator[Candidate]:
        """The point on the bounds that hold it, then on fewer, and last as it is."""
        problem, x, y = self._presolved.problem, result.x, result.multipliers
        if result.outcome is Outcome.CONVERGED:
            inner = Candidate(problem, self._operands(x), y, units, self._options)
            bounds = np.where(inner.slopes > 0, problem.lower, problem.upper)
            distances = inner.rooms / inner.sizes
            held = distances < np.abs(inner.slopes) * inner.sizes / units.objective
            prices = np.abs(y) * units.rows / units.objective
            idle = (prices < _NEAR[-1]) & (prices < inner.slacks / units.rows)
            cones = problem.cone_rows
            idle[cones.tails] = idle[cones.heads[cones.owners]]
            tidy = np.where(np.abs(x) < _NOTHING * units.variables, np.clip(0, problem.lower, problem.upper), x)
            for near in _NEAR:
                yield self._restored(np.where(held & (distances < near), bounds, tidy), np.where(idle, 0, y))
        yield self._restored(x, y)

    def _operands(self, x: Floats) -> Floats:
        return evaluation.operands(self._presolved.problem, x)

    def _restored(self, x: Floats, multipliers: Floats) -> Candidate:
        point, multipliers = self._presolved.postsolve(x, multipliers)
        return self._candidate(self._form.point(point), multipliers)

    def _candidate(self, point: Floats, multipliers: Floats) -> Candidate:
        return Candidate(self._form.problem, point, multipliers, self._own_units, self._options)


def _with_cones_as_rows(problem: Problem) -> Problem:
    """For the fit of units, all terms of a cone are alike, as those of one row are."""
    cones, leaders = problem.cone_rows, np.arange(problem.n_rows)
    leaders[cones.tails] = cones.heads[cones.owners]
    entries = np.abs(problem.rows.data), (leaders[problem.entry_rows], problem.rows.indices)
    in_cone = np.isin(problem.entry_rows, cones.rows)
    rows = csr_array((np.where(in_cone, entries[0], problem.rows.data), entries[1]), shape=problem.rows.shape)
    sides = problem.row_lower.copy()
    sides[cones.rows] = np.abs(sides[cones.rows])
    cones.level(sides)
    sides[cones.tails] = 0
    return replace(problem, rows=rows, row_lower=sides, cones=())
