"""From a presolved problem to the compiled engine's objects."""

from __future__ import annotations

from cython_core.autodiff.operations import Operation
from cython_core.autodiff.tape import Tape
from cython_core.engine import Engine
from cython_core.functions.model import Model
from cython_core.lagrangian.nested_penalty import NestedPenalty
from cython_core.lagrangian.penalty import Penalty
from cython_core.records import Dense, Structure, Units
from pyomo_algencan._problem.arrays import Indices
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._support.threads import LARGE_BLOCK, usual_threads


def build_engine(problem: Problem, limits: Limits, units: Units, options: Options) -> Engine:
    sides, nesting = (problem.row_lower, problem.row_upper, limits.low, limits.high), limits.nesting
    penalty = NestedPenalty(*sides, nesting.head, nesting.low_rate, nesting.high_rate) if nesting else Penalty(*sides)
    dense = [(block.matrix, block.columns, block.sizes.rows, block.sizes.columns) for block in problem.dense]
    terms = problem.nonlinear
    nonlinear = (terms.oracle, terms.inputs, terms.rows) if terms else None
    model = Model(
        problem.n_variables, problem.cost, problem.constant, problem.rows, dense, nonlinear, threads_for(problem)
    )
    structure = Structure(
        tuple(Dense(block.matrix, block.columns) for block in problem.dense),
        (nesting.head, nesting.low_rate, nesting.high_rate) if nesting else None,
        problem.cones,
        _divisors(problem),
    )
    return Engine(model, penalty, units, options, structure)


def _divisors(problem: Problem) -> Indices | None:
    if problem.quadratic_program or not (terms := problem.nonlinear) or not isinstance(tape := terms.oracle, Tape):
        return None
    edges = tape.starts[1:][(tape.operations == Operation.DIVISION) | (tape.operations == Operation.RECIPROCAL)] - 1
    nodes = tape.arguments[edges][tape.offsets[edges] == 0]
    operands = terms.inputs[nodes[nodes < tape.n_inputs]]
    variables = operands[operands < problem.n_variables]
    return variables[problem.lower[variables] >= 0]


def threads_for(problem: Problem) -> int:
    return usual_threads() if any(block.matrix.size >= LARGE_BLOCK for block in problem.dense) else 1
