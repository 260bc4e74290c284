"""Whether a symmetric matrix is positive semidefinite, but for rounding, in whatever units its variables are."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from pyomo_algencan._problem import Floats

from .effort import Effort

ROUNDING = 64 * np.finfo(float).eps  # of one entry, relative to the diagonal; it moves an eigenvalue by a row's worth
DENSE_SHARE = 0.05  # a fuller matrix has dense factors
ALWAYS_DENSE = 100  # rows
STEPS_PER_SPARSE_ENTRY = 30  # of a sparse factorisation with modest fill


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
    scales = diags_array(diagonal[coupled] ** -0.5)
    shifted = (scales @ matrix @ scales + diags_array(ROUNDING * lengths[coupled])).tocsc()
    try:
        factors = splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # a zero pivot
        return False
    # With every pivot on the diagonal, the pivots have the signs of the eigenvalues.
    return np.array_equal(factors.perm_r, factors.perm_c) and bool((factors.U.diagonal() > 0).all())
