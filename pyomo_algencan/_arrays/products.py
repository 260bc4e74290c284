"""`matvec`: dense rows that borrow an array."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from numbers import Integral
from typing import Any

from pyomo.core.base.var import IndexedVar, VarData

from pyomo_algencan._arrays.borrowing import borrow, first_nonfinite, is_frame
from pyomo_algencan._arrays.row import MatrixProduct, MatrixRow
from pyomo_algencan._stored import stored


@stored
class Rows:
    """The rows of `A @ x`. Each is made when it is asked for, so the collection itself takes no memory."""

    def __init__(self, product: MatrixProduct, labels: Any = None) -> None:
        self._product = product
        self._labels = labels  # a DataFrame's index, unless it only counts from 0

    def __len__(self) -> int:
        return len(self._product.matrix)

    def __iter__(self) -> Iterator[MatrixRow]:
        return (MatrixRow(self._product, position) for position in range(len(self)))

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return [MatrixRow(self._product, position) for position in range(len(self))[key]]
        if self._labels is not None and (self._labels.dtype.kind in "iu" or key in self._labels):
            return MatrixRow(self._product, self._find_label(key))
        try:
            position = operator.index(key)
        except TypeError:
            raise KeyError(f"matvec: A has no row {key!r}") from None
        n_rows = len(self._product.matrix)
        if not -n_rows <= position < n_rows:
            raise IndexError(f"matvec: A has no row {position}; its {n_rows} rows are counted from 0")
        return MatrixRow(self._product, position % n_rows)

    def __repr__(self) -> str:
        return f"<matvec: {len(self)} rows over {len(self._product.variables)} variables>"

    def _find_label(self, label: Any) -> int:
        if label not in self._labels:
            raise KeyError(f"matvec: A has no row labelled {label!r}")
        position = self._labels.get_loc(label)
        if not isinstance(position, Integral):
            raise KeyError(f"matvec: the label {label!r} does not pick a single row of A")
        return int(position)


def matvec(A: Any, x: Any) -> Rows:
    """Return the rows of `A @ x`, where `rows[i]` is a Pyomo expression for `A[i] @ x`.

    `A` is a two-dimensional array or a DataFrame. It is borrowed, not copied, if it is float64 with contiguous rows
    or columns. `x` is an indexed variable, or a sequence of variables, with one member for each column.
    A DataFrame's columns are matched to the index of `x` by label, and its rows are addressed by label.
    """
    matrix = borrow(A)
    members = _members(x)
    if matrix.shape[1] != len(members):
        raise ValueError(
            f"matvec: A has shape {matrix.shape}, so x needs {matrix.shape[1]} variables, but it has {len(members)}"
        )
    labelled = is_frame(A)
    variables = _align(list(A.columns), members) if labelled else tuple(members.values())
    if place := first_nonfinite(matrix):
        row, column = (A.index[place[0]], A.columns[place[1]]) if labelled else place
        raise ValueError(f"matvec: A holds {matrix[place]} at row {row}, column {column}; every entry must be finite")
    return Rows(MatrixProduct(matrix, variables), A.index if labelled and not _counts_from_zero(A.index) else None)


def _members(x: Any) -> dict[Any, VarData]:
    """The variables of `x` by their index, in order."""
    if isinstance(x, IndexedVar):
        if not x.is_constructed():
            raise ValueError(f"matvec: the variable '{x.name}' is not constructed; call matvec inside a rule")
        index = x.index_set()
        members = {key: x[key] for key in index} if index.isfinite() and not x.is_reference() else dict(x.items())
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
    return all(isinstance(label, int) and label == position for position, label in enumerate(labels))
