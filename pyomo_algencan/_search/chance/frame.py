"""A group's rows as outcomes that must reach a common threshold, over a box with a budget."""

from __future__ import annotations

import numpy as np

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

from .recognition import Group

_ALIKE = 1e-13


class Frame:
    """Row i, over `scales[i]`, says `outcomes[i] @ z + offsets[i] >= threshold @ x[shared]`.

    Here `z = shares * (x[variables] - base)` lies from 0 to `widths`, and its first `budgeted` entries add up to
    `total`. The first is a slack, which is no variable. Without a threshold, `shared` is empty.
    """

    def __init__(self, problem: Problem, group: Group) -> None:
        self.lower, self.upper = lower, upper = evaluation.implied_box(problem)
        shares, least, most = _budget(problem, group.columns, lower)
        in_budget = shares[group.columns] > 0
        common, self.scales = _common_part(group.matrix, ~in_budget, np.isinf(upper - lower)[group.columns])
        matrix = group.matrix / self.scales[:, None]
        self.shared, self.threshold = group.columns[common], -matrix[0, common]
        places = np.concatenate([np.flatnonzero(in_budget), np.flatnonzero(~in_budget & ~common)])
        self.variables = variables = group.columns[places]
        self.shares, self.base = np.where(in_budget[places], shares[variables], 1), lower[variables]
        self.budgeted = 1 + int(in_budget.sum())
        spent = shares > 0
        self.total = max(most - float(shares[spent] @ lower[spent]), 0.0)
        spent[variables] = False
        slack = min(self.total, most - least + float(shares[spent] @ (upper - lower)[spent]))
        self.widths = np.append(slack, self.shares * (upper - lower)[variables])
        self.outcomes = np.zeros((len(matrix), len(self.widths)))
        self.outcomes[:, 1:] = matrix[:, places] / self.shares
        self.offsets = group.offsets / self.scales + matrix[:, places] @ self.base


def _budget(problem: Problem, columns: Indices, lower: Floats) -> tuple[Floats, float, float]:
    """The row that limits a positive sum of the most of these variables: its coefficients and its sides."""
    rows, operands, n_rows = problem.entry_rows, problem.rows.indices, problem.n_rows
    signs = np.sign(np.bincount(rows, problem.rows.data, n_rows))
    unsuited = (signs[rows] * problem.rows.data <= 0) | np.isinf(lower[operands]) | (operands >= problem.n_variables)
    least = np.where(signs > 0, problem.row_lower, -problem.row_upper)
    most = np.where(signs > 0, problem.row_upper, -problem.row_lower)
    cover = np.bincount(rows, np.isin(operands, columns), n_rows)
    cover = np.where(np.isfinite(most) & ~problem.curved & (np.bincount(rows, unsuited, n_rows) == 0), cover, 0)
    row = int(np.argmax(cover + (least == most) / 2))
    if cover[row] < 2:
        return np.zeros(problem.n_operands), 0.0, 0.0
    return np.abs(problem.rows[[row]].toarray()[0]), float(least[row]), float(most[row])


def _common_part(matrix: Floats, eligible: Mask, endless: Mask) -> tuple[Mask, Floats]:
    """The columns that are the same in all rows once these are scaled, and the scales."""
    eligible = eligible & ((matrix > 0).all(axis=0) | (matrix < 0).all(axis=0))
    if (eligible & endless).sum() == 0 and eligible.sum() != 1:
        sizes = np.linalg.norm(matrix, axis=1)
        return np.zeros_like(eligible), np.where(sizes > 0, sizes, 1)
    leader = np.argmax(eligible.astype(int) + (eligible & endless))
    scales = np.abs(matrix[:, leader])
    scaled = matrix[:, eligible] / scales[:, None]
    eligible[eligible] = np.ptp(scaled, axis=0) <= _ALIKE * np.abs(scaled[0])
    return eligible, scales
