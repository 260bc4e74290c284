"""The choice between the conic form of a problem and its smooth form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from pyomo_algencan._cones import ConicForm
from pyomo_algencan._continuous.conic import ConicSolver
from pyomo_algencan._continuous.engine_calls import Reports
from pyomo_algencan._continuous.inner_choice import may_use_barrier
from pyomo_algencan._continuous.row_choice import RowChoice
from pyomo_algencan._presolve import Presolved, presolve
from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError
from pyomo_algencan._verdict import without_objective_claims

# The callback gets x after each iteration, and may raise StopIteration.
SmoothSolve = Callable[[Options, Callable[[Floats], None] | None], Solution]


class _Budget(NamedTuple):
    iterations: int
    steps: int  # in each


# The smooth form goes first from a warm start, and beside many scenarios, of which the active set reads few.
_WARM, _SCENARIOS = _Budget(8, 8), _Budget(16, 40)
_MANY_ROWS = 1000
# A norm has a dense Hessian, so no cone may have more rows than this, or than the scenarios have columns.
_WIDEST = 500
# A norm below this share of its terms or of its last value is at its kink.
_APEX = 1e-4


def solve_with_cones(
    form: ConicForm,
    options: Options,
    deadline: float,
    solve_smooth: SmoothSolve,
    reports: Callable[[Presolved], Reports],
) -> Solution:
    """What one form leaves open, the other may settle."""
    smooth, tries = form.smooth, list[Solution]()
    start = smooth.given_point()
    may_try = options.inner_solver not in ("barrier", "active_set", "truncated_newton")
    may_try = may_try and (smooth.multipliers is None or not _is_at_apex(*_norms(form, start)))
    warm = may_try and smooth.multipliers is not None and max(map(len, form.problem.cones)) <= _WIDEST
    budget = _WARM if warm and smooth.n_rows < _MANY_ROWS else _SCENARIOS
    if warm and not len(form.replaced):  # the smooth form can prove its own solution
        tries = _smooth_try(form, options, solve_smooth, budget)
        if tries and _is_final(tries[0]):
            return tries[0]

    presolved = presolve(form.problem, options, may_relax=False)
    try:
        solver = ConicSolver(form, presolved, options, deadline)
    except UndefinedStartError:
        return solve_smooth(options, None)
    if not tries and smooth.multipliers is not None and (resumed := solver.resume(start, smooth.multipliers)).proved:
        return resumed
    by_barrier = may_use_barrier(presolved.problem, options)
    if by_barrier and may_try and not tries and (warm or _has_many_scenarios(presolved)):
        tries = _smooth_try(form, options, solve_smooth, budget)
    tries = [solver.confirm(each) for each in tries]
    if by_barrier and not (tries and _is_final(tries[-1])):
        tries.append(solver.solve(reports(presolved)))
    if not (tries and _is_final(tries[-1])):
        try:
            tries.append(solver.confirm(solve_smooth(options, None)))
        except UndefinedStartError:  # a norm without a slope there is no fault of the model
            if not by_barrier:
                raise
    best = _best(tries, lambda: solver.resume(start, np.zeros(smooth.n_rows)))
    return reduce(Solution.with_work_of, tries, replace(best, outer_iterations=0, inner_iterations=0, factorizations=0))


def _is_final(solution: Solution) -> bool:
    ends = Status.INFEASIBLE, Status.UNBOUNDED, Status.TIME_LIMIT, Status.INTERRUPTED
    return solution.proved or solution.status in ends


def _has_many_scenarios(presolved: Presolved) -> bool:
    problem = presolved.problem
    widest = max([_WIDEST, *(len(block.columns) + 2 for block in problem.dense)])
    return max(map(len, problem.cones)) <= widest and RowChoice(problem, presolved.limits).pays


def _smooth_try(form: ConicForm, options: Options, solve_smooth: SmoothSolve, budget: _Budget) -> list[Solution]:
    """The solution, if the smooth form has a start. It counts as stalled once it nears an apex or spends the budget."""
    left, last = budget.iterations, np.zeros(len(form.problem.cones))

    def watch(x: Floats) -> None:
        nonlocal left, last
        norms, terms = _norms(form, x)
        left, last = 0 if _is_at_apex(norms, np.maximum(terms, last)) else left - 1, norms
        if not left:
            raise StopIteration

    steps = min(options.inner_iterations_limit, budget.steps)
    try:
        solution = solve_smooth(replace(options, inner_solver="active_set", inner_iterations_limit=steps), watch)
    except UndefinedStartError:
        return []
    return [solution if left else replace(solution, status=Status.STALLED)]


def _norms(form: ConicForm, x: Floats) -> tuple[Floats, Floats]:
    """Of the tails of each cone, and of the sizes of their terms."""
    problem, point = form.problem, form.point(x)
    terms = scans.row_sums(problem.rows, np.abs(point))
    return problem.cone_rows.tail_norms(form.offsets(point)), problem.cone_rows.tail_norms(terms)


def _is_at_apex(norms: Floats, sizes: Floats) -> bool:
    return not np.all(norms > _APEX * sizes)


def _best(tries: list[Solution], given: Callable[[], Solution]) -> Solution:
    """Without a claim, the best point that was seen goes with the last reason for stopping."""
    last = tries[-1]
    if last.status.is_claim and _is_final(last):
        return last
    if optimal := [each for each in tries if each.status is Status.OPTIMAL]:
        return min(optimal, key=lambda each: each.objective)
    if feasible := [each for each in (*tries, given()) if each.feasible and np.isfinite(each.objective)]:
        best = without_objective_claims(min(feasible, key=lambda each: each.objective))
        return replace(best, status=Status.STALLED if last.status.is_claim else last.status)
    return last
