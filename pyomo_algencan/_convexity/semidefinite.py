"""Whether a symmetric matrix is positive semidefinite, but for rounding, in whatever units its variables are."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array, triu

from cython_core.linalg.ldl import Factor
from pyomo_algencan._problem.arrays import Floats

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
    """The matrix holds no zero entry."""
    lengths, diagonal = np.diff(matrix.indptr), matrix.diagonal()
    if (diagonal[lengths > 0] <= 0).any() or not np.isfinite(matrix.data).all():
        return False
    if (abs(matrix).sum(axis=1) <= (2 + ROUNDING) * diagonal).all():
        return True
    coupled = np.flatnonzero(lengths > 1)
    matrix, size = matrix[coupled][:, coupled], len(coupled)
    if size <= ALWAYS_DENSE or matrix.nnz >= DENSE_SHARE * size**2:
        return dense_is_semidefinite(matrix.toarray(), effort)
    effort.spend(STEPS_PER_SPARSE_ENTRY * matrix.nnz)
    upper = triu(matrix, format="coo")
    factor = Factor(size, upper.row, upper.col)
    steps = factor.operations / SPARSE_OPERATIONS_PER_STEP
    if steps > size**3 / 6 / PRODUCTS_PER_STEP + size**2:
        effort.spend(dense_entries=size**2)
        return dense_is_semidefinite(matrix.toarray(), effort)
    effort.spend(steps)
    scales = diagonal[coupled] ** -0.5
    values = upper.data * scales[upper.row] * scales[upper.col]
    return factor.factorise(np.where(upper.row == upper.col, 1 + ROUNDING * lengths[coupled][upper.row], values)) == 0
