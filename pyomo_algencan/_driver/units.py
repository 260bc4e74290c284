"""The typical sizes of a problem's variables, rows and objective.

The engine sets its penalties and tolerances in these units, so that it takes the same steps whether a model is in
shares, per cent or money.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cython_core.balance import components, potentials
from cython_core.records import Units

from .. import _evaluate
from .._limits import Limits
from .._options import Options
from .._problem import Floats, Indices, Problem
from .._scans import row_maxima, submatrix

# Of many like rows, this many are enough for the fit.
_SAMPLE_ROWS = 200
# A coefficient this far below what the units predict, as a logarithm, is noise and has no say in them.
_NEGLIGIBLE = np.log(1e5)
# Bounds beyond this stand for infinity, and say nothing about sizes.
_HUGE_BOUND = 1e15
# No variable counts for more in the objective than this many times the median.
_DEAR = 1e3
_CHEAP_HESSIAN = 1_000_000
# A start can be steep or flat by accident, so it sets the units of nonlinear functions only within these limits.
_LEAST_UNIT, _LARGEST_UNIT = 1e-8, 1e8


def find_units(problem: Problem, limits: Limits, start: Floats, options: Options) -> Units:
    if not options.scaling:
        return Units(np.ones(problem.n_variables), np.ones(problem.n_rows), 1.0)
    return _linear_units(problem, limits) if problem.quadratic_program else _gradient_units(problem, limits, start)


def _linear_units(problem: Problem, limits: Limits) -> Units:
    """Find units in which the coefficients are near 1, and so are the bounds of the rows."""
    variables = _temper(problem, _variable_units(_sample_rows(problem)))
    operands = _operand_units(problem, variables)
    rows = row_maxima(problem.rows, operands)
    if not rows.all():  # a row with no variable can only be judged against its own bounds
        bounds = np.maximum(_finite_size(problem.row_lower), _finite_size(problem.row_upper))
        rows = np.where(rows > 0, rows, np.where(bounds > 0, bounds, 1))

    slopes = np.abs(problem.cost)
    if problem.nonlinear:  # a quadratic objective
        slopes = slopes + _objective_slopes(problem, np.zeros(problem.n_operands), operands)
    return Units(variables, rows, _objective_unit(problem, slopes * operands, rows, limits))


def _gradient_units(problem: Problem, limits: Limits, start: Floats) -> Units:
    """Measure each function by its largest partial derivative at the start, and the variables as they are.

    A nonlinear function may just be flat there, so a unit below 1 needs its value and its bounds to be small too.
    """
    variables = np.ones(problem.n_variables)
    operands, point = _operand_units(problem, variables), _evaluate.operands(problem, start)
    jacobian = _evaluate.jacobian(problem, point)
    jacobian.indices, jacobian.indptr = jacobian.indices.astype(np.intp), jacobian.indptr.astype(np.intp)
    rows = row_maxima(jacobian, np.where(problem.fixed, 0, operands))[:-1]
    bounds = np.maximum(_finite_size(problem.row_lower), _finite_size(problem.row_upper))
    evidence = np.maximum(rows, np.maximum(bounds, np.abs(_evaluate.row_values(problem, point))))
    rows = np.where(problem.curved | (rows == 0), np.maximum(rows, np.minimum(1, evidence)), rows)
    rows = np.where(problem.curved & (bounds == 0) & (rows < 1) | (rows == 0), 1, np.minimum(rows, _LARGEST_UNIT))

    slopes = np.abs(_evaluate.reduced_costs(problem, point, np.zeros(problem.n_rows)))
    objective = _objective_unit(problem, np.pad(slopes, (0, problem.n_operands - len(slopes))), rows, limits)
    if objective < 1:
        curvature = (_objective_slopes(problem, point, operands) * operands).max(initial=0)
        objective = min(1, max(objective, curvature, abs(_evaluate.objective(problem, point)), _LEAST_UNIT))
    return Units(variables, rows, min(objective, _LARGEST_UNIT))


def _operand_units(problem: Problem, variables: Floats) -> Floats:
    operands = np.concatenate([variables, np.empty(problem.n_operands - problem.n_variables)])
    for block, forms in problem.dense_forms():
        operands[forms] = block.sizes.rows * np.exp(np.log(block.sizes.columns * variables[block.columns]).mean())
    return operands


def _objective_slopes(problem: Problem, point: Floats, operands: Floats) -> Floats:
    """About how much each partial derivative of the objective changes when the operands move by their units."""
    assert problem.nonlinear is not None
    inputs, slopes = problem.nonlinear.inputs, np.zeros(problem.n_operands)
    if np.any(problem.nonlinear.rows < 0):
        # Random signs keep many small entries from adding up, and a regular pattern from cancelling.
        move = np.random.default_rng(0).uniform(-1, 1, len(inputs)) * np.where(problem.fixed, 0, operands)[inputs]
        product = problem.nonlinear.block.hessian_product_at(
            point[inputs], (problem.nonlinear.rows < 0).astype(float), move
        )
        slopes[inputs] = np.where(np.isfinite(product), np.abs(product), 0)
    return slopes


def _objective_unit(problem: Problem, changes: Floats, rows: Floats, limits: Limits) -> float:
    """`changes` are those of the objective when each operand moves by its unit."""
    direct = np.where(problem.fixed, 0, changes).max(initial=0)
    elastic = rows * np.maximum(_finite_size(limits.low), _finite_size(limits.high))
    return float(max(direct, elastic.max(initial=0)) if direct else elastic.sum()) or 1.0


def _temper(problem: Problem, units: Floats) -> Floats:
    """Shrink the unit of a variable that would outweigh all others in the objective: it will be far below that."""
    n = problem.n_variables
    weights = [(np.abs(problem.cost[:n]), _DEAR)]
    if problem.nonlinear and 0 <= problem.nonlinear.block.hessian_size <= _CHEAP_HESSIAN:
        block, diagonal = problem.nonlinear.block, np.zeros(problem.n_operands)
        diagonal[problem.nonlinear.inputs] = block.hessian_at(np.zeros(block.n_inputs), np.ones(1)).diagonal()
        weights.append((np.sqrt(np.abs(diagonal[:n])), np.sqrt(_DEAR)))
    for weight, most in weights:
        counted = np.flatnonzero((weight > 0) & ~problem.fixed[:n])
        if len(counted) > 2:
            worth = weight[counted] * units[counted]
            units[counted] *= np.minimum(1, most * np.median(worth) / worth)
    return units


def _sample_rows(problem: Problem) -> Problem:
    """Thin out rows that are many and alike: those with a form, and with no variable that few rows hold."""
    if problem.n_rows < 4 * _SAMPLE_ROWS or not problem.dense:
        return problem
    is_form = np.arange(problem.n_operands) >= problem.n_variables
    is_rare = ~is_form & (np.bincount(problem.rows.indices, minlength=len(is_form)) < problem.n_rows // 10)
    chosen = (row_maxima(problem.rows, is_form.astype(float)) == 0) | (
        row_maxima(problem.rows, is_rare.astype(float)) > 0
    )
    chosen[:: (problem.n_rows // _SAMPLE_ROWS) | 1] = True
    rows = np.flatnonzero(chosen)
    matrix = submatrix(problem.rows, rows, np.ones(problem.n_operands, dtype=bool))
    return replace(problem, rows=matrix, row_lower=problem.row_lower[rows], row_upper=problem.row_upper[rows])


def _variable_units(problem: Problem) -> Floats:
    """Fit log |a_ij| ≈ log row unit − log variable unit by least squares (Curtis and Reid).

    The nodes of the graph are the variables, the rows, and one hub for each dense block.
    """
    n, m, sizes = problem.n_variables, problem.n_rows, [block.sizes for block in problem.dense]
    n_nodes = n + m + len(sizes)
    node, size = np.arange(problem.n_operands), np.ones(problem.n_operands)
    for hub, (_, forms) in enumerate(problem.dense_forms()):
        node[forms], size[forms] = n + m + hub, sizes[hub].rows
    tails = np.concatenate([node[problem.rows.indices], *(block.columns for block in problem.dense)])
    heads = np.concatenate(
        [n + problem.entry_rows, *(np.full(len(size.columns), n + m + hub) for hub, size in enumerate(sizes))]
    )
    rises = np.log(
        np.concatenate([np.abs(problem.rows.data) * size[problem.rows.indices], *(size.columns for size in sizes)])
    )
    logs = potentials(n_nodes, tails, heads, rises)
    telling = logs[heads] - logs[tails] - rises < _NEGLIGIBLE
    if not telling.all():
        tails, heads = tails[telling], heads[telling]
        logs = potentials(n_nodes, tails, heads, rises[telling])

    # The fit leaves one factor open in each connected part. Its rows' bounds settle it, or else its variables'.
    labels = components(n_nodes, tails, heads)
    shifts = np.full(n_nodes, np.nan)
    for first, lower, upper in (0, problem.lower, problem.upper), (n, problem.row_lower, problem.row_upper):
        bounds = np.maximum(_finite_size(lower), _finite_size(upper))
        nodes = first + np.flatnonzero(bounds)
        groups, medians = _medians(labels[nodes], np.log(bounds[nodes - first]) - logs[nodes])
        shifts[groups] = medians
    shifts = shifts[labels[:n]]
    logs = logs[:n] + np.nan_to_num(shifts)

    # A part with no bounds but zeros has no size of its own, and gets one at which it costs as much as the others.
    costly, open_ended = problem.cost[:n] != 0, np.isnan(shifts)
    if (costly & open_ended).any():
        worth = np.log(np.abs(problem.cost[:n]), where=costly, out=np.zeros(n)) + logs
        usual = np.median(worth[costly & ~open_ended]) if (costly & ~open_ended).any() else 0
        shifts = np.zeros(n_nodes)
        groups, medians = _medians(labels[:n][costly & open_ended], usual - worth[costly & open_ended])
        shifts[groups] = medians
        logs += shifts[labels[:n]]
    return np.exp(logs)


def _medians(labels: Indices, values: Floats) -> tuple[Indices, Floats]:
    """Return the labels that occur, and the lower median of the values of each."""
    order = np.argsort(values)
    order = order[np.argsort(labels[order], kind="stable")]
    counts = np.bincount(labels)
    counts = counts[counts > 0]
    middles = order[np.cumsum(counts) - counts // 2 - 1]
    return labels[middles], values[middles]


def _finite_size(bounds: Floats) -> Floats:
    sizes = np.abs(bounds)
    return np.where(sizes > _HUGE_BOUND, 0.0, sizes)
