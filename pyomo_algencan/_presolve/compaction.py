"""Fixed variables and rows without bounds are taken out, and the rest are renumbered."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Mask
from pyomo_algencan._problem.problem import DenseBlock, Nonlinear, Problem

from .entries import sides_without, values_of


class Compaction:
    def __init__(self, problem: Problem, spared: Mask | None = None) -> None:
        kept = ~problem.fixed | problem.pinned
        if spared is not None:
            kept |= spared
        for block, forms in problem.dense_forms():
            kept[forms] = len(block.columns) > 0
        values = values_of(problem, ~kept)
        self.variables, self.rows = np.flatnonzero(kept[: problem.n_variables]), np.flatnonzero(problem.live)
        self._values, self._n_rows = values[: problem.n_variables], problem.n_rows
        row_lower, row_upper, constant = problem.row_lower, problem.row_upper, 0.0
        if values.any():
            (row_lower, row_upper, _), constant = sides_without(problem, values), (problem.cost * values).sum()
        whole = len(self.rows) == problem.n_rows and kept.all()
        heads = np.searchsorted(self.rows, problem.cone_rows.heads).tolist()
        self.reduced = Problem(
            lower=problem.lower[self.variables],
            upper=problem.upper[self.variables],
            start=problem.start[self.variables],
            cost=problem.cost[kept],
            constant=problem.constant + float(constant),
            rows=problem.rows if whole else scans.submatrix(problem.rows, self.rows, kept),
            row_lower=row_lower[self.rows],
            row_upper=row_upper[self.rows],
            dense=tuple(
                DenseBlock(block.matrix, np.searchsorted(self.variables, block.columns), block.sizes)
                for block in problem.dense
                if len(block.columns)
            ),
            nonlinear=problem.nonlinear and self._renumber(problem.nonlinear, kept),
            multipliers=None if problem.multipliers is None else problem.multipliers[self.rows],
            cones=tuple(range(head, head + len(cone)) for head, cone in zip(heads, problem.cones)),
        )

    def _renumber(self, nonlinear: Nonlinear, kept: Mask) -> Nonlinear:
        rows = np.where(nonlinear.rows < 0, -1, np.searchsorted(self.rows, nonlinear.rows))
        return Nonlinear(nonlinear.oracle, np.cumsum(kept)[nonlinear.inputs] - 1, rows)

    def expand(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        all_x, all_multipliers = self._values.copy(), np.zeros(self._n_rows)
        all_x[self.variables], all_multipliers[self.rows] = x, multipliers
        return all_x, all_multipliers
