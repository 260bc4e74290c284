"""A problem's values and derivatives at a point, computed apart from the engine so that they can check it."""

from __future__ import annotations

import numpy as np

from ._problem import Floats, Problem
from ._scans import combine_rows

# Lines of a dense block are picked out while they are fewer than this share; otherwise it is read whole.
_FEW_LINES = 0.05


def operands(problem: Problem, x: Floats) -> Floats:
    """Return the variables followed by the dense forms."""
    return np.concatenate([x, *(_combine(x[block.columns], block.matrix.T) for block in problem.dense)])


def row_values(problem: Problem, point: Floats) -> Floats:
    return problem.rows @ point


def objective(problem: Problem, point: Floats) -> float:
    return float((problem.cost * point).sum() + problem.constant)


def reduced_costs(problem: Problem, point: Floats, multipliers: Floats) -> Floats:
    """Return ∇f + Jᵀ·multipliers."""
    gradient = problem.cost + problem.rows.T @ multipliers
    for block, forms in problem.dense_forms():
        gradient[block.columns] += _combine(gradient[forms], block.matrix)
    return gradient[: problem.n_variables]


def row_sizes(problem: Problem, point: Floats) -> Floats:
    """Return the sum of the sizes of each row's terms."""
    sizes = np.abs(point)
    for block, forms in problem.dense_forms():
        sizes[forms] = combine_rows(sizes[block.columns], block.matrix.T, absolute=True)
    return abs(problem.rows) @ sizes


def gradient_sizes(problem: Problem, point: Floats, multipliers: Floats) -> Floats:
    """Return the sum of the sizes of each reduced cost's terms."""
    sizes = np.abs(problem.cost) + abs(problem.rows).T @ np.abs(multipliers)
    for block, forms in problem.dense_forms():
        sizes[block.columns] += combine_rows(sizes[forms], block.matrix, absolute=True)
    return sizes[: problem.n_variables]


def _combine(weights: Floats, matrix: Floats) -> Floats:
    """Return weights @ matrix, reading only the rows with a weight if these are few."""
    contiguous_rows = matrix.strides[1] == matrix.itemsize
    share = np.count_nonzero(weights) / max(len(weights), 1)
    if share > _FEW_LINES * (10 if contiguous_rows else 1):
        return weights @ matrix
    return combine_rows(weights, matrix)
