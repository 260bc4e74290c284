"""Borrowing a user's matrix, and checking it without a temporary of its size."""

from __future__ import annotations

import warnings
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cython_core.linalg.row_cache import RowCache
from pyomo_algencan._support.threads import LARGE_BLOCK, usual_threads

LARGE_COPY_BYTES = 8_000_000  # a smaller copy costs too little to deserve a warning

# One array object for each piece of borrowed memory, so that a pickle stores it once.
_borrowed: weakref.WeakValueDictionary[tuple[Any, ...], NDArray[np.float64]] = weakref.WeakValueDictionary()


def is_frame(table: Any) -> bool:
    """Recognise a pandas DataFrame without importing pandas."""
    return hasattr(table, "columns") and hasattr(table, "iloc")


def memory_key(matrix: NDArray[np.float64]) -> tuple[Any, ...]:
    """Equal for two live arrays exactly when they view the same entries in the same way."""
    return matrix.ctypes.data, matrix.shape, matrix.strides


def borrow(table: Any) -> NDArray[np.float64]:
    """Return `table` laid out as a DenseBlock needs it, in the same memory if that is possible."""
    matrix = _as_floats(table)
    if matrix.ndim != 2:
        hint = "; for a single row, pass A[None, :]" if matrix.ndim == 1 else ""
        raise ValueError(f"matvec: A must have two dimensions, but its shape is {matrix.shape}{hint}")
    if not _has_blas_layout(matrix):
        matrix = np.array(matrix, order="C")
    if matrix.nbytes >= LARGE_COPY_BYTES and _is_copy(matrix, table):
        warnings.warn(
            f"matvec copied A ({matrix.nbytes / 1e6:.0f} MB), because it can borrow only a single float64 array "
            "whose rows or columns are contiguous",
            stacklevel=3,
        )
    return _borrowed.setdefault(memory_key(matrix), matrix)


def sparse_copy(table: Any) -> Any:
    """One of SciPy's sparse matrices as compressed rows of finite floats, without duplicates."""
    from scipy.sparse import csr_array

    if table.ndim != 2 or table.dtype.kind not in "biuf":
        raise TypeError(f"matvec: A must have two dimensions and real numbers, not {table.ndim} and {table.dtype}")
    matrix = csr_array(table, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    if len(faults := np.flatnonzero(~np.isfinite(matrix.data))):
        row, column = np.searchsorted(matrix.indptr, faults[0], side="right") - 1, matrix.indices[faults[0]]
        raise nonfinite_entry(matrix.data[faults[0]], row, column)
    return matrix


def nonfinite_entry(number: float, row: Any, column: Any) -> ValueError:
    return ValueError(f"matvec: A holds {number} at row {row}, column {column}; every entry must be finite")


def check_still_finite(matrix: NDArray[np.float64]) -> None:
    """A borrowed matrix may have changed since `matvec` checked it."""
    if place := first_nonfinite(matrix):
        raise ValueError(f"the matrix of a matvec holds {matrix[place]} at row {place[0]}, column {place[1]}")


def first_nonfinite(matrix: NDArray[np.float64]) -> tuple[int, int] | None:
    """Return the row and column of the first NaN or infinity, in one pass if there is none."""
    ones = np.ones(matrix.shape[1])
    if matrix.size >= LARGE_BLOCK and (threads := usual_threads()) > 1:
        sums = RowCache(matrix.T, threads).weighted_sum(ones)  # BLAS's threads would spin on, and slow what follows
    else:
        with np.errstate(all="ignore"):
            sums = matrix @ ones
    for row in np.flatnonzero(~np.isfinite(sums)):
        columns = np.flatnonzero(~np.isfinite(matrix[row]))
        if columns.size:  # otherwise finite entries overflowed in the sum
            return int(row), int(columns[0])
    return None


def _as_floats(table: Any) -> NDArray[np.float64]:
    if is_frame(table):
        for label, dtype in zip(table.columns, table.dtypes):
            if dtype.kind in "cmM":
                raise TypeError(f"matvec: A must hold real numbers, but its column {label!r} holds {dtype}")
    elif isinstance(table, np.ndarray) and table.dtype.kind in "cmM":
        raise TypeError(f"matvec: A must hold real numbers, not {table.dtype}")
    try:
        if is_frame(table):
            return table.to_numpy(dtype=np.float64)
        if isinstance(table, np.ma.MaskedArray):
            table = np.ma.filled(table.astype(np.float64, copy=False), np.nan)
        return np.asarray(table, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"matvec: A must be a rectangular table of real numbers: {error}") from error


def _has_blas_layout(matrix: NDArray[np.float64]) -> bool:
    (n_rows, n_columns), (row_step, column_step), item = matrix.shape, matrix.strides, matrix.itemsize
    by_rows = column_step == item and row_step >= max(n_columns, 1) * item
    by_columns = row_step == item and column_step >= max(n_rows, 1) * item
    return matrix.flags.aligned and (by_rows or by_columns)


def _is_copy(matrix: NDArray[np.float64], table: Any) -> bool:
    original = table.iloc[:, 0].to_numpy() if is_frame(table) else table
    return not (isinstance(original, np.ndarray) and np.may_share_memory(matrix, original))
