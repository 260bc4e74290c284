"""Running the engine on a presolved problem."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from cython_core.engine import Engine
from cython_core.model import Model
from cython_core.nested_penalty import NestedPenalty
from cython_core.penalty import Penalty
from cython_core.records import Iteration, Result, Step, Units
from cython_core.watch import Outcome

from ._limits import Limits
from ._options import Options
from ._problem import Floats, Problem, Status
from ._start import starting_point
from ._threads import usual_threads
from ._units import gradient_units, linear_units

STATUS = {outcome: Status.OPTIMAL if outcome is Outcome.CONVERGED else Status[outcome.name] for outcome in Outcome}


# A second try at a locally infeasible problem begins with this penalty, so that the objective cannot lead it astray.
_STERN_LEVEL = 1e5
# No pass over a smaller matrix gains from threads.
_LARGE_BLOCK = 2_000_000


def run_engine(
    problem: Problem,
    limits: Limits,
    options: Options,
    deadline: float,
    report: Callable[[Iteration], None] | None = None,
    report_step: Callable[[Step], None] | None = None,
) -> Result:
    start = starting_point(problem)
    units = find_units(problem, limits, start, options)

    def attempt(level: float) -> Result:
        return build_engine(problem, limits, units, options).solve(
            problem.lower,
            problem.upper,
            start,
            np.zeros(problem.n_rows) if problem.multipliers is None else problem.multipliers,
            level=level,
            seconds=deadline - time.monotonic(),
            report=report,
            report_step=report_step,
        )

    first = attempt(options.initial_penalty)
    if first.outcome is not Outcome.LOCALLY_INFEASIBLE:
        return first
    second = attempt(_STERN_LEVEL)
    return (second if second.outcome in (Outcome.CONVERGED, Outcome.INTERRUPTED) else first)._replace(
        iterations=first.iterations + second.iterations,
        steps=first.steps + second.steps,
        factorisations=first.factorisations + second.factorisations,
    )


def build_engine(problem: Problem, limits: Limits, units: Units, options: Options) -> Engine:
    sides, nesting = (problem.row_lower, problem.row_upper, limits.low, limits.high), limits.nesting
    penalty = NestedPenalty(*sides, nesting.head, nesting.low_rate, nesting.high_rate) if nesting else Penalty(*sides)
    return Engine(build_model(problem), penalty, units, options)


def build_model(problem: Problem) -> Model:
    dense = [(block.matrix, block.columns, *block.sizes) for block in problem.dense]
    terms = problem.nonlinear
    nonlinear = (terms.block, terms.inputs, terms.rows) if terms else None
    threads = usual_threads() if any(block.matrix.size >= _LARGE_BLOCK for block in problem.dense) else 1
    return Model(problem.n_variables, problem.cost, problem.constant, problem.rows, dense, nonlinear, threads)


def find_units(problem: Problem, limits: Limits, start: Floats, options: Options) -> Units:
    if not options.scaling:
        return Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)
    if problem.nonlinear is None or (problem.nonlinear.block.quadratic.all() and not problem.curved.any()):
        return linear_units(problem, limits)
    return gradient_units(problem, limits, start)
