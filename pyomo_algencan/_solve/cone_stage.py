"""The choice between the conic form of a problem and its smooth form."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyomo_algencan._cones import ConicForm
from pyomo_algencan._continuous.conic import ConicSolver
from pyomo_algencan._continuous.engine_calls import EngineCalls, Reports
from pyomo_algencan._continuous.inner_choice import may_use_barrier
from pyomo_algencan._presolve import Presolved, presolve
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError
from pyomo_algencan._verdict import stopped

# From a warm start the smooth form goes first, for so many iterations of so many steps.
_WARM_ITERATIONS, _WARM_STEPS = 8, 8
# It does not if a cone has more rows than this, since the Hessian of a norm is dense.
_WIDEST = 500
# Nor if a norm is below this share of its terms, and so at its kink.
_APEX = 1e-6


def solve_with_cones(
    form: ConicForm,
    options: Options,
    deadline: float,
    solve_smooth: Callable[[Options], Solution],
    reports: Callable[[Presolved], Reports],
) -> Solution:
    """What the conic form leaves open, such as that there is no solution, the smooth form may settle."""
    presolved = presolve(form.problem, options, may_relax=False)
    try:
        solver = ConicSolver(form, presolved, options)
    except UndefinedStartError:
        return solve_smooth(options)
    if not may_use_barrier(presolved.problem, options):
        return solver.confirm(solve_smooth(options))
    tries = []
    if options.inner_solver != "barrier" and _is_warm_and_smooth(form):
        tries.append(solver.confirm(solve_smooth(_brief(options))))
        if tries[0].proved or tries[0].status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            return tries[0]

    calls = EngineCalls(presolved.problem, options.outer_iterations_limit, deadline, reports(presolved))
    best = solver.solve(calls)
    best = replace(
        best, outer_iterations=calls.iterations, inner_iterations=calls.steps, factorizations=calls.factorisations
    )
    tries.append(best)
    if not (best.proved or best.status is Status.INFEASIBLE or best.status is Status.UNBOUNDED):
        try:
            tries.append(solver.confirm(solve_smooth(options)) if calls.stop is None else stopped(best, calls.stop))
            best = _better(best, tries[-1])
        except UndefinedStartError:
            pass  # a norm whose slope is undefined there is no fault of the model
    return replace(
        best,
        outer_iterations=sum(each.outer_iterations for each in tries),
        inner_iterations=sum(each.inner_iterations for each in tries),
        factorizations=sum(each.factorizations for each in tries),
    )


def _is_warm_and_smooth(form: ConicForm) -> bool:
    smooth, problem = form.smooth, form.problem
    if smooth.multipliers is None or max(map(len, problem.cones)) > _WIDEST:
        return False
    point = form.point(np.clip(np.nan_to_num(smooth.start), smooth.lower, smooth.upper))
    norms = problem.cone_rows.tail_norms(form.offsets(point))
    return bool(np.all(norms > _APEX * problem.cone_rows.tail_norms(evaluation.row_sizes(problem, point))))


def _brief(options: Options) -> Options:
    return replace(
        options,
        inner_solver="active_set",
        outer_iterations_limit=min(options.outer_iterations_limit, _WARM_ITERATIONS),
        inner_iterations_limit=min(options.inner_iterations_limit, _WARM_STEPS),
    )


def _better(conic: Solution, smooth: Solution) -> Solution:
    """Without a claim the better point is kept, with the smooth form's reason for stopping."""
    if conic.status is Status.OPTIMAL and not smooth.proved:
        return conic
    if smooth.status.is_claim and not (conic.feasible and smooth.status is Status.LOCALLY_INFEASIBLE):
        return smooth
    if conic.feasible and not (smooth.feasible and smooth.objective <= conic.objective):
        return conic if smooth.status.is_claim else replace(conic, status=smooth.status)
    return smooth
