"""Whether a symmetric matrix is positive semidefinite, but for rounding, in whatever units its variables are."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array

from cython_core.linalg.ldl import Factor
from pyomo_algencan._problem.arrays import Floats, Indices

from .effort import PRODUCTS_PER_STEP, SPARSE_OPERATIONS_PER_STEP, Effort

ROUNDING = 64 * np.finfo(float).eps  # of one entry, relative to the diagonal; it moves an eigenvalue by a row's worth
DENSE_SHARE = 0.05  # a fuller matrix has dense factors
ALWAYS_DENSE = 100  # rows
STEPS_PER_SPARSE_ENTRY = 30  # of ordering a sparse matrix and counting its fill


def dense_is_semidefinite(matrix: Floats, effort: Effort) -> bool:
    """The matrix is overwritten."""
    effort.spend(dense_entries=matrix.size, products=len(matrix) ** 3 / 6)
    diagonal = matrix.diagonal()
    flat = diagonal <= 0
    if matrix[flat].any() or not np.isfinite(matrix).all():
        return False
    scales = np.where(flat, 1, diagonal) ** -0.5
    matrix *= scales
    matrix *= scales[:, None]
    np.fill_diagonal(matrix, 1 + ROUNDING * len(matrix))
    factor, failure = dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    return not failure and bool(np.isfinite(factor.diagonal()).all())


def sparse_is_semidefinite(matrix: csr_array, effort: Effort) -> bool:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    upper = rows <= matrix.indices
    return triangle_is_semidefinite(matrix.shape[0], rows[upper], matrix.indices[upper], matrix.data[upper], effort)


def triangle_is_semidefinite(order: int, rows: Indices, columns: Indices, values: Floats, effort: Effort) -> bool:
    """The entries are those of the upper triangle, once each."""
    if not np.isfinite(values).all():
        return False
    own, diagonal = rows == columns, np.zeros(order)
    diagonal[rows[own]] = values[own]
    beside = ~own & (values != 0)
    rows, columns, values = rows[beside], columns[beside], values[beside]
    sizes = np.abs(values)
    sums = np.bincount(rows, sizes, order) + np.bincount(columns, sizes, order)
    if (sums <= (1 + ROUNDING) * diagonal).all():
        return True
    coupled = sums > 0
    if (diagonal < 0).any() or not diagonal[coupled].all():
        return False
    places, diagonal = np.cumsum(coupled) - 1, diagonal[coupled]
    rows, columns, size = places[rows], places[columns], len(diagonal)
    if size > ALWAYS_DENSE and (entries := 2 * len(values) + size) < DENSE_SHARE * size**2:
        effort.spend(STEPS_PER_SPARSE_ENTRY * entries)
        factor = Factor(size, np.append(np.arange(size), rows), np.append(np.arange(size), columns))
        if (steps := factor.operations / SPARSE_OPERATIONS_PER_STEP) <= size**3 / 6 / PRODUCTS_PER_STEP + size**2:
            effort.spend(steps)
            scales, lengths = diagonal**-0.5, 1 + np.bincount(np.append(rows, columns))
            return factor.factorise(np.append(1 + ROUNDING * lengths, values * scales[rows] * scales[columns])) == 0
        effort.spend(dense_entries=size**2)
    matrix = np.diag(diagonal)
    matrix[rows, columns] = matrix[columns, rows] = values
    return dense_is_semidefinite(matrix, effort)
