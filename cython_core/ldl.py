"""Sparse LDLᵀ factorisation without pivoting, by QDLDL."""

from __future__ import annotations

from typing import Any

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy.sparse import csc_matrix


class Factor:
    """The factorisation of symmetric matrices of one pattern, given as entries of the upper triangle."""

    def __init__(self, order: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        numbered = csc_matrix((np.arange(1.0, len(rows) + 1), (rows, columns)), shape=(order, order))
        self._matrix, self._entries = numbered, numbered.data.astype(np.intp) - 1
        self._solver: Any = None
        self.factors: Any = None  # L, D and the order of elimination
        self.operations = 0.0  # of one factorisation, known after the first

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
        triangle, pivots, _ = self.factors = self._solver.factors()
        self.operations = self.operations or float(np.square(np.diff(triangle.indptr) + 1.0).sum())
        return int(np.count_nonzero(pivots < 0)) if pivots.all() and np.isfinite(pivots).all() else -1

    def solve(self, right: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._solver.solve(right)
