"""A problem as arrays: what translation hands to presolve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cython_core.functions.oracle import Oracle

from . import scans
from .arrays import Floats, Indices, Mask
from .block_sizes import BlockSizes, block_sizes
from .cone_rows import NO_CONES, ConeRows


@dataclass(frozen=True)
class DenseBlock:
    """The linear forms `matrix @ x[columns]`.

    `matrix` is borrowed and may be read-only. It is finite, aligned float64 with positive strides, and its rows
    or its columns are contiguous. No variable appears twice in `columns`.
    """

    matrix: Floats
    columns: Indices
    known_sizes: BlockSizes | None = None

    @cached_property
    def sizes(self) -> BlockSizes:
        return self.known_sizes or block_sizes(self.matrix)


@dataclass(frozen=True)
class Nonlinear:
    """The nonlinear terms of a problem: `oracle` maps the operands w[inputs] to one term for each of `rows`.

    No operand and no row appears twice. The row -1 is the objective.
    """

    oracle: Oracle
    inputs: Indices
    rows: Indices


class OrderedSet(NamedTuple):
    """Of these variables at most `level` are other than zero, and those are neighbours. The level is 1 or 2."""

    variables: Indices
    level: int


class Census(NamedTuple):
    """The entries in live rows whose operands are not fixed."""

    lengths: Indices  # their number in each row
    counts: Indices  # their number for each operand
    last_entry: Indices  # of each variable
    last_row: Indices


@dataclass(frozen=True)
class Problem:
    """Minimise `cost @ w + constant` with `row_lower <= rows @ w <= row_upper` and `lower <= x <= upper`.

    The terms of `nonlinear` add to the objective and to the rows.
    The *operands* w are the variables x followed by the forms of each dense block in turn. A dense row thus costs
    one entry in `rows`, and any number of rows can share a form. `rows` holds no duplicate and no zero entry.
    Absent bounds are infinite. Bounds may be equal or crossed, and rows may be empty: presolve deals with these.
    """

    lower: Floats
    upper: Floats
    start: Floats  # NaN where the model gives no value
    cost: Floats
    constant: float
    rows: csr_array
    row_lower: Floats
    row_upper: Floats
    dense: tuple[DenseBlock, ...] = ()
    nonlinear: Nonlinear | None = None
    integer: Mask | None = None  # the variables that must be whole numbers
    ordered_sets: tuple[OrderedSet, ...] = ()
    protected: Indices | None = None  # variables that presolve must keep, because a search changes their bounds
    multipliers: Floats | None = None  # given, if only as zeros, they make `start` a warm start
    # In each of these runs of linear rows, the first one's value less its lower bound is at least the norm of the same
    # for the others. Their upper bounds are infinite.
    cones: tuple[range, ...] = ()

    def __post_init__(self) -> None:
        self.rows.indices = self.rows.indices.astype(np.intp, copy=False)
        self.rows.indptr = self.rows.indptr.astype(np.intp, copy=False)
        self.rows.sort_indices()  # or SciPy would, at some later time, behind the back of the cached properties

    @property
    def n_variables(self) -> int:
        return len(self.lower)

    @property
    def n_operands(self) -> int:
        return len(self.cost)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @cached_property
    def quadratic_program(self) -> bool:
        """Whether the rows are linear, and the objective is linear or quadratic."""
        return self.nonlinear is None or bool(self.nonlinear.oracle.quadratic.all() and not self.curved.any())

    def given_point(self) -> Floats:
        """The model's own values within the bounds, with zero for any that is missing."""
        return np.clip(np.nan_to_num(self.start), self.lower, self.upper)

    def dense_forms(self) -> Iterator[tuple[DenseBlock, slice]]:
        """Yield each dense block with the place of its forms among the operands."""
        first = self.n_variables
        for block in self.dense:
            yield block, slice(first, first + len(block.matrix))
            first += len(block.matrix)

    @cached_property
    def entry_rows(self) -> Indices:
        """The row of each entry of `rows`."""
        return np.repeat(np.arange(self.n_rows), np.diff(self.rows.indptr))

    @cached_property
    def live(self) -> Mask:
        """The rows that have a bound or a nonlinear term."""
        return (self.row_lower > -np.inf) | (self.row_upper < np.inf) | self.curved

    @cached_property
    def curved(self) -> Mask:
        """The rows that have a nonlinear term."""
        curved = np.zeros(self.n_rows + 1, dtype=bool)
        if self.nonlinear:
            curved[self.nonlinear.rows] = True
        return curved[:-1]

    @cached_property
    def cone_rows(self) -> ConeRows:
        return ConeRows(self.cones) if self.cones else NO_CONES

    @cached_property
    def fixed(self) -> Mask:
        """The operands that are fixed variables."""
        fixed = np.zeros(self.n_operands, dtype=bool)
        fixed[: self.n_variables] = self.lower == self.upper
        return fixed

    @cached_property
    def census(self) -> Census:
        return Census(*scans.census(self.rows, self.live, self.fixed, self.n_variables))

    @cached_property
    def pinned(self) -> Mask:
        """The operands that presolve must keep: the forms, and the variables in a form, a cone or a nonlinear term."""
        pinned = np.zeros(self.n_operands, dtype=bool)
        pinned[self.n_variables :] = True
        for block in self.dense:
            pinned[block.columns] = True
        if self.nonlinear:
            pinned[self.nonlinear.inputs] = True
        if self.cones:
            pinned |= scans.operands_in(self.rows, self.cone_rows.rows)
        if self.protected is not None:
            pinned[self.protected] = True
        return pinned
