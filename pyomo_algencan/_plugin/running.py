"""Solving a translation, with errors in the model's own names."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from pyomo_algencan._arrays.borrowing import check_still_finite
from pyomo_algencan._plugin import interrupts
from pyomo_algencan._plugin.results import undefined_start
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError
from pyomo_algencan._solve import stages
from pyomo_algencan._translation import Reading

# The outcomes for which the start may be to blame.
_DOUBTFUL = (Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED, Status.ITERATION_LIMIT, Status.STALLED)


def run(
    translation: Reading,
    starts: Sequence[tuple[Problem, Options]],
    deadline: float,
    log: Callable[[str], None] | None,
) -> Solution:
    """`deadline` is a reading of `time.perf_counter`."""
    solution = None
    try:
        return (solution := _first_settled(translation, starts, deadline, log))
    finally:
        if solution is None or solution.status not in (Status.OPTIMAL, Status.INTERRUPTED):
            for product in translation.unchecked:
                check_still_finite(product.matrix)


def _first_settled(
    translation: Reading,
    starts: Sequence[tuple[Problem, Options]],
    deadline: float,
    log: Callable[[str], None] | None,
) -> Solution:
    """Try the starts in turn until one settles the matter."""
    for problem, options in starts:
        options = replace(options, time_limit=max(0.0, deadline - time.perf_counter()))
        try:
            with interrupts.allowed():
                solution = stages.solve_problem(problem, options, log, sign=translation.sign)
        except KeyboardInterrupt:
            return stages.interrupted_at_start(problem, options)
        except UndefinedStartError as error:
            raise undefined_start(translation, error.row) from None
        if solution.status not in _DOUBTFUL or solution.nodes > 1:
            break
    return solution
