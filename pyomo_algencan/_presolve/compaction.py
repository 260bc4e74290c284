"""Fixed variables and rows without bounds are taken out, and the rest are renumbered."""

from __future__ import annotations

import numpy as np

from .._problem import DenseBlock, Floats, Problem
from .entries import fixed_values, from_sorted_entries, live_rows


class Compaction:
    def __init__(self, problem: Problem) -> None:
        fixed, values = fixed_values(problem)
        kept, live = ~fixed | problem.pinned, live_rows(problem)
        values[kept] = 0
        self.variables, self.rows = np.flatnonzero(kept[: problem.n_variables]), np.flatnonzero(live)
        self._values, self._n_rows = values[: problem.n_variables], problem.n_rows

        new_operand, new_row = np.cumsum(kept) - 1, np.cumsum(live) - 1
        entries = np.flatnonzero(kept[problem.entry_operands] & live[problem.entry_rows])
        offset = problem.rows @ values
        cost = problem.cost[kept]
        self.reduced = Problem(
            lower=problem.lower[self.variables],
            upper=problem.upper[self.variables],
            start=problem.start[self.variables],
            cost=cost,
            constant=problem.constant + float((problem.cost * values).sum()),
            rows=from_sorted_entries(
                new_row[problem.entry_rows[entries]],
                new_operand[problem.entry_operands[entries]],
                problem.rows.data[entries],
                (len(self.rows), len(cost)),
            ),
            row_lower=(problem.row_lower - offset)[self.rows],
            row_upper=(problem.row_upper - offset)[self.rows],
            dense=tuple(DenseBlock(block.matrix, new_operand[block.columns]) for block in problem.dense),
        )

    def expand(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        all_x, all_multipliers = self._values.copy(), np.zeros(self._n_rows)
        all_x[self.variables], all_multipliers[self.rows] = x, multipliers
        return all_x, all_multipliers
