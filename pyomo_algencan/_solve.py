"""From a problem to its solution: presolve, the engine, postsolve and the final check."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from cython_core.records import Iteration
from cython_core.tape import Tape

from . import _evaluate, _log
from ._convexity import is_convex
from ._driver.engine import STATUS, run_engine
from ._driver.runs import Reports
from ._options import Options
from ._presolve import Presolved, presolve
from ._problem import Floats, Problem, Solution, Status, UndefinedStartError
from ._search import solve_with_choices
from ._threads import serial_blas
from ._verify import verify

# In multiples of the tolerances.
_WITHIN_ROUNDING = 1e3


@dataclass(frozen=True)
class _Observers:
    log: _log.Log | None
    callback: Callable[[Floats], None] | None
    sign: float


def solve_problem(
    problem: Problem,
    options: Options,
    log: _log.Log | None = None,
    *,
    callback: Callable[[Floats], None] | None = None,
    sign: float = 1.0,
) -> Solution:
    """`callback` gets x after each outer iteration, and may raise StopIteration. The log shows `sign` × objective."""
    deadline = time.monotonic() + options.time_limit
    observers = _Observers(log if options.output_detail else None, callback, sign)
    callbacks = problem.nonlinear is not None and not isinstance(problem.nonlinear.block, Tape)  # these keep their BLAS
    # Infinite and undefined values are part of the method, and are tested for.
    with np.errstate(all="ignore"), contextlib.nullcontext() if callbacks else serial_blas():
        if refuted := _refute_by_bounds(problem, options):
            return refuted
        if not options.ignore_objective:
            return _solve_any(problem, options, deadline, observers)
        solution = _solve_any(_without_objective(problem), options, deadline, observers)
        objective = _evaluate.objective(problem, _evaluate.operands(problem, solution.x))
        return replace(
            solution, objective=objective, multipliers=solution.multipliers[:-1], bound=-np.inf, proved=False
        )


def _solve_any(problem: Problem, options: Options, deadline: float, observers: _Observers) -> Solution:
    def confirm(leaf: Problem) -> Solution:  # it starts at its solution, so it may run past the time limit
        return _solve(leaf, options, np.inf, _Observers(None, None, 1.0), may_relax=False)

    if searched := solve_with_choices(problem, options, deadline, observers.log, observers.sign, confirm):
        return searched
    solution = _solve(problem, options, deadline, observers, may_relax=True)
    if solution.status is Status.OPTIMAL and is_convex(problem, quick=True):
        return replace(solution, bound=solution.objective, proved=True)
    return solution


def _solve(problem: Problem, options: Options, deadline: float, observers: _Observers, *, may_relax: bool) -> Solution:
    presolved = presolve(problem, options, may_relax=may_relax)
    reduced = presolved.problem
    try:
        result, forms = run_engine(
            reduced, presolved.limits, options, deadline, _reports(presolved, options, observers)
        )
    except UndefinedStartError as error:
        raise UndefinedStartError(int(presolved.compaction.rows[error.row]) if error.row >= 0 else -1) from None
    point, multipliers = presolved.postsolve(result.x, result.multipliers, forms)
    status, x = STATUS[result.outcome], point[: problem.n_variables]
    if status is Status.STALLED and result.residual < _WITHIN_ROUNDING * max(
        1, abs(_evaluate.objective(problem, point))
    ):
        status = Status.OPTIMAL  # a claim, which stands only if the check finds that rounding explains the rest
    if presolved.relaxed:
        outside = np.any((x < problem.lower) | (x > problem.upper))
        if status is Status.UNBOUNDED or (outside and status is Status.OPTIMAL):
            return _solve(problem, options, deadline, observers, may_relax=False)
        np.clip(x, problem.lower, problem.upper, out=x)
    return replace(
        verify(problem, point, multipliers, status, options),
        outer_iterations=result.iterations,
        inner_iterations=result.steps,
        factorizations=result.factorisations,
        penalty=result.level,
    )


def _reports(presolved: Presolved, options: Options, observers: _Observers) -> Reports:
    """Begin the log, and return what writes the rest of it and calls the callback."""
    log, callback = observers.log, observers.callback
    if log:
        log(_log.presolved_line(presolved))
        log(_log.HEADING)

    def report(iteration: Iteration) -> None:
        if log:
            log(_log.iteration_line(iteration, observers.sign))
        if callback and iteration.number:
            point, _ = presolved.postsolve(iteration.x, np.zeros(presolved.problem.n_rows))
            callback(point[: presolved.original.n_variables])

    return Reports(
        iteration=report if log or callback else None,
        step=(lambda step: log(_log.step_line(step))) if log and options.output_detail > 1 else None,
        rows=(lambda count: log(_log.working_set_line(count, presolved))) if log else None,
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


def _refute_by_bounds(problem: Problem, options: Options) -> Solution | None:
    """Return the verdict on a problem in which no number fits the bounds of some variable or row."""
    variables = (problem.lower > problem.upper) | (problem.lower == np.inf) | (problem.upper == -np.inf)
    rows = (problem.row_lower > problem.row_upper) | (problem.row_lower == np.inf) | (problem.row_upper == -np.inf)
    if not (variables.any() or rows.any()):
        return None
    x = np.nan_to_num(np.clip(0, problem.lower, problem.upper), posinf=0, neginf=0)
    solution = verify(problem, _evaluate.operands(problem, x), np.zeros(problem.n_rows), Status.INFEASIBLE, options)
    gaps = [(int(row), float(problem.row_lower[row] - problem.row_upper[row])) for row in np.flatnonzero(rows)[:5]]
    crossed = tuple(np.flatnonzero(variables).tolist())
    return replace(solution, feasible=False, violated_rows=tuple(gaps), crossed_variables=crossed)
