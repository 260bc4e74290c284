"""A dense block that is small or mostly zeros is written into the sparse rows, where presolve can see into it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import DenseBlock, Problem

_SMALL = 5_000
_SPARSE_SHARE = 0.25
_SAMPLE_ROWS = 16
_MOST_ENTRIES = 5_000_000
_MOST_COPIES = 8


@dataclass(frozen=True)
class Unrolling:
    """An unrolled block keeps its place among the operands, with no columns."""

    reduced: Problem
    expansion: csr_array  # the old operands in terms of the new

    @classmethod
    def find(cls, problem: Problem) -> Unrolling | None:
        chosen = [
            _worth_unrolling(block) and not _is_input(problem, forms) and not _is_shared(problem, block, forms)
            for block, forms in problem.dense_forms()
        ]
        if not any(chosen):
            return None
        kept = np.ones(problem.n_operands, dtype=bool)
        parts, dense = [], []
        for (block, forms), unrolled in zip(problem.dense_forms(), chosen, strict=True):
            dense.append(DenseBlock(block.matrix[:, :0], block.columns[:0]) if unrolled else block)
            if unrolled:
                kept[forms] = False
                rows, columns = np.nonzero(block.matrix)
                parts.append((block.matrix[rows, columns], forms.start + rows, block.columns[columns]))
        same = np.flatnonzero(kept)
        values, old, new = (np.concatenate(part) for part in zip((np.ones(len(same)), same, same), *parts))
        expansion = csr_array((values, (old, new)), shape=(problem.n_operands, problem.n_operands))
        reduced = replace(problem, cost=problem.cost @ expansion, rows=problem.rows @ expansion, dense=tuple(dense))
        return cls(reduced, expansion)

    def undo(self, point: Floats, multipliers: Floats) -> None:
        point[:] = self.expansion @ point


def _is_input(problem: Problem, forms: slice) -> bool:
    inputs = problem.nonlinear.inputs if problem.nonlinear else np.empty(0)
    return bool(np.any((forms.start <= inputs) & (inputs < forms.stop)))


def _is_shared(problem: Problem, block: DenseBlock, forms: slice) -> bool:
    """Whether so many rows use each form that their copies would outweigh the block, as with a row for each pair."""
    lengths = np.count_nonzero(block.matrix, axis=1)
    uses = np.bincount(problem.rows.indices, minlength=problem.n_operands)[forms]
    return bool(uses @ np.maximum(lengths - 1, 0) > _MOST_COPIES * max(lengths.sum(), _SMALL))


def _worth_unrolling(block: DenseBlock) -> bool:
    if block.matrix.size <= _SMALL:
        return True
    sample = block.matrix[:: max(1, len(block.matrix) // _SAMPLE_ROWS)]
    share = np.count_nonzero(sample) / sample.size
    return bool(share < _SPARSE_SHARE and share * block.matrix.size < _MOST_ENTRIES)
