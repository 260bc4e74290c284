"""Parting a symmetric matrix over the operands into a sparse part and a dense border."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cython_core.records import Dense

from .entry_sorting import sorted_entries

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

# A block is written into the sparse part if its forms are in fewer entries than this share of its columns, or
# if it has less than the second share of all blocks' columns.
_WIDE, _NARROW = 0.4, 0.2
# The entries of a hub, and the numbers of hubs for which the border suits.
_HUB, _FEWEST_HUBS, _MOST_HUBS = 64, 50, 3000
# Without a tall block, so many rows that hold written forms are the border, if they have so many entries and these
# are this share of a full border's.
_FEWEST_ROWS, _FEWEST_ENTRIES, _FULL = 16, 20_000, 0.2


class Entries(NamedTuple):
    """The entry at (first, second) is `factors` times the given entry numbered `sources`."""

    first: Indices
    second: Indices
    sources: Indices
    factors: Floats

    def where(self, chosen: NDArray[np.bool_] | slice) -> Entries:
        return Entries(self.first[chosen], self.second[chosen], self.sources[chosen], self.factors[chosen])


class Partition(NamedTuple):
    """The *dense operands* are the border's unknowns, followed by the rows of `matrix` times these."""

    sparse_nodes: Indices
    border_nodes: Indices
    of_rows: bool  # whether the border holds multipliers instead of variables
    matrix: Floats
    pattern: tuple[Indices, Indices]  # the upper triangle of the sparse part, with its diagonal first
    sparse: Entries  # `first` is the place in the pattern
    mixed: Entries  # between a sparse unknown, in whose order they are, and a dense operand
    dense: Entries  # between two dense operands


def partition(
    order: int, first: Indices, second: Indices, n_variables: int, blocks: Sequence[Dense], curved: Indices
) -> Partition:
    """The forms of the blocks follow the variables among the nodes. `curved` are those in an entry between two."""
    entries = Entries(first, second, np.arange(len(first)), ones := np.ones(len(first)))
    tall, written, kept, start = [], [], np.ones(len(first), dtype=bool), n_variables
    width = len(_columns_of(blocks, n_variables))
    for block in blocks:
        stop = start + len(block.matrix)
        inside = (start <= entries.first) & (entries.first < stop)
        minor = np.count_nonzero(inside) < _WIDE * len(block.columns) or len(block.columns) < _NARROW * width
        if minor and not np.any((start <= curved) & (curved < stop)):
            written.append(_written_out(entries.where(inside), block, start))
            kept &= ~inside
        else:
            tall.append((block, start))
        start = stop
    if written:
        entries = Entries(*map(np.concatenate, zip(entries.where(kept), *written)))

    border = _columns_of([block for block, _ in tall], n_variables)
    if written and not tall:
        border = _long_rows(np.concatenate([each.second for each in written]), order, start)
    place, is_dense = np.zeros(order, np.intp), np.zeros(order, dtype=bool)
    is_dense[border] = is_dense[n_variables:start] = True
    if tall and len(hubs := _hubs(entries, is_dense, n_variables)):
        border, is_dense[hubs] = np.union1d(border, hubs), True
    sparse_nodes = np.flatnonzero(~is_dense)
    place[sparse_nodes], place[border], count = np.arange(len(sparse_nodes)), np.arange(len(border)), len(border)
    for block, offset in tall:
        place[offset : offset + len(block.matrix)] = count + np.arange(len(block.matrix))
        count += len(block.matrix)

    ranks, a, b, (mixed, dense), pattern = sorted_entries(*entries[:2], place, is_dense, len(sparse_nodes))
    entries = Entries(a, b, entries.sources[ranks], entries.factors[ranks]) if written else Entries(a, b, ranks, ones)
    return Partition(
        sparse_nodes=sparse_nodes,
        border_nodes=border,
        of_rows=bool(len(border) and not tall),
        matrix=_stacked([block for block, _ in tall], border),
        pattern=pattern,
        sparse=entries.where(slice(mixed)),
        mixed=entries.where(slice(mixed, dense)),
        dense=entries.where(slice(dense, None)),
    )


def _columns_of(blocks: Sequence[Dense], n_variables: int) -> Indices:
    used = np.zeros(n_variables, dtype=bool)
    for block in blocks:
        used[block.columns] = True
    return np.flatnonzero(used)


def _hubs(entries: Entries, is_dense: NDArray[np.bool_], n_variables: int) -> Indices:
    """Many variables that are each in many rows would fill the sparse factors, unless they join the border.

    That pays if those rows hold nothing else that is sparse.
    """
    beside = entries.first != entries.second
    ends = np.array([entries.first[beside], entries.second[beside]])
    is_hub = (np.bincount(ends.ravel(), minlength=len(is_dense)) >= _HUB) & ~is_dense
    is_hub[n_variables:] = False
    if not _FEWEST_HUBS <= np.count_nonzero(is_hub) <= _MOST_HUBS:
        return np.empty(0, np.intp)
    left = np.count_nonzero(~(is_hub | is_dense)[ends].any(axis=0))
    return np.flatnonzero(is_hub) if 10 * left < np.count_nonzero(is_hub[ends]) else np.empty(0, np.intp)


def _long_rows(nodes: Indices, order: int, n_operands: int) -> Indices:
    """Of the nodes that the written entries meet, the rows, if BLAS is quicker with them than the sparse factors."""
    lengths = np.bincount(nodes, minlength=order)[n_operands:]
    rows = n_operands + np.flatnonzero(lengths)
    pays = len(rows) >= _FEWEST_ROWS and lengths.sum() >= max(_FEWEST_ENTRIES, _FULL * len(rows) * order)
    return rows if pays else np.empty(0, np.intp)


def _written_out(entries: Entries, block: Dense, start: int) -> Entries:
    lines = block.matrix[entries.first - start]
    which, places = np.nonzero(lines)
    first, second = block.columns[places], entries.second[which]
    return Entries(first, second, entries.sources[which], lines[which, places] * (1 + (first == second)))


def _stacked(blocks: Sequence[Dense], border: Indices) -> Floats:
    if len(blocks) == 1 and np.array_equal(blocks[0].columns, border):
        return np.ascontiguousarray(blocks[0].matrix)
    matrix, start = np.zeros((sum(len(block.matrix) for block in blocks), len(border))), 0
    for block in blocks:
        matrix[start : start + len(block.matrix), np.searchsorted(border, block.columns)] = block.matrix
        start += len(block.matrix)
    return matrix
