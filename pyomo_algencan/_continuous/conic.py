"""Solving a problem in its conic form, and bringing the point before the verdict on that form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cython_core.records import Iteration, Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._cones import ConicForm
from pyomo_algencan._presolve import Presolved, presolve
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._scaling import measured_units, variable_units
from pyomo_algencan._verdict import Candidate, judge_conic, stopped, with_proof_of

from .assembly import build_engine
from .conic_evidence import least_widening, steepest_ray
from .engine_calls import EngineCalls, Reports
from .plan import no_units, units_at
from .referee import original_units
from .start import starting_point

# An interior point is put on the bounds that are within these shares of its sizes, as far as the verdict allows.
_NEAR = (1e-6, 1e-9)
# A free variable within this share of its unit is tried at zero, and so is a multiplier.
_NOTHING = 1e-10
_STOPS = (Outcome.TIME_LIMIT, Outcome.INTERRUPTED)


class ConicSolver:
    def __init__(self, form: ConicForm, presolved: Presolved, options: Options, deadline: float) -> None:
        self._form, self._presolved, self._options, self._deadline = form, presolved, options, deadline
        problem = presolved.problem
        variables = variable_units(_with_cones_as_rows(problem), problem.start if problem.nonlinear else None)
        self._start = starting_point(problem, variables)
        self._units = measured_units(problem, presolved.limits, variables, self._start)
        self._own_units = original_units(form.problem, presolved, self._units)
        self._results: list[Result] = []

    def solve(self, reports: Reports) -> Solution:
        """If the first run fails and there is no evidence against a solution, a second has the units of its point."""
        problem, limits, options = self._presolved.problem, self._presolved.limits, self._options
        units = self._units if options.scaling else no_units(problem)
        solution = self._attempt(units, reports)
        if not solution.proved and self._may_go_on():
            x = self._results[-1].x
            if self._results[-1].outcome is not Outcome.CONVERGED and (denial := self._denial()):
                solution = denial
            elif options.scaling and self._may_go_on() and np.isfinite(x).all():
                solution = self._attempt(units_at(problem, limits, units, x), reports)
        if not solution.status.is_claim and (outcome := self._results[-1].outcome) in _STOPS:
            solution = stopped(solution, outcome)
        return replace(
            solution,
            outer_iterations=sum(result.iterations for result in self._results),
            inner_iterations=sum(result.steps for result in self._results),
            factorizations=sum(result.factorisations for result in self._results),
        )

    def resume(self, x: Floats, multipliers: Floats) -> Solution:
        """The verdict on a point and multipliers of the smooth form."""
        point = self._form.point(x)
        candidate = self._candidate(point, self._form.conic_multipliers(point, multipliers))
        return judge_conic(self._form, candidate, Outcome.CONVERGED)

    def confirm(self, smooth: Solution) -> Solution:
        """Prove a solution of the smooth form, if its multipliers bear that out."""
        if smooth.status is not Status.OPTIMAL or smooth.proved:
            return smooth
        return with_proof_of(smooth, self.resume(smooth.x, smooth.multipliers))

    def _may_go_on(self) -> bool:
        iterations = sum(result.iterations for result in self._results)
        return self._results[-1].outcome not in _STOPS and iterations < self._options.outer_iterations_limit

    def _run(self, presolved: Presolved, units: Units, start: Floats, reports: Reports) -> Result:
        problem = presolved.problem
        calls = EngineCalls(problem, self._options.outer_iterations_limit, self._deadline, reports)
        engine = build_engine(problem, presolved.limits, units, self._options)
        self._results.append(calls.solve(engine, start, np.zeros(problem.n_rows), 0, patience=0))
        return self._results[-1]

    def _attempt(self, units: Units, reports: Reports) -> Solution:
        result = self._run(self._presolved, units, self._start, Reports(step=reports.step))
        for candidate in self._candidates(result, units):
            if (solution := judge_conic(self._form, candidate, result.outcome)).proved:
                break
        if reports.iteration:
            steps, violation = sum(each.steps for each in self._results), solution.violation
            slope = float(np.minimum(np.abs(candidate.slopes), candidate.rooms).max())
            line = len(self._results), steps, result.x, solution.objective, violation, violation, slope, 0.0
            reports.iteration(Iteration(*line))
        return solution

    def _denial(self) -> Solution | None:
        """The verdict that there is no feasible point, or no least one, if the evidence is found."""
        form, units, problem = self._form, self._own_units, self._form.problem
        point, multipliers = self._solved(least_widening(problem, units), np.append(units.variables, 1))
        inside = form.point(point)
        solution = judge_conic(form, self._candidate(inside, multipliers), Outcome.INFEASIBLE)
        if solution.feasible and self._may_go_on():
            ray, _ = self._solved(steepest_ray(problem, units), units.variables)
            ray /= np.abs(ray[: problem.n_variables] / units.variables).max() or 1
            candidate = self._candidate(inside, np.zeros(problem.n_rows))
            solution = judge_conic(form, candidate, Outcome.UNBOUNDED, lambda step: inside + (step or 1) * ray)
        return solution if solution.status.is_claim else None

    def _solved(self, problem: Problem, variables: Floats) -> tuple[Floats, Floats]:
        """The operands and the multipliers that one run gives a linear problem with cones."""
        presolved = presolve(problem, self._options, may_relax=False)
        reduced, variables = presolved.problem, variables[presolved.compaction.variables]
        start = np.clip(0, reduced.lower, reduced.upper)
        result = self._run(presolved, measured_units(reduced, presolved.limits, variables, start), start, Reports())
        return presolved.postsolve(result.x, result.multipliers)

    def _candidates(self, result: Result, units: Units) -> Iterator[Candidate]:
        """The point on the bounds that hold it, then on fewer, and last as it is."""
        problem, x, y = self._presolved.problem, result.x, result.multipliers
        if result.outcome in (Outcome.CONVERGED, Outcome.STALLED):  # the verdict may accept a stalled point too
            inner = Candidate(problem, evaluation.operands(problem, x), y, units, self._options)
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
    sides[cones.rows] = np.abs(sides[cones.rows]) * (
        np.diff(problem.rows.indptr)[cones.rows] > 0
    )  # not the ε of √(x² + ε)
    cones.level(sides)
    sides[cones.tails] = 0
    return replace(problem, rows=rows, row_lower=sides, cones=())
