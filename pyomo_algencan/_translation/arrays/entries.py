"""The entries that the terms of an array have among the operands."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._translation.arrays.layout import Layout

Terms = list[tuple[Any, Any]]


def rows_of(terms: Terms, size: int, positions: Indices | None, layout: Layout) -> csr_array:
    """A row for each of these positions, or for all."""
    n_rows = size if positions is None else len(positions)
    shape = n_rows, layout.n_operands
    picked = [(source, each if positions is None or not np.ndim(each) else each[positions]) for source, each in terms]
    single = [(layout.operands(source, positions), each) for source, each in picked if not _is_sparse(source)]
    single.sort(key=lambda term: np.ravel(term[0])[0])  # which nearly always leaves the rows sorted
    indices, data = np.empty((n_rows, len(single)), np.intp), np.empty((n_rows, len(single)))
    for place, (operands, coefficients) in enumerate(single):
        indices[:, place], data[:, place] = operands, coefficients
    rows = csr_array((data.ravel(), indices.ravel(), np.arange(n_rows + 1) * len(single)), shape=shape)
    rows.sum_duplicates()
    for source, coefficients in picked:
        if _is_sparse(source):
            matrix = source.matrix if positions is None else source.matrix[positions]
            values = matrix.data * np.repeat(np.broadcast_to(coefficients, n_rows), np.diff(matrix.indptr))
            rows = rows + csr_array((values, layout.columns(source)[matrix.indices], matrix.indptr), shape=shape)
    if not rows.data.all():
        rows.eliminate_zeros()
    return rows


def add_total(vector: Floats, terms: Terms, size: int, weight: float, layout: Layout) -> None:
    """Add `weight` times the sum of all rows to a vector over the operands."""
    for source, coefficients in terms:
        values = np.broadcast_to(weight * coefficients, size)
        if _is_sparse(source):
            held = np.unique(source.matrix.indices)
            np.add.at(vector, layout.columns(source)[held], (values @ source.matrix)[held])
        elif np.ndim(operands := layout.operands(source, None)):
            np.add.at(vector, operands, values)
        else:
            vector[operands] += values.sum()


def stacked(parts: list[csr_array]) -> csr_array:
    ends = np.cumsum([part.nnz for part in parts])
    starts = np.concatenate([[0], *(part.indptr[1:] + (end - part.nnz) for part, end in zip(parts, ends))])
    entries = (np.concatenate([getattr(part, name) for part in parts]) for name in ("data", "indices"))
    return csr_array((*entries, starts), shape=(len(starts) - 1, parts[0].shape[1]))


def _is_sparse(source: Any) -> bool:
    return isinstance(source, MatrixProduct) and not isinstance(source.matrix, np.ndarray)
