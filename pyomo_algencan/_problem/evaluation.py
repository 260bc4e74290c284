"""A problem's values and derivatives at a point, computed apart from the engine so that they can check it."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.sparse import csr_array, vstack

from .arrays import Floats, Indices
from .problem import Problem
from .scans import add_rows, column_sizes, combine_rows, product, row_sums, tighten

# Lines of a dense block are picked out while they are fewer than this share; otherwise it is read whole.
_FEW_LINES = 0.05
_SIGN_CHOICES = 2
# So many random numbers are drawn in the time that it takes to seed a generator.
_KEPT_DRAWS = 8192


def operands(problem: Problem, x: Floats) -> Floats:
    """Return the variables followed by the dense forms."""
    return np.concatenate([x, *(_combine(x[block.columns], block.matrix.T) for block in problem.dense)])


def row_values(problem: Problem, point: Floats) -> Floats:
    linear = product(problem.rows, np.ascontiguousarray(point, dtype=float))
    return linear + _term_values(problem, point)[:-1] if problem.curved.any() else linear


def objective(problem: Problem, point: Floats) -> float:
    return varying_objective(problem, point) + problem.constant


def varying_objective(problem: Problem, point: Floats) -> float:
    term = _term_values(problem, point)[-1] if problem.nonlinear else 0.0
    return float(np.einsum("i,i", problem.cost, point) + term)


def jacobian(problem: Problem, point: Floats) -> csr_array:
    """Return the derivatives in the operands of the rows and, in a last row, of the objective."""
    linear = csr_array(vstack([problem.rows, csr_array(problem.cost[None])], format="csr"))
    return linear + _term_jacobian(problem, point) if problem.nonlinear else linear


def reduced_costs(problem: Problem, point: Floats, multipliers: Floats, objective: float = 1) -> Floats:
    """Return objective·∇f + Jᵀ·multipliers."""
    gradient = objective * problem.cost
    add_rows(problem.rows, np.ascontiguousarray(multipliers), gradient)
    if terms := problem.nonlinear:
        weights = np.append(multipliers, objective)[terms.rows][terms.oracle.jacobian_outputs]
        entries = np.where(weights != 0, weights * terms.oracle.slopes_at(point[terms.inputs]), 0)
        gradient[terms.inputs] += np.bincount(terms.oracle.jacobian_inputs, entries, len(terms.inputs))
    return pull(problem, gradient)


def row_sizes(problem: Problem, point: Floats) -> Floats:
    """Return the sum of the sizes of each row's terms, to first order."""
    sizes = np.abs(point)
    for block, forms in problem.dense_forms():
        sizes[forms] = combine_rows(sizes[block.columns], block.matrix.T, absolute=True)
    total = np.append(row_sums(problem.rows, sizes), 0)
    if (terms := problem.nonlinear) and problem.curved.any():
        entries = (
            np.abs(terms.oracle.slopes_at(point[terms.inputs])) * sizes[terms.inputs][terms.oracle.jacobian_inputs]
        )
        total[terms.rows] += np.bincount(terms.oracle.jacobian_outputs, entries, len(terms.rows))
    return total[:-1]


def gradient_sizes(
    problem: Problem, point: Floats, multipliers: Floats, objective: float = 1, among: Indices | slice = slice(None)
) -> Floats:
    """Return the sum of the sizes of each reduced cost's terms, for the variables `among`."""
    sizes, wanted = np.abs(problem.cost), np.zeros(problem.n_variables, dtype=bool)
    sizes *= objective
    wanted[among] = True
    add_rows(problem.rows, np.ascontiguousarray(multipliers), sizes, absolute=True)
    if terms := problem.nonlinear:
        sizes[terms.inputs] += terms.oracle.sizes_at(
            point[terms.inputs], np.append(multipliers, objective)[terms.rows]
        )[1]
    for block, forms in problem.dense_forms():
        columns = np.flatnonzero(wanted[block.columns])
        if len(columns) <= _FEW_LINES * len(block.columns):
            sizes[block.columns[columns]] += column_sizes(sizes[forms], block.matrix, columns)
        else:
            sizes[block.columns] += combine_rows(sizes[forms], block.matrix, absolute=True)
    return sizes[: problem.n_variables][among]


