"""From a problem to its solution: presolve, the engine, postsolve and the final check."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from cython_core.autodiff.tape import Tape
from cython_core.records import Iteration
from cython_core.support.outcome import Outcome
from pyomo_algencan._cones import conic_form
from pyomo_algencan._continuous.attempts import Attempts, RelaxedBoundError
from pyomo_algencan._continuous.engine_calls import Reports
from pyomo_algencan._presolve import Presolved, presolve
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError
from pyomo_algencan._scaling import operand_units, own_units
from pyomo_algencan._search import solve_discrete
from pyomo_algencan._support.threads import serial_blas
from pyomo_algencan._verdict import Candidate, crossed_bounds, unfinished, without_objective_claims

from . import log_lines
from .cone_stage import solve_with_cones
from .ratios import solve_ratio

# The incumbent of a search is confirmed from its own solution, for which it has at least this many seconds.
_CONFIRMATION_SECONDS = 0.3


@dataclass(frozen=True)
class _Observers:
    log: log_lines.Log | None
    callback: Callable[[Floats], None] | None
    sign: float


def solve_problem(
    problem: Problem,
    options: Options,
    log: log_lines.Log | None = None,
    *,
    callback: Callable[[Floats], None] | None = None,
    sign: float = 1.0,
) -> Solution:
    """`callback` gets x after each outer iteration, and may raise StopIteration. The log shows `sign` × objective."""
    deadline = time.monotonic() + options.time_limit
    observers = _Observers(log if options.output_detail else None, callback, sign)
    callbacks = problem.nonlinear is not None and not isinstance(
        problem.nonlinear.oracle, Tape
    )  # these keep their BLAS
    # Infinite and undefined values are part of the method, and are tested for.
    with np.errstate(all="ignore"), contextlib.nullcontext() if callbacks else serial_blas():
        if refuted := crossed_bounds(problem):
            return refuted
        if not options.ignore_objective:
            return _solve_any(problem, options, deadline, observers)
        solution = _solve_any(_without_objective(problem), options, deadline, observers)
        objective = evaluation.objective(problem, evaluation.operands(problem, solution.x))
        return replace(without_objective_claims(solution), objective=objective, multipliers=solution.multipliers[:-1])


def _solve_any(problem: Problem, options: Options, deadline: float, observers: _Observers) -> Solution:
    def solve_node(node: Problem) -> Solution:
        extended = max(deadline, time.monotonic() + _CONFIRMATION_SECONDS)
        return crossed_bounds(node) or _solve_continuous(node, options, extended, _Observers(None, None, 1.0))

    try:
        searched = solve_discrete(problem, options, deadline, observers.log, observers.sign, solve_node)
        return searched or _solve_continuous(problem, options, deadline, observers)
    except KeyboardInterrupt:
        return interrupted_at_start(problem, options)


def _solve_continuous(problem: Problem, options: Options, deadline: float, observers: _Observers) -> Solution:
    def relaxed_first(problem: Problem, observers: _Observers = observers, options: Options = options) -> Solution:
        try:
            return _solve(problem, options, deadline, observers, may_relax=bool(problem.dense))
        except RelaxedBoundError:
            return _solve(problem, options, deadline, observers, may_relax=False)

    def solve_equivalent(problem: Problem) -> Solution:
        if observers.log:
            observers.log(log_lines.RATIO)
        return relaxed_first(problem, _Observers(observers.log, None, 1.0))

    def solve_smooth(options: Options, watch: Callable[[Floats], None] | None) -> Solution:
        return relaxed_first(problem, replace(observers, callback=watch or observers.callback), options)

    if form := conic_form(problem):
        return solve_with_cones(form, options, deadline, solve_smooth, lambda p: _reports(p, options, observers))
    return solve_ratio(problem, options, solve_equivalent, relaxed_first) or relaxed_first(problem)


@np.errstate(all="ignore")
def interrupted_at_start(problem: Problem, options: Options) -> Solution:
    x = problem.given_point()
    x = x if problem.integer is None else np.where(problem.integer, np.round(x), x)
    units = own_units(problem, operand_units(problem, np.where(x != 0, np.abs(x), 1)))
    candidate = Candidate(problem, evaluation.operands(problem, x), np.zeros(problem.n_rows), units, options)
    return unfinished(candidate, Outcome.INTERRUPTED)


def _solve(problem: Problem, options: Options, deadline: float, observers: _Observers, *, may_relax: bool) -> Solution:
    """Lifting is a gamble on another path to the solution, so a problem that stalls on it is solved again without."""
    presolved = presolve(problem, options, may_relax=may_relax, may_lift=options.inner_solver != "truncated_newton")
    lifted = None
    if presolved.lifting:
        with contextlib.suppress(UndefinedStartError):
            lifted = Attempts(presolved, options, deadline, _reports(presolved, options, observers)).solve()
        if lifted and lifted.status not in (Status.STALLED, Status.LOCALLY_INFEASIBLE):
            return lifted
        presolved = presolve(problem, options, may_relax=may_relax)
    try:
        solution = Attempts(presolved, options, deadline, _reports(presolved, options, observers)).solve()
    except UndefinedStartError as error:
        raise UndefinedStartError(int(presolved.compaction.rows[error.row]) if error.row >= 0 else -1) from None
    if not lifted:
        return solution
    ahead = lifted.feasible and not (solution.feasible and solution.objective <= lifted.objective)
    if ahead and solution.status not in (Status.OPTIMAL, Status.UNBOUNDED):
        return (lifted if solution.status.is_claim else replace(lifted, status=solution.status)).with_work_of(solution)
    return solution.with_work_of(lifted)


def _reports(presolved: Presolved, options: Options, observers: _Observers) -> Reports:
    """Begin the log, and return what writes the rest of it and calls the callback."""
    log, callback = observers.log, observers.callback
    if log:
        log(log_lines.presolved_line(presolved))
        log(log_lines.HEADING)

    def report(iteration: Iteration) -> None:
        if log:
            log(log_lines.iteration_line(iteration, observers.sign))
        if callback and iteration.number:
            point, _ = presolved.postsolve(iteration.x, np.zeros(presolved.problem.n_rows))
            callback(point[: presolved.original.n_variables])

    return Reports(
        iteration=report if log or callback else None,
        step=(lambda step: log(log_lines.step_line(step))) if log and options.output_detail > 1 else None,
        rows=(lambda count: log(log_lines.working_set_line(count, presolved))) if log else None,
    )


def _without_objective(problem: Problem) -> Problem:
    """Move the objective's nonlinear term to an extra row without bounds, and drop the rest of it."""
    nonlinear = problem.nonlinear
    return replace(
        problem,
        cost=np.zeros(problem.n_operands),
        constant=0.0,
        rows=csr_array(vstack([problem.rows, csr_array((1, problem.n_operands))], format="csr")),
        row_lower=np.append(problem.row_lower, -np.inf),
        row_upper=np.append(problem.row_upper, np.inf),
        nonlinear=nonlinear and replace(nonlinear, rows=nonlinear.rows % (problem.n_rows + 1)),
        multipliers=None if problem.multipliers is None else np.zeros(problem.n_rows + 1),
    )
