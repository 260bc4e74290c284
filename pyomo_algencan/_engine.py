"""Setting up the engine for a presolved problem."""

from __future__ import annotations

import numpy as np

from cython_core.engine import Engine
from cython_core.model import Model
from cython_core.penalty import Penalty
from cython_core.records import Units
from cython_core.watch import Outcome

from ._options import Options
from ._problem import Floats, Problem, Status
from ._units import block_sizes, gradient_units, linear_units

STATUS = {outcome: Status.OPTIMAL if outcome is Outcome.CONVERGED else Status[outcome.name] for outcome in Outcome}


def build_engine(problem: Problem, low: Floats, high: Floats, start: Floats, options: Options) -> Engine:
    """`low` and `high` are the limits of the multipliers; the units of a nonlinear problem are taken at `start`."""
    sizes = [block_sizes(block) for block in problem.dense]
    dense = [(block.matrix, block.columns, *size) for block, size in zip(problem.dense, sizes, strict=True)]
    nonlinear = problem.nonlinear and (problem.nonlinear.block, problem.nonlinear.inputs, problem.nonlinear.rows)
    model = Model(problem.n_variables, problem.cost, problem.constant, problem.rows, dense, nonlinear)
    if not options.scaling:
        units = Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)
    elif model.quadratic_program:
        units = linear_units(problem, sizes, low, high)
    else:
        units = gradient_units(problem, sizes, low, high, start)
    return Engine(model, Penalty(problem.row_lower, problem.row_upper, low, high), units, options)
