"""The entries that the terms of an array have among the operands.

With millions of rows, fresh memory costs more than the arithmetic, so each entry is written once, in its final place.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._translation.arrays.layout import Layout

Terms = list[tuple[Any, Any]]

ROWS_AT_ONCE = 8192  # they stay in the cache while their terms are written one after another


class EvenRows(NamedTuple):
    """Rows that each have one entry for each term. A term's operands are a range, an array or one number."""

    n_rows: int
    terms: Terms

    @property
    def nnz(self) -> int:
        return self.n_rows * len(self.terms)

    def write(self, data: Floats, indices: Indices, ends: Indices, first: int) -> None:
        width = len(self.terms)
        data, indices = data.reshape(self.n_rows, width), indices.reshape(self.n_rows, width)
        for start in range(0, self.n_rows, ROWS_AT_ONCE):
            rows = slice(start, stop := min(start + ROWS_AT_ONCE, self.n_rows))
            ends[rows] = first + width * np.arange(start + 1, stop + 1)
            for place, (operands, coefficients) in enumerate(self.terms):
                indices[rows, place], data[rows, place] = _part(operands, rows), _part(coefficients, rows)


def rows_of(terms: Terms, size: int, positions: Indices | None, layout: Layout) -> EvenRows | csr_array:
    """A row for each of these positions, or for all."""
    n_rows = size if positions is None else len(positions)
    picked = [(source, each if positions is None else _part(each, positions)) for source, each in terms]
    single = [(layout.operands(source, positions), each) for source, each in picked if not _is_sparse(source)]
    single.sort(key=lambda term: np.ravel(_part(term[0], slice(1)))[0])  # which nearly always leaves the rows sorted
    if len(single) == len(terms):
        return EvenRows(n_rows, single)
    rows = stacked([EvenRows(n_rows, single)], layout.n_operands)
    for source, coefficients in picked:
        if _is_sparse(source):
            matrix = source.matrix if positions is None else source.matrix[positions]
            values = matrix.data * np.repeat(np.broadcast_to(coefficients, n_rows), np.diff(matrix.indptr))
            rows = rows + csr_array((values, layout.columns(source)[matrix.indices], matrix.indptr), shape=rows.shape)
    return rows


def stacked(parts: list[EvenRows | csr_array], n_operands: int) -> csr_array:
    """The rows of all parts, without duplicates or zeros."""
    heights = [part.n_rows if isinstance(part, EvenRows) else part.shape[0] for part in parts]
    n_entries, row, first = sum(part.nnz for part in parts), 1, 0
    data, indices, starts = np.empty(n_entries), np.empty(n_entries, np.intp), np.zeros(1 + sum(heights), np.intp)
    for part, height in zip(parts, heights):
        entries, rows = slice(first, first + part.nnz), slice(row, row + height)
        if isinstance(part, EvenRows):
            part.write(data[entries], indices[entries], starts[rows], first)
        else:
            data[entries], indices[entries], starts[rows] = part.data, part.indices, first + part.indptr[1:]
        first, row = entries.stop, rows.stop
    matrix = csr_array((data, indices, starts), shape=(sum(heights), n_operands))
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrix


def add_total(vector: Floats, terms: Terms, size: int, weight: float, layout: Layout) -> None:
    """Add `weight` times the sum of all rows to a vector over the operands."""
    for source, coefficients in terms:
        values = np.broadcast_to(weight * coefficients, size)
        if _is_sparse(source):
            held = np.unique(source.matrix.indices)
            np.add.at(vector, layout.columns(source)[held], (values @ source.matrix)[held])
        elif isinstance(operands := layout.operands(source, None), range):
            vector[operands.start : operands.stop] += values
        else:
            np.add.at(vector, operands, values if np.ndim(operands) else values.sum())


def _part(numbers: Any, rows: Any) -> Any:
    if isinstance(numbers, range):
        return np.arange((chosen := numbers[rows]).start, chosen.stop)
    return numbers[rows] if np.ndim(numbers) else numbers


def _is_sparse(source: Any) -> bool:
    return isinstance(source, MatrixProduct) and not isinstance(source.matrix, np.ndarray)
