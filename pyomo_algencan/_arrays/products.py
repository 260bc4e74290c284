"""`matvec`: the product of a matrix and variables."""

from __future__ import annotations

import operator
from numbers import Integral
from typing import Any

import numpy as np
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pyomo_algencan._arrays.borrowing import borrow, first_nonfinite, is_frame, nonfinite_entry, sparse_copy
from pyomo_algencan._arrays.expression import Expression
from pyomo_algencan._arrays.row import MatrixProduct, MatrixRow
from pyomo_algencan._arrays.variable import ArrayVar
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import stored
from pyomo_algencan._support.threads import LARGE_BLOCK


@stored
class Rows(Expression):
    """The rows of `A @ x`. Each is made when it is asked for, so the collection itself takes no memory."""

    def __init__(self, product: MatrixProduct, labels: Any = None) -> None:
        self._product = product
        self._labels: Any = labels  # a DataFrame's index, unless it only counts from 0

    def _size(self) -> int:
        return self._product.matrix.shape[0]

    def _entry(self, position: int) -> Any:
        product, matrix = self._product, self._product.matrix
        if isinstance(matrix, np.ndarray):
            return MatrixRow(product, position)
        entries = slice(*matrix.indptr[position : position + 2])
        terms = zip(matrix.data[entries].tolist(), map(product.variable, matrix.indices[entries].tolist()))
        return LinearExpression(list(map(MonomialTermExpression, terms)))

    def _numbers(self) -> Floats:
        return self._product.matrix @ self._product.values()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return super().__getitem__(key)
        if self._labels is not None and (self._labels.dtype.kind in "iu" or key in self._labels):
            return self._entry(self._find_label(key))
        try:
            position = operator.index(key)
        except TypeError:
            raise KeyError(f"matvec: A has no row {key!r}") from None
        n_rows = self._size()
        if not -n_rows <= position < n_rows:
            raise IndexError(f"matvec: A has no row {position}; its {n_rows} rows are counted from 0")
        return self._entry(position % n_rows)

    def __repr__(self) -> str:
        return "<matvec: {} rows over {} variables>".format(*self._product.matrix.shape)

    def _find_label(self, label: Any) -> int:
        if label not in self._labels:
            raise KeyError(f"matvec: A has no row labelled {label!r}")
        position = self._labels.get_loc(label)
        if not isinstance(position, Integral):
            raise KeyError(f"matvec: the label {label!r} does not pick a single row of A")
        return int(position)


def matvec(A: Any, x: Any) -> Rows:
    """Return the rows of `A @ x` as an array expression, where `rows[i]` is a Pyomo expression for `A[i] @ x`.

    `A` is a two-dimensional array, a DataFrame or one of SciPy's sparse matrices. It is borrowed, not copied, if it
    is dense float64 with contiguous rows or columns. `x` is an indexed variable, or a sequence of variables, with one
    member for each column. A DataFrame's columns are matched to the index of `x` by label, and its rows are addressed
    by label.
    """
    sparse, labelled = hasattr(A, "tocsr"), is_frame(A)
    matrix = sparse_copy(A) if sparse else borrow(A)
    unmade = isinstance(x, ArrayVar) and x.is_constructed() and not labelled
    members = x if unmade else _members(x)
    if matrix.shape[1] != (count := x._size() if unmade else len(members)):
        raise ValueError(
            f"matvec: A has shape {matrix.shape}, so x needs {matrix.shape[1]} variables, but it has {count}"
        )
    variables = x if unmade else _align(list(A.columns), members) if labelled else tuple(members.values())
    if not sparse and (place := first_nonfinite(matrix)):
        raise nonfinite_entry(matrix[place], *((A.index[place[0]], A.columns[place[1]]) if labelled else place))
    return Rows(MatrixProduct(matrix, variables), A.index if labelled and not _counts_from_zero(A.index) else None)


def settled_rows(matrix: Floats, variables: tuple[VarData, ...]) -> Rows:
    """`matvec` for a caller who has checked its arguments, and whose user has promised not to write to the matrix."""
    product = MatrixProduct(borrow(matrix), variables)
    product.settled = matrix.size >= LARGE_BLOCK
    return Rows(product)


def _members(x: Any) -> dict[Any, VarData]:
    """The variables of `x` by their index, in order."""
    if isinstance(x, IndexedVar):
        if not x.is_constructed():
            raise ValueError(f"matvec: the variable '{x.name}' is not constructed; call matvec inside a rule")
        index = x.index_set()
        if not x.is_reference():  # its members are then distinct variables
            return {key: x[key] for key in index} if index.isfinite() and len(x) < len(index) else dict(x.items())
        members = dict(x.items())
    elif hasattr(x, "is_component_type") or not hasattr(x, "__iter__"):
        raise TypeError(f"matvec: x must be an indexed variable or a sequence of variables, not {type(x).__name__}")
    else:
        members = dict(enumerate(x))
    seen = set()
    for key, variable in members.items():
        if not isinstance(variable, VarData):
            raise TypeError(f"matvec: x[{key!r}] must be a variable, not {type(variable).__name__}")
        if id(variable) in seen:
            raise ValueError(f"matvec: x holds the variable '{variable.name}' twice")
        seen.add(id(variable))
    return members


def _align(columns: list[Any], members: dict[Any, VarData]) -> tuple[VarData, ...]:
    """Put the variables in the order of the columns, which leaves the matrix where it is."""
    if set(columns) == members.keys():
        return tuple(members[label] for label in columns)
    # Where one side is only numbered, there are no labels to disagree about.
    if _counts_from_zero(columns) or _are_integers(columns) != _are_integers(members):
        return tuple(members.values())
    missing = next(key for key in members if key not in columns)
    raise ValueError(
        f"matvec: A has no column labelled {missing!r} for the variable '{members[missing].name}'; "
        "to match by position, pass A.to_numpy()"
    )


def _are_integers(labels: Any) -> bool:
    return all(isinstance(label, Integral) for label in labels)


def _counts_from_zero(labels: Any) -> bool:
    if hasattr(labels, "step"):  # a range, of Python or of pandas
        return range(labels.start, labels.stop, labels.step) == range(len(labels))
    return all(isinstance(label, int) and label == position for position, label in enumerate(labels))
