"""Sparse LDLᵀ factorisation without pivoting, by QDLDL."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy.sparse import coo_array, csc_matrix

from .fill import column_counts


class Factor:
    """The factorisation of symmetric matrices of one pattern, given as the upper triangle with a full diagonal."""

    def __init__(self, order: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        numbered = csc_matrix((np.arange(1.0, len(rows) + 1), (rows, columns)), shape=(order, order))
        self._matrix, self._entries = numbered, numbered.data.astype(np.intp) - 1
        self._solver: Any = None
        self.factors: Any = None  # L, D and the order of elimination

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """The entries in each column of L, with its diagonal. Before a factorisation, they follow from the pattern."""
        if self.factors is not None:
            return np.diff(self.factors[0].indptr).astype(np.intp) + 1
        # QDLDL orders by the pattern of A + Aᵀ, and reads values from the upper triangle alone. Given the lower
        # triangle, it finds its usual order and then factorises only a diagonal.
        lower = self._matrix.T.tocsc()
        lower.data[:] = 1
        places = np.argsort(qdldl.Solver(lower, upper=True).factors()[2])
        entries = lower.tocoo()
        first, second = places[entries.row], places[entries.col]
        below = coo_array((entries.data, (np.maximum(first, second), np.minimum(first, second))), shape=lower.shape)
        return column_counts(below)

    @property
    def operations(self) -> float:
        """Of one factorisation."""
        return float(np.square(self.counts, dtype=float).sum())

    def factorise(self, values: NDArray[np.float64]) -> int:
        """Return the number of negative pivots, or -1 after a breakdown."""
        np.take(values, self._entries, out=self._matrix.data, mode="clip")
        try:
            if self._solver is None:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            else:
                self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):
            return -1
        _, pivots, _ = self.factors = self._solver.factors()
        return int(np.count_nonzero(pivots < 0)) if pivots.all() and np.isfinite(pivots).all() else -1

    def solve(self, right: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._solver.solve(right)
