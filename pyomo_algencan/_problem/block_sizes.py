"""An estimate of the sizes of a dense matrix's entries that reads little of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices
from .scans import combine_rows

# A dense block's sizes are estimated from this many of its rows and columns, or from all if it has few numbers.
_SAMPLE = 6
_SMALL_BLOCK = 50_000
_SWEEPS = 3


class BlockSizes(NamedTuple):
    """|matrix[i, j]| is about rows[i] * columns[j]."""

    rows: Floats
    columns: Floats
    faint: Indices  # the rows in which only zeros were seen

    def of(self, rows: Indices | slice) -> BlockSizes:
        """Those of some rows, for the engine, which does not ask which are faint."""
        return BlockSizes(np.ascontiguousarray(self.rows[rows]), self.columns, self.faint[:0])


def middle_columns(n: int) -> slice:
    """A few columns that stand for all. Neighbours are read together, in either memory order."""
    return slice(max(0, (n - _SAMPLE) // 2), (n + _SAMPLE) // 2)


def block_sizes(matrix: Floats) -> BlockSizes:
    m, n = matrix.shape
    if not matrix.size:
        return BlockSizes(np.ones(m), np.ones(n), np.arange(m))
    small = matrix.size <= _SMALL_BLOCK
    sample = np.abs(matrix if small else matrix[:: max(1, m // (4 * _SAMPLE))])
    columns = np.ones(n)
    for _ in range(_SWEEPS):
        columns = _fill_zeros((1 / _fill_zeros(sample @ (1 / columns))) @ sample) * (n / len(sample))
    chosen = slice(None) if small else middle_columns(n)
    weights = np.zeros(n)
    weights[chosen] = 1 / (columns[chosen] * len(columns[chosen]))
    rows = combine_rows(weights, matrix.T, absolute=True)
    return BlockSizes(_fill_zeros(rows), columns, np.flatnonzero(rows == 0))


def _fill_zeros(sizes: Floats) -> Floats:
    """Lines that are zero throughout the sample get the usual size."""
    if sizes.all():
        return sizes
    return np.where(sizes > 0, sizes, np.median(sizes[sizes > 0]) if sizes.any() else 1.0)
