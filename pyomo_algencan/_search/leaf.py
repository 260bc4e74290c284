"""The last solve of a search: the problem as it was given, with all that is discrete held at the best solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution

from .forbidden_intervals import Gaps


def held_at(problem: Problem, gaps: Gaps, x: Floats, multipliers: Floats | None) -> Problem:
    """`problem` is without the rows of its gaps."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    on_left = x[gaps.variables] - gaps.left <= gaps.right - x[gaps.variables]
    np.minimum.at(upper, gaps.variables[on_left], gaps.left[on_left])
    np.maximum.at(lower, gaps.variables[~on_left], gaps.right[~on_left])
    for members, level in problem.ordered_sets:
        first = min(int(np.argmax(x[members] != 0)), max(len(members) - level, 0))
        others = np.delete(members, slice(first, first + level))
        lower[others], upper[others] = np.maximum(lower[others], 0), np.minimum(upper[others], 0)
    if problem.integer is not None:
        lower[problem.integer] = upper[problem.integer] = np.rint(x[problem.integer]) + 0.0
    return replace(problem, lower=lower, upper=upper, start=x, multipliers=multipliers, integer=None, ordered_sets=())


def with_gap_multipliers(problem: Problem, gaps: Gaps, leaf: Solution) -> Floats:
    """Hand the reduced cost of a variable that presses into its gap to the gap's row."""
    multipliers = leaf.multipliers.copy()
    x, costs = leaf.x[gaps.variables], leaf.reduced_costs[gaps.variables]
    pressing = ((x == gaps.left) & (costs < 0)) | ((x == gaps.right) & (costs > 0))
    if pressing.any():
        _, first = np.unique(gaps.variables[pressing], return_index=True)
        rows, variables = gaps.rows[pressing][first], gaps.variables[pressing][first]
        slopes = evaluation.jacobian(problem, evaluation.operands(problem, leaf.x))[rows, variables]
        multipliers[rows] = -costs[pressing][first] / slopes
    return multipliers
