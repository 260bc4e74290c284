"""Running the engine until the verdict is final: closer, past a saddle, or under another scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cython_core.records import Result, Units
from cython_core.watch import Outcome

from .._limits import Limits
from .._options import Options
from .._presolve import Presolved
from .._problem import Floats, Problem, Solution, Status
from .._scaling import measured_units, variable_units
from .._verdict import Candidate, Verdict, unfinished
from .assembly import build_engine
from .referee import Referee
from .runs import Reports, Runs
from .sifting import sift
from .start import starting_point

# A second try at a locally infeasible problem begins with this penalty, so that the objective cannot lead it astray.
_STERN_LEVEL = 1e5
# The second scaling of a nonlinear problem also lets the objective lead at first, which the first did not.
_MILD_LEVEL = 1e-2
# A run that goes on from another's point begins with no larger penalty than this.
_RESUMED_LEVEL = 1e4
_CLOSER_RUNS = 3
_ESCAPES = 20
# The step from a saddle, as a share of the variables' sizes.
_ESCAPE_STEP = 0.05
# The objective is measured again if its unit has turned out to be this many times too large.
_MISJUDGED = 1e3


class RelaxedBoundError(Exception):
    """A bound that presolve left out matters."""


@dataclass(frozen=True)
class _Plan:
    """One run of the engine."""

    units: Units
    options: Options
    x: Floats
    multipliers: Floats | None
    level: float


def fitted_units(problem: Problem, limits: Limits, options: Options) -> tuple[Units, Floats]:
    """Return the units and the start. A linear program takes no notice of values."""
    variables = variable_units(problem, None if problem.nonlinear is None else problem.start)
    start = starting_point(problem, variables if options.scaling else np.ones(len(variables)))
    return measured_units(problem, limits, variables, start), start


def no_units(problem: Problem) -> Units:
    return Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)


def closer(options: Options, slope_excess: float, row_excess: float) -> Options:
    """Tolerances that should remove an excess. It counts twice, as residuals fall slowly at a degenerate solution."""
    slopes, rows = (min(10 * min(excess, 1e9) ** 2, 1e10) if excess > 1 else 1 for excess in (slope_excess, row_excess))
    return replace(
        options,
        optimality_tolerance=options.optimality_tolerance / slopes,
        feasibility_tolerance=options.feasibility_tolerance / min(rows, 1e4),
    )


class Attempts:
    def __init__(self, presolved: Presolved, options: Options, deadline: float, reports: Reports) -> None:
        self._presolved, self._problem, self._options = presolved, presolved.problem, options
        self._runs = Runs(self._problem, options.outer_iterations_limit, deadline, reports)
        self._units, self._start = fitted_units(self._problem, presolved.limits, options)
        self._referee = Referee(presolved, self._units, options)
        self._best: tuple[Solution, Result] | None = None

    def solve(self) -> Solution:
        try:
            for plan in self._scalings():
                if self._pursue(plan) or self._runs.stop is not None:
                    break
        except KeyboardInterrupt:
            self._runs.stop = Outcome.INTERRUPTED
        return self._conclusion()

    def _scalings(self) -> Iterator[_Plan]:
        """The fitted units first; then the variables as they were written; then as large as they have become."""
        problem, options = self._problem, self._options
        units = self._units if options.scaling else no_units(problem)
        first = _Plan(units, options, self._start, problem.multipliers, options.initial_penalty)
        yield first
        assert self._best is not None
        if self._best[1].outcome is Outcome.LOCALLY_INFEASIBLE:
            yield replace(first, level=_STERN_LEVEL)
        # A limit that the user has lowered is a wish for a short solve.
        hurried = (
            self._best[1].outcome is Outcome.ITERATION_LIMIT
            and options.outer_iterations_limit < Options.outer_iterations_limit
        )
        if hurried or not options.scaling or self._best[0].status is Status.OPTIMAL:
            return
        ones = np.ones(problem.n_variables)
        start, level = starting_point(problem, ones), 0 if problem.quadratic_program else _MILD_LEVEL
        yield replace(first, units=measured_units(problem, self._presolved.limits, ones, start), x=start, level=level)
        if self._best[0].status not in (Status.OPTIMAL, Status.LOCALLY_INFEASIBLE):
            yield replace(first, units=self._units_at(self._best[1].x, self._units), x=self._best[1].x)

    def _pursue(self, plan: _Plan) -> bool:
        """Follow a plan for as long as the verdict shows a way on, and say whether it became final."""
        closer_runs = escapes = 0
        saddle = np.inf
        while True:
            result, forms = self._run(plan)
            infeasible = result.outcome in (Outcome.INFEASIBLE, Outcome.LOCALLY_INFEASIBLE)
            candidate = self._candidate(result, forms, infeasible)
            # Curvature that leads back to the same point comes from the choice of multipliers, and not from the problem.
            returned = (
                candidate.objective >= saddle - plan.options.optimality_tolerance * candidate.scale
                if escapes
                else False
            )
            verdict = self._referee.judge(candidate, result, plan.units, second_order=not returned)
            self._keep(verdict, result)
            if verdict.is_final or self._runs.stop is not None:
                return verdict.is_final
            plan = replace(plan, x=result.x, multipliers=result.multipliers, level=min(result.level, _RESUMED_LEVEL))
            if verdict.escape is not None and escapes < _ESCAPES:
                step = _ESCAPE_STEP * verdict.escape[self._presolved.compaction.variables]
                x = starting_point(
                    replace(self._problem, start=result.x + step, multipliers=result.multipliers), plan.units.variables
                )
                plan, escapes, saddle = (
                    replace(plan, x=x, level=self._options.initial_penalty),
                    escapes + 1,
                    candidate.objective,
                )
            elif result.outcome in (Outcome.CONVERGED, Outcome.UNBOUNDED) and closer_runs < _CLOSER_RUNS:
                plan, closer_runs = self._closer(plan, candidate, verdict, result), closer_runs + 1
            else:
                return False

    def _closer(self, plan: _Plan, candidate: Candidate, verdict: Verdict, result: Result) -> _Plan:
        if result.ray is not None:  # the point has only outgrown its units
            x = np.clip(result.x + result.ray, self._problem.lower, self._problem.upper)
            worth = self._referee.candidate(x, result.multipliers).worth.max(initial=0)
            units = self._units_at(x, plan.units)._replace(objective=worth or plan.units.objective)
            return replace(plan, units=units, x=x, multipliers=None, level=self._options.initial_penalty)
        units, worth = plan.units, max(candidate.worth.max(initial=0), candidate.scale)
        if self._options.scaling and 0 < _MISJUDGED * worth < units.objective:
            units = self._units_at(result.x, units)._replace(objective=worth)
        return replace(plan, units=units, options=closer(plan.options, verdict.slope_excess, verdict.row_excess))

    def _units_at(self, x: Floats, units: Units) -> Units:
        return measured_units(self._problem, self._presolved.limits, np.maximum(units.variables, np.abs(x)), x)

    def _run(self, plan: _Plan) -> tuple[Result, Floats | None]:
        """Return the result, and its dense forms if they have been computed afresh."""
        problem, limits = self._problem, self._presolved.limits
        self._runs.renew_iterations()
        if sifted := sift(problem, limits, plan.units, plan.options, plan.x, plan.multipliers, plan.level, self._runs):
            return sifted[0], sifted[1][problem.n_variables :]
        engine = build_engine(problem, limits, plan.units, plan.options)
        multipliers = np.zeros(problem.n_rows) if plan.multipliers is None else plan.multipliers
        return self._runs.solve(engine, plan.x, multipliers, plan.level), None

    def _candidate(self, result: Result, forms: Floats | None, infeasible: bool) -> Candidate:
        referee, original = self._referee, self._presolved.original
        candidate = (
            referee.certificate(result, forms) if infeasible else referee.candidate(result.x, result.multipliers, forms)
        )
        if self._presolved.relaxed:
            outside = np.any((candidate.x < original.lower) | (candidate.x > original.upper))
            if result.outcome is Outcome.UNBOUNDED or (outside and not infeasible and self._runs.stop is None):
                raise RelaxedBoundError
            np.clip(candidate.x, original.lower, original.upper, out=candidate.x)
        return candidate

    def _keep(self, verdict: Verdict, result: Result) -> None:
        if verdict.is_final or self._best is None or rank(verdict.solution) <= rank(self._best[0]):
            self._best = verdict.solution, result

    def _conclusion(self) -> Solution:
        """A solve that was stopped says so, and gives the best point that it has seen."""
        stop, zeros = self._runs.stop, np.zeros(self._problem.n_rows)
        solution, level = (self._best[0], self._best[1].level) if self._best else (None, 0.0)
        if solution is None or (
            solution.status in (Status.STALLED, Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.INTERRUPTED)
        ):
            given = np.clip(
                np.where(np.isfinite(self._problem.start), self._problem.start, self._start),
                self._problem.lower,
                self._problem.upper,
            )
            start = unfinished(self._referee.candidate(given, zeros), Outcome.STALLED)
            if solution is None or (start.feasible and not self._presolved.relaxed and rank(start) < rank(solution)):
                solution = replace(start, status=solution.status if solution else start.status)
            if stop is not None:
                solution = replace(solution, status=Status[stop.name])
        return replace(
            solution,
            outer_iterations=self._runs.iterations,
            inner_iterations=self._runs.steps,
            factorizations=self._runs.factorisations,
            penalty=level,
        )


def rank(solution: Solution) -> tuple[float, ...]:
    """The less, the better."""
    if solution.status is Status.OPTIMAL:
        return 0, not solution.proved
    if solution.feasible and np.isfinite(solution.objective):
        return 1, solution.objective
    return 2 if solution.status is Status.LOCALLY_INFEASIBLE else 3, solution.violation
