"""From a problem to its solution: presolve, the engine, postsolve and the final check."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from cython_core.engine import Engine
from cython_core.model import Model
from cython_core.penalty import Penalty
from cython_core.watch import Outcome

from . import _evaluate, _log
from ._options import Options
from ._presolve import Presolved, presolve
from ._problem import Problem, Solution, Status
from ._units import block_sizes, linear_units
from ._verify import verify

_STATUS = {outcome: Status.OPTIMAL if outcome is Outcome.CONVERGED else Status[outcome.name] for outcome in Outcome}


def solve_problem(problem: Problem, options: Options, log: _log.Log | None = None) -> Solution:
    deadline = time.monotonic() + options.time_limit
    return _refute_by_bounds(problem, options) or _solve(problem, options, deadline, log, may_relax=True)


def _solve(problem: Problem, options: Options, deadline: float, log: _log.Log | None, *, may_relax: bool) -> Solution:
    presolved = presolve(problem, feasibility_tolerance=options.feasibility_tolerance, may_relax=may_relax)
    reduced = presolved.problem
    # A linear program starts at its bounds, whatever values the model holds: few columns are then ever read.
    result = build_engine(presolved, options).solve(
        reduced.lower,
        reduced.upper,
        np.zeros(reduced.n_variables),
        np.zeros(reduced.n_rows),
        seconds=deadline - time.monotonic(),
        report=_log.begin(log, presolved) if log else None,
    )
    point, multipliers = presolved.postsolve(result.x, result.multipliers)
    status, x = _STATUS[result.outcome], point[: problem.n_variables]
    if presolved.relaxed:
        outside = np.any((x < problem.lower) | (x > problem.upper))
        if status is Status.UNBOUNDED or (outside and status is Status.OPTIMAL):
            return _solve(problem, options, deadline, log, may_relax=False)
        np.clip(x, problem.lower, problem.upper, out=x)
    solution = verify(problem, point, multipliers, status, options)
    return replace(solution, outer_iterations=result.iterations, inner_iterations=result.steps)


def build_engine(presolved: Presolved, options: Options) -> Engine:
    problem = presolved.problem
    sizes = [block_sizes(block) for block in problem.dense]
    dense = [(block.matrix, block.columns, *size) for block, size in zip(problem.dense, sizes, strict=True)]
    model = Model(problem.n_variables, problem.cost, problem.constant, problem.rows, dense)
    penalty = Penalty(problem.row_lower, problem.row_upper, presolved.low, presolved.high)
    return Engine(model, penalty, linear_units(problem, sizes, presolved.low, presolved.high), options)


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