def curvature_sizes(problem: Problem, point: Floats, multipliers: Floats, moves: Floats) -> Floats:
    """Estimate |∇²L| @ moves from below, by products with a few choices of signs."""
    sizes, terms = np.zeros(problem.n_variables), problem.nonlinear
    if terms is None:
        return sizes
    weights, moves = np.append(multipliers, 1)[terms.rows], np.where(problem.fixed[: len(moves)], 0, moves)
    signs = scattered(_SIGN_CHOICES * len(moves)).reshape(_SIGN_CHOICES, len(moves))
    vectors = np.array(
        [operands(problem, moves * np.copysign(0.5 + abs(sign) / 2, sign))[terms.inputs] for sign in signs]
    )
    for found in terms.oracle.hessian_product_at(point[terms.inputs], weights, vectors):
        change = np.zeros(problem.n_operands)
        change[terms.inputs] = np.where(np.isfinite(found), found, 0)
        sizes = np.maximum(sizes, np.abs(pull(problem, change)))
    return sizes


def implied_box(problem: Problem) -> tuple[Floats, Floats]:
    """The bounds on the operands that the linear rows imply."""
    lower, upper = np.full(problem.n_operands, -np.inf), np.full(problem.n_operands, np.inf)
    lower[: problem.n_variables], upper[: problem.n_variables] = problem.lower, problem.upper
    sides = problem.row_lower, problem.row_upper
    if problem.cones or problem.curved.any():
        sides = np.where(problem.curved, -np.inf, sides[0]), np.where(problem.curved, np.inf, sides[1])
        sides[0][problem.cone_rows.tails] = -np.inf
    tighten(problem.rows, *sides, lower, upper)
    return lower, upper


def pull(problem: Problem, gradient: Floats) -> Floats:
    """The chain rule from the operands to the variables."""
    for block, forms in problem.dense_forms():
        gradient[block.columns] += _combine(gradient[forms], block.matrix)
    return gradient[: problem.n_variables]


def scattered(count: int) -> Floats:
    """Random numbers between −1 and 1, which are the same at each call."""
    return _kept_draws()[:count].copy() if count <= _KEPT_DRAWS else np.random.default_rng(0).uniform(-1, 1, count)


@cache
def _kept_draws() -> Floats:
    return np.random.default_rng(0).uniform(-1, 1, _KEPT_DRAWS)


def _term_values(problem: Problem, point: Floats) -> Floats:
    """The nonlinear term of each row, and last of the objective."""
    assert problem.nonlinear is not None
    values = np.zeros(problem.n_rows + 1)
    values[problem.nonlinear.rows] = problem.nonlinear.oracle.values_at(point[problem.nonlinear.inputs])
    return values


def _term_jacobian(problem: Problem, point: Floats) -> csr_array:
    assert problem.nonlinear is not None
    local = problem.nonlinear.oracle.jacobian_at(point[problem.nonlinear.inputs]).tocoo()
    places = problem.nonlinear.rows[local.row] % (problem.n_rows + 1), problem.nonlinear.inputs[local.col]
    return csr_array((local.data, places), shape=(problem.n_rows + 1, problem.n_operands))


def _combine(weights: Floats, matrix: Floats) -> Floats:
    """Return weights @ matrix, reading only the rows with a weight if these are few."""
    contiguous_rows = matrix.strides[1] == matrix.itemsize
    share = np.count_nonzero(weights != 0) / max(len(weights), 1)
    if share > _FEW_LINES * (10 if contiguous_rows else 1):
        return weights @ matrix
    return combine_rows(weights, matrix)
