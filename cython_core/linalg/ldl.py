"""Sparse LDLᵀ factorisation with one analysis: by QDLDL, or by RSLAB's supernodal method where the fill is heavy."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

from .fill import by_columns, column_counts

# How many operations LAPACK does in the time of one of QDLDL's, and of one of RSLAB's.
_SIMPLICIAL_COST, _SUPERNODAL_COST = 10, 1.5
# RSLAB is the quicker from this many operations in all, and for each entry of L.
_HEAVY, _HEAVY_PER_ENTRY = 6e7, 120
# A matrix of a smaller order, or with fewer entries, is factorised sooner than its fill is counted.
_SMALL, _FEW_ENTRIES = 600, 10_000


class Factor:
    """The factorisation of symmetric matrices of one pattern, given as the upper triangle with a full diagonal."""

    def __init__(
        self, order: int, rows: NDArray[np.intp], columns: NDArray[np.intp], *, supernodal: bool = False
    ) -> None:
        """With `supernodal`, heavy fill goes to RSLAB, which gives no `factors`."""
        self._pattern = order, rows, columns
        self._matrix, self._entries = _ones_at(order, rows, columns)
        self._solver: Any = None
        self.factors: Any = None  # L, D and the order of elimination
        self._analysis: Any = None
        self._by_diagonal = False  # whether RSLAB is told to scale the diagonal to 1
        self._heavy = supernodal and self._light_operations is None and _is_heavy(self.counts)

    @cached_property
    def _light_operations(self) -> float | None:
        """About those of one factorisation, if the fill is plainly light."""
        order, rows, columns = self._pattern
        if order < _SMALL or len(rows) < _FEW_ENTRIES:
            return float(_SIMPLICIAL_COST * len(rows))
        rough = _rough_counts(order, rows, columns)
        return None if _is_heavy(rough) else _operations(rough)

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """The entries in each column of L, with its diagonal. Before a factorisation, they follow from the pattern."""
        if self.factors is not None:
            return np.diff(self.factors[0].indptr).astype(np.intp) + 1
        # QDLDL orders by the pattern of A + Aᵀ, and reads values from the upper triangle alone. Given the lower
        # triangle, it finds its usual order and then factorises only a diagonal.
        order, rows, columns = self._pattern
        places = np.empty(order, np.intp)
        places[qdldl.Solver(_ones_at(order, columns, rows)[0], upper=True).factors()[2]] = np.arange(order)
        return column_counts(order, places[rows], places[columns])

    @property
    def operations(self) -> float:
        """Of one factorisation."""
        return _operations(self.counts)

    @property
    def work(self) -> float:
        """Of one factorisation, in LAPACK's operations."""
        return (self._light_operations or self.operations) * (_SUPERNODAL_COST if self._heavy else _SIMPLICIAL_COST)

    def factorise(self, values: NDArray[np.float64], *, counted: bool = True) -> int:
        """Return the number of negative pivots if they are `counted`, and else 0; or -1 after a breakdown."""
        values.take(self._entries, out=self._matrix.data, mode="clip")
        try:
            if self._heavy:
                return self._factorise_supernodally()
            if self._solver is None:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            else:
                self._solver.update(self._matrix, upper=True)
        except (RuntimeError, ValueError):
            return -1
        if not counted:
            return 0
        _, pivots, _ = self.factors = self._solver.factors()
        return int(np.count_nonzero(pivots < 0)) if pivots.all() and np.isfinite(pivots).all() else -1

    def _factorise_supernodally(self) -> int:
        import rslab

        lower = self._matrix.T.tocsc()
        if self._analysis is None:
            self._analysis = rslab.analyze(lower, path="ldlt", threads=1, force_accept=True, nemin=48)
        diagonal = lower.diagonal()
        if not self._by_diagonal:
            # RSLAB's own equilibration finds the better pivots, but it replaces those that it has left tiny.
            self._solver = self._analysis.factor(lower.data)
            self._by_diagonal = self._solver.n_perturbed > 0 and self._solver.inertia[1] != np.sum(diagonal < 0)
        if self._by_diagonal:
            sizes = np.where(np.isfinite(diagonal) & (diagonal != 0), np.abs(diagonal), 1)
            self._solver = self._analysis.factor(lower.data, scaling=sizes**-0.5)
        return int(self._solver.inertia[1])

    def solve(self, right: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._solver.solve(right)


def _is_heavy(counts: NDArray[np.intp]) -> bool:
    return bool(_operations(counts) > max(_HEAVY, _HEAVY_PER_ENTRY * counts.sum()))


def _operations(counts: NDArray[np.intp]) -> float:
    return float(np.square(counts, dtype=float).sum())


def _rough_counts(order: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """The entries in each column of L with the shortest lines first. QDLDL's order is better, and far dearer."""
    lengths = np.bincount(rows, minlength=order) + np.bincount(columns, minlength=order)
    places = np.empty(order, np.intp)
    places[np.argsort(np.minimum(lengths, 2**15 - 1).astype(np.int16), kind="stable")] = np.arange(order)
    return column_counts(order, places[rows], places[columns])


def _ones_at(order: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> tuple[csc_matrix, NDArray[np.intp]]:
    """Also return which of the given entries each stored one is."""
    starts, entries = by_columns(order, rows, columns)
    return csc_matrix((np.ones(len(rows)), rows[entries], starts), shape=(order, order)), entries
