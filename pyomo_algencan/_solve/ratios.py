"""Solving a ratio through its convex equivalent, whose solution is a warm start and whose bound is a bound."""

from __future__ import annotations

from collections.abc import Callable

from cython_core.support.outcome import Outcome
from pyomo_algencan._presolve.homogenisation import Homogenisation
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._scaling import operand_units, own_units, variable_units
from pyomo_algencan._verdict import Candidate, judge, judge_ratio

Solve = Callable[[Problem], Solution]


def solve_ratio(problem: Problem, options: Options, solve_equivalent: Solve, solve: Solve) -> Solution | None:
    """Return None if the objective is no such ratio. Without a best point of positive gain it is solved as it is."""
    if not (ratio := Homogenisation.find(problem)):
        return None
    first = solve_equivalent(ratio.reduced)
    if first.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    started = first.status is Status.OPTIMAL and ratio.started_at(first.x, first.multipliers, first.objective)
    if not started:
        return solve(problem).with_work_of(first)
    bound = ratio.objective(first.bound)
    solution = judge_ratio(_first_order(started, options), bound, ratio.constant, options)
    if not solution.proved:
        solution = judge_ratio(solve(started), bound, ratio.constant, options)
    return solution.with_work_of(first)


def _first_order(problem: Problem, options: Options) -> Solution:
    """The verdict on the warm start, short of the test for a saddle, which a bound makes needless."""
    assert problem.multipliers is not None
    units = own_units(problem, operand_units(problem, variable_units(problem, problem.start)))
    candidate = Candidate(problem, evaluation.operands(problem, problem.start), problem.multipliers, units, options)
    return judge(candidate, Outcome.CONVERGED, is_convex=lambda: False, second_order=False).solution
