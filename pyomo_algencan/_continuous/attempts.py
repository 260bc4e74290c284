"""Running the engine until the verdict is final: closer, past a saddle, or under another scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cython_core.records import Result
from cython_core.support.outcome import Outcome
from pyomo_algencan._presolve import Presolved
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._scaling import measured_units
from pyomo_algencan._verdict import Candidate, Verdict, stopped, unfinished

from .assembly import build_engine
from .engine_calls import EngineCalls, Reports
from .inner_choice import may_use_barrier, patience_for, prefers_barrier
from .plan import Plan, closer, fitted_units, no_units, units_at
from .referee import Referee
from .row_generation import generate_rows
from .simulation import is_simulation, root_near
from .start import starting_point

# A second try at a locally infeasible problem begins with this penalty, so that the objective cannot lead it astray.
_STERN_PENALTY = 1e5
# A run that goes on from another's point begins with no larger penalty than this.
_RESUMED_PENALTY = 1e4
_CLOSER_RUNS = 3
_ESCAPES = 20
# The step from a saddle, as a share of the variables' sizes.
_ESCAPE_STEP = 0.05
# The objective is measured again if its unit has turned out to be this many times too large.
_MISJUDGED = 1e3


class RelaxedBoundError(Exception):
    """A bound that presolve left out matters."""


class _Best(NamedTuple):
    solution: Solution
    result: Result


class Attempts:
    def __init__(self, presolved: Presolved, options: Options, deadline: float, reports: Reports) -> None:
        self._presolved, self._problem, self._options = presolved, presolved.problem, options
        self._calls = EngineCalls(self._problem, options.outer_iterations_limit, deadline, reports)
        self._units, self._start = fitted_units(self._problem, presolved.limits, options, presolved)
        self._referee = Referee(presolved, self._units, options)
        self._deadline = deadline
        self._best: _Best | None = None
        self._was_cut_short = False

    def solve(self) -> Solution:
        try:
            for plan in self._plans():
                if self._pursue(plan) or self._calls.stop is not None:
                    break
        except KeyboardInterrupt:
            self._calls.stop = Outcome.INTERRUPTED
        return replace(
            self._conclusion(),
            outer_iterations=self._calls.iterations,
            inner_iterations=self._calls.steps,
            factorizations=self._calls.factorisations,
            penalty=self._best.result.penalty_parameter if self._best else 0.0,
        )

    def _plans(self) -> Iterator[Plan]:
        """The fitted units first; then the variables as they were written; then as large as they have become."""
        problem, options, limits = self._problem, self._options, self._presolved.limits
        units = self._units if options.scaling else no_units(problem)
        first = Plan(units, options, self._start, problem.multipliers, options.initial_penalty)
        if is_simulation(problem, options):
            root, steps = root_near(problem, self._start, units.variables, self._deadline)
            self._calls.steps += steps
            self._calls.factorisations += steps
            if root is not None:
                yield replace(first, x=root)
        yield (first := replace(first, barrier=prefers_barrier(problem, options)))
        assert self._best is not None
        # A limit that the user has lowered is a wish for a short solve.
        short = options.outer_iterations_limit < Options.outer_iterations_limit
        if self._best.solution.status is Status.OPTIMAL or (short and self._calls.limit_reached() is not None):
            return
        if self._best.result.outcome is Outcome.LOCALLY_INFEASIBLE:
            yield replace(first, penalty_parameter=_STERN_PENALTY)
        if not (first.barrier or self._best.result.used_barrier) and may_use_barrier(problem, options):
            yield replace(first, barrier=True)  # it keeps off cusps at bounds, and finds other evidence
        if options.scaling:
            ones = np.ones(problem.n_variables)
            start = self._presolved.settled(starting_point(problem, ones))
            yield replace(first, units=measured_units(problem, limits, ones, start), x=start)
        if options.scaling and self._best.solution.status not in (Status.OPTIMAL, Status.LOCALLY_INFEASIBLE):
            yield replace(first, units=units_at(problem, limits, units, self._best.result.x), x=self._best.result.x)
        if problem.quadratic_program and self._best.solution.status is not Status.OPTIMAL and self._was_cut_short:
            yield replace(first, persists=True)

    def _pursue(self, plan: Plan) -> bool:
        """Follow a plan for as long as the verdict shows a way on, and say whether it became final."""
        closer_runs, saddles = 0, [np.inf]
        while True:
            result, forms = self._run(plan)
            candidate = self._candidate(result, forms)
            # Curvature that leads back to the same point comes from the choice of multipliers, not from the problem.
            returned = len(saddles) > 1 and not candidate.is_below(saddles[-1])
            verdict = self._referee.judge(candidate, result, self._calls.steps, second_order=not returned)
            self._keep(verdict, result)
            if verdict.is_final or self._calls.stop is not None:
                return verdict.is_final
            converged = result.outcome is Outcome.CONVERGED
            if verdict.escape is not None and len(saddles) <= _ESCAPES:
                saddles.append(candidate.objective)
                plan = self._past_saddle(plan, result, verdict.escape)
            elif closer_runs < _CLOSER_RUNS and (result.ray is not None or (converged and verdict.falls_short)):
                closer_runs += 1
                plan = (
                    self._closer(plan, result, candidate, verdict)
                    if result.ray is None
                    else self._farther(plan, result)
                )
            else:
                return False

    def _past_saddle(self, plan: Plan, result: Result, escape: Floats) -> Plan:
        x = result.x + _ESCAPE_STEP * self._presolved.kept_part(escape, 0)
        x = starting_point(replace(self._problem, start=x, multipliers=result.multipliers), plan.units.variables)
        x = self._presolved.settled(x)
        return Plan(plan.units, plan.options, x, result.multipliers, 0, descends=True)

    def _closer(self, plan: Plan, result: Result, candidate: Candidate, verdict: Verdict) -> Plan:
        units, worth = plan.units, max(candidate.worth.max(initial=0), candidate.scale)
        if self._options.scaling and 0 < _MISJUDGED * worth < units.objective:
            units = units_at(self._problem, self._presolved.limits, units, result.x)._replace(objective=worth)
        options = closer(plan.options, verdict.slope_excess, verdict.row_excess)
        penalty = min(result.penalty_parameter, _RESUMED_PENALTY)
        descends = plan.descends or (result.used_barrier and plan.persists)
        if self._options.scaling and result.used_barrier and self._problem.quadratic_program and not descends:
            # The barrier starts afresh, and in the same units it would end as it has.
            units = units_at(self._problem, self._presolved.limits, units, result.x)
        return Plan(units, options, result.x, result.multipliers, penalty, descends=descends, persists=plan.persists)

    def _farther(self, plan: Plan, result: Result) -> Plan:
        """Go on from the end of a ray that is none: the point had only outgrown its units."""
        assert result.ray is not None
        x = np.clip(result.x + result.ray, self._problem.lower, self._problem.upper)
        worth = self._referee.candidate(x, result.multipliers).worth.max(initial=0) or plan.units.objective
        units = units_at(self._problem, self._presolved.limits, plan.units, x)._replace(objective=worth)
        return Plan(units, plan.options, x, None, 0)

    def _run(self, plan: Plan) -> tuple[Result, Floats | None]:
        """Return the result, and its dense forms if they have been computed afresh."""
        problem, limits = self._problem, self._presolved.limits
        self._calls.renew_iterations()
        if sifted := generate_rows(problem, limits, plan, self._calls):
            return sifted[0], sifted[1][problem.n_variables :]
        engine = build_engine(problem, limits, plan.units, plan.options)
        work = np.inf if plan.descends else patience_for(problem, plan.options)
        grace = work if problem.quadratic_program and not plan.persists else np.inf
        start = plan.x, plan.first_multipliers(problem), plan.penalty_parameter
        result = self._calls.solve(engine, *start, patience=0 if plan.barrier else work, grace=grace)
        self._was_cut_short |= result.used_barrier
        return result, None

    def _candidate(self, result: Result, forms: Floats | None) -> Candidate:
        if result.outcome in (Outcome.INFEASIBLE, Outcome.LOCALLY_INFEASIBLE):
            return self._referee.certificate(result, forms)
        candidate = self._referee.candidate(result.x, result.multipliers, forms)
        if self._presolved.relaxed:
            inside = np.clip(candidate.x, self._presolved.original.lower, self._presolved.original.upper)
            if self._calls.stop is None and (result.ray is not None or np.any(inside != candidate.x)):
                raise RelaxedBoundError
            candidate.x[:] = inside
        return candidate

    def _keep(self, verdict: Verdict, result: Result) -> None:
        if verdict.is_final or self._best is None or _rank(verdict.solution) <= _rank(self._best.solution):
            self._best = _Best(verdict.solution, result)

    def _conclusion(self) -> Solution:
        """A solve that ends without a claim gives the best point that it has seen, which may be the model's own."""
        solution, problem = self._best and self._best.solution, self._problem
        if solution and solution.status.is_claim:
            return solution
        given = np.clip(np.where(np.isfinite(problem.start), problem.start, self._start), problem.lower, problem.upper)
        candidate = self._referee.candidate(given, np.zeros(problem.n_rows))
        np.clip(candidate.x, candidate.problem.lower, candidate.problem.upper, out=candidate.x)
        start = unfinished(candidate, Outcome.STALLED)
        if not solution or (start.feasible and _rank(start) < _rank(solution)):
            solution = replace(start, status=solution.status) if solution else start
        return solution if self._calls.stop is None else stopped(solution, self._calls.stop)


def _rank(solution: Solution) -> tuple[float, ...]:
    """The less, the better."""
    if solution.status is Status.OPTIMAL:
        return 0, not solution.proved
    if solution.feasible and np.isfinite(solution.objective):
        return 1, solution.objective
    return 2 if solution.status is Status.LOCALLY_INFEASIBLE else 3, solution.violation
