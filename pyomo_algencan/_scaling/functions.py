"""The units of the rows and the objective: how much each changes when a variable moves by its unit."""

from __future__ import annotations

import numpy as np

from cython_core.autodiff.tape import Tape
from cython_core.linalg.median import median
from cython_core.records import Units
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.scans import elastic_sizes, row_maxima, term_sizes

from .dimensions import variations
from .variables import HUGE_BOUND, finite_size

# A point can be steep or flat by accident, so it moves a function's unit no further than this from its formula's.
_LARGEST_SURPRISE = 1e8
# A dear way out of a row, such as a shortfall at a penalty, counts for this many times the dearest variable at most.
_DEAR = 1e3
_LARGEST_EXCESS = 10


def operand_units(problem: Problem, variables: Floats, unknown: float = 0) -> Floats:
    """In a form, a variable whose unit is zero counts as `unknown`."""
    operands = np.zeros(problem.n_operands)
    operands[: problem.n_variables] = variables
    for block, forms in problem.dense_forms():
        if len(block.columns):
            units = variables[block.columns]
            level = np.log(block.sizes.columns * np.where(units > 0, units, unknown)).sum() / len(units)
            np.multiply(block.sizes.rows, np.exp(level), out=operands[forms])
    return operands


def own_units(problem: Problem, operands: Floats) -> Units:
    """The units that the model's formulas give, whatever the point. A function in Python has none, and gets 1."""
    rows, objective = row_maxima(problem.rows, operands), term_sizes(problem.cost, operands)[0]
    if problem.cones:
        tails = problem.cone_rows.tails
        rows[tails] = np.where(rows[tails] > 0, rows[tails], np.abs(problem.row_lower[tails]))
        problem.cone_rows.level(rows)
    if problem.nonlinear or not rows.all():
        terms = _term_units(problem, operands)
        sides = np.maximum(finite_size(problem.row_lower), finite_size(problem.row_upper))
        # A formula can mislead, as 1e19·exp(−E / T) does. It counts for no more than the rest of its row allows.
        rest = np.maximum(sides, _LARGEST_EXCESS * rows)
        rows = np.maximum(rows, np.where(rest > 0, np.minimum(terms[:-1], rest), terms[:-1]))
        objective = max(objective, terms[-1])
        if not rows.all():  # with no variable but those fixed at zero, a row goes by its bounds and the usual unit
            usual = median(operands[operands > 0]) if operands.any() else 0.0
            empty = np.maximum(sides, row_maxima(problem.rows, np.full(problem.n_operands, usual)))
            rows = np.where(rows > 0, rows, np.where(empty > 0, empty, 1))
            problem.cone_rows.level(rows)
    return Units(operands[: problem.n_variables], rows, float(objective))


def measured_units(problem: Problem, limits: Limits, variables: Floats, x: Floats) -> Units:
    """The units for the engine, which measure nonlinear functions by their slopes at x."""
    operands = operand_units(problem, variables)
    rows, moves = own_units(problem, operands).rows, operands
    if problem.fixed.any():
        moves = np.where(problem.fixed, 0, operands)
    if problem.quadratic_program:
        slopes = problem.cost
        if problem.nonlinear:
            slopes = np.abs(slopes) + _objective_bends(problem, np.zeros(problem.n_operands), moves)
        return Units(variables, rows, _with_elastic_rows(term_sizes(slopes, moves)[0], rows, limits) or 1.0)

    point, terms = evaluation.operands(problem, x), _term_units(problem, operands)
    jacobian = evaluation.jacobian(problem, point)
    jacobian.indices, jacobian.indptr = jacobian.indices.astype(np.intp), jacobian.indptr.astype(np.intp)
    measured = np.fmax(
        row_maxima(jacobian, moves)[:-1], np.fmin(terms[:-1], abs(evaluation.row_values(problem, point)))
    )
    rows = np.where(problem.curved, np.clip(measured, rows, _LARGEST_SURPRISE * rows), rows)

    slopes = np.abs(evaluation.reduced_costs(problem, point, np.zeros(problem.n_rows)))
    objective = _with_elastic_rows((slopes * moves[: len(slopes)]).max(initial=0), rows, limits)
    if objective < terms[-1]:
        value = abs(evaluation.objective(problem, point) - problem.constant)
        bend = (_objective_bends(problem, point, moves) * moves).max(initial=0)
        objective = min(terms[-1], max(objective, bend, value, terms[-1] / _LARGEST_SURPRISE))
    elif terms[-1] and not problem.cost.any():
        objective = min(objective, _LARGEST_SURPRISE * terms[-1])
    return Units(variables, rows, float(objective) or 1.0)


def _term_units(problem: Problem, operands: Floats) -> Floats:
    """Of the nonlinear term of each row, and last of the objective."""
    units = np.zeros(problem.n_rows + 1)
    if terms := problem.nonlinear:
        found = variations(terms.oracle, operands[terms.inputs]) if isinstance(terms.oracle, Tape) else 1.0
        units[terms.rows] = np.where(np.isfinite(found), found, 1)
    return units


def _objective_bends(problem: Problem, point: Floats, moves: Floats) -> Floats:
    """About how much each partial derivative of the objective changes when the operands move so far."""
    bends = np.zeros(problem.n_operands)
    if (terms := problem.nonlinear) and np.any(terms.rows < 0):
        # Random signs keep many small entries from adding up, and a regular pattern from cancelling.
        move = evaluation.scattered(len(terms.inputs)) * moves[terms.inputs]
        product = terms.oracle.hessian_product_at(point[terms.inputs], (terms.rows < 0).astype(float), move)
        bends[terms.inputs] = np.where(np.isfinite(product), np.abs(product), 0)
    return bends


def _with_elastic_rows(direct: float, rows: Floats, limits: Limits) -> float:
    """`direct` is the most that one variable changes the objective by itself."""
    largest, total = elastic_sizes(rows, limits.low, limits.high, HUGE_BOUND)
    return float(min(max(largest, direct), _DEAR * direct) if direct else total)
