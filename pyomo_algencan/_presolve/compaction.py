"""Fixed variables and rows without bounds are taken out, and the rest are renumbered."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear, Problem

from .entries import sides_without, values_of


class Compaction:
    def __init__(self, problem: Problem, spared: Mask | None = None) -> None:
        kept = ~problem.fixed | problem.pinned
        if spared is not None:
            kept |= spared
        for block, forms in problem.dense_forms():
            kept[forms] = len(block.columns) > 0
        n, all_rows = problem.n_variables, problem.live.all()
        self.variables, self._live = np.flatnonzero(kept[:n]), problem.live
        self._rows = rows = slice(None) if all_rows else self.rows
        self._n_variables, self._values = n, None
        row_lower, row_upper, constant = problem.row_lower, problem.row_upper, 0.0
        if ((problem.lower != 0) & ~kept[:n]).any():
            values = values_of(problem, ~kept)
            (row_lower, row_upper, _), constant = sides_without(problem, values), (problem.cost * values).sum()
            self._values = values[:n]
        matrix = problem.rows
        if not (all_rows and kept.all()):
            matrix = scans.submatrix(matrix, np.flatnonzero(self._live), kept)
        heads = np.searchsorted(self.rows, problem.cone_rows.heads).tolist() if problem.cones else []
        self.reduced = Problem(
            lower=problem.lower[self.variables],
            upper=problem.upper[self.variables],
            start=problem.start[self.variables],
            cost=problem.cost[kept],
            constant=problem.constant + float(constant),
            rows=matrix,
            row_lower=row_lower[rows],
            row_upper=row_upper[rows],
            dense=tuple(
                DenseBlock(block.matrix, np.searchsorted(self.variables, block.columns), block.sizes)
                for block in problem.dense
                if len(block.columns)
            ),
            nonlinear=problem.nonlinear and self._renumber(problem.nonlinear, kept),
            multipliers=None if problem.multipliers is None else problem.multipliers[rows],
            cones=tuple(range(head, head + len(cone)) for head, cone in zip(heads, problem.cones)),
        )

    @cached_property
    def rows(self) -> Indices:
        return np.flatnonzero(self._live)

    def _renumber(self, nonlinear: Nonlinear, kept: Mask) -> Nonlinear:
        rows = np.where(nonlinear.rows < 0, -1, np.searchsorted(self.rows, nonlinear.rows))
        return Nonlinear(nonlinear.oracle, np.cumsum(kept)[nonlinear.inputs] - 1, rows)

    def expand(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        all_x = np.zeros(self._n_variables) if self._values is None else self._values.copy()
        all_multipliers = np.zeros(len(self._live))
        all_x[self.variables], all_multipliers[self._rows] = x, multipliers
        return all_x, all_multipliers
