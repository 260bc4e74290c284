"""Solving a ratio through its convex equivalent, whose solution is a warm start and whose bound is a bound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pyomo_algencan._presolve.homogenisation import Homogenisation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status
from pyomo_algencan._verdict import judge_ratio

Solve = Callable[[Problem], Solution]


def solve_ratio(problem: Problem, options: Options, solve: Solve, solve_unseen: Solve) -> Solution | None:
    """Return None if the objective is no such ratio. Without a best point of positive gain it is solved as it is."""
    if not (ratio := Homogenisation.find(problem)):
        return None
    first = solve_unseen(ratio.reduced)
    if first.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    started = first.status is Status.OPTIMAL and ratio.started_at(first.x, first.multipliers, first.objective)
    solution = solve(started or problem)
    if started:
        solution = judge_ratio(solution, ratio.objective(first.bound), ratio.constant, options)
    return counting_in(solution, first)


def counting_in(solution: Solution, other: Solution) -> Solution:
    """The same solution, with the work of another added to its own."""
    return replace(
        solution,
        outer_iterations=solution.outer_iterations + other.outer_iterations,
        inner_iterations=solution.inner_iterations + other.inner_iterations,
        factorizations=solution.factorizations + other.factorizations,
    )
