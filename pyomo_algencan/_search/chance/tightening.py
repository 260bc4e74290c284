"""Smaller big Ms and tighter bounds, by quantiles.

Each row that is on bounds any linear function. Not all the rows with the least bounds can be off, so the bound at
which their weights pass the capacity holds at every point.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.problem import Problem

from .frame import Frame
from .knapsacks import Knapsack
from .recognition import Group, find_groups

# The most pairs of a direction and a row, times their length, in one pass
_WORK = 10_000_000
_MOST_ROUNDS = 5
_LEAST_GAIN = 0.02
# What is derived gives way by this share of the outcomes' size, for rounding.
_MARGIN = 1e-11
# An M stays at least this share of that size: one that is only the margin would set the scale of its row.
_LEAST_DEPTH = 1e-4
_RULES_LOOKED_AT = 10


def tightened(problem: Problem, cutoff: float = math.inf) -> Problem:
    """A problem with a tighter relaxation, and the same best points if they are below the cutoff."""
    groups = find_groups(problem)
    for group in groups:
        problem = _with_tight(problem, group, cutoff)
    if groups:
        rows = problem.rows.copy()
        rows.eliminate_zeros()  # only now, since the groups know their entries by place
        problem = replace(problem, rows=rows)
    return problem


class _Quantiles:
    """Bounds over the frame's z and, as a last entry, the threshold's height above its floor."""

    def __init__(self, group: Group, frame: Frame, floor: float, ceiling: float) -> None:
        self._group, self._frame = group, frame
        plain = Knapsack(frame.widths, frame.budgeted, frame.total)
        best, worst = frame.offsets + plain.greatest(frame.outcomes), frame.offsets - plain.greatest(-frame.outcomes)
        self.margin = _MARGIN * max(np.abs(best).max(), np.abs(worst).max())
        self._order = np.argsort(best, kind="stable")  # the rows that are hardest to keep say the most
        ceiling = min(ceiling, self._edge(best[None, self._order])[0] + self.margin)
        # Below the worst outcome all rows hold, so no bound depends on how much lower the threshold may go.
        self.floor = min(max(floor, worst.min()), ceiling)
        self.widths = np.append(frame.widths, ceiling - self.floor)
        self.rows = np.column_stack([frame.outcomes, np.full(len(best), -1.0)])
        self.offsets = frame.offsets - self.floor
        self._rank = 1 + int(np.searchsorted(np.cumsum(np.sort(group.weights)), group.capacity, side="right"))

    def greatest(self, directions: Floats) -> Floats:
        knapsack = Knapsack(self.widths, self._frame.budgeted, self._frame.total)
        bounds, chosen = knapsack.greatest(directions), self._order[: _WORK // directions.size]
        if len(chosen) >= min(2 * self._rank, len(self.rows)):
            rank = self._rank * len(self.rows) // len(self._group.binaries)
            under = knapsack.greatest_under(directions, self.rows[chosen], self.offsets[chosen] + self.margin, rank)
            bounds = np.minimum(bounds, self._edge(under))
        return bounds

    def narrow(self) -> None:
        """Lower the widths for as long as that pays."""
        for _ in range(_MOST_ROUNDS):
            before = self.widths
            self.widths = np.clip(self.greatest(np.eye(len(before))) * (1 + _MARGIN), 0, before)
            if np.all(self.widths >= (1 - _LEAST_GAIN) * before):
                break

    def _edge(self, bounds: Floats) -> Floats:
        """For each line of bounds, by the rows in `_order`, the least that cannot be switched off with all below it."""
        group, owners = self._group, self._group.owners[self._order[: bounds.shape[1]]]
        if len(group.rows) > len(group.binaries):
            together = np.argsort(owners)
            owners, first = np.unique(owners[together], return_index=True)
            bounds = np.minimum.reduceat(bounds[:, together], first, axis=1)
        order = np.argsort(bounds, axis=1)
        spent = (np.cumsum(group.weights[owners][order], axis=1) <= group.capacity).sum(axis=1)
        rising = np.pad(np.take_along_axis(bounds, order, axis=1), ((0, 0), (0, 1)), constant_values=np.inf)
        return rising[np.arange(len(bounds)), spent]


def _with_tight(problem: Problem, group: Group, cutoff: float) -> Problem:
    frame = Frame(problem, group)
    if not np.isfinite(frame.widths).all():
        return problem
    quantiles = _Quantiles(group, frame, *_threshold_range(problem, frame, cutoff))
    if len(quantiles.widths) <= len(group.rows):
        quantiles.narrow()
    depths = frame.scales * (quantiles.greatest(-quantiles.rows) - quantiles.offsets + quantiles.margin)
    least = frame.scales * quantiles.margin * (_LEAST_DEPTH / _MARGIN)
    depths = np.minimum(np.where(depths > 0, np.maximum(depths, least), 0), group.depths)
    knapsack = Knapsack(quantiles.widths, frame.budgeted, frame.total)
    # The floor that `_Quantiles` puts under a free threshold is at most the worst outcome, and so dooms no row.
    doomed = knapsack.greatest(quantiles.rows) + quantiles.offsets + quantiles.margin < 0

    lower, upper = problem.lower.copy(), problem.upper.copy()
    needed = np.bincount(group.owners, depths > 0) > 0
    forced = np.bincount(group.owners, doomed) > 0
    one_sided = np.isinf([problem.row_lower[group.count], problem.row_upper[group.count]]).any()
    decided = forced | (~needed & group.plain & one_sided)
    lower[group.binaries[decided]] = upper[group.binaries[decided]] = np.where(forced, group.off, 1 - group.off)[
        decided
    ]

    rows, row_lower, row_upper = problem.rows.copy(), problem.row_lower.copy(), problem.row_upper.copy()
    rows.data[group.entries] = np.copysign(depths, rows.data[group.entries])
    # A row whose binary is on at 1 has its M in the bound too.
    shift = group.signs * (group.depths - depths) * (1 - group.off[group.owners])
    row_lower[group.rows] += shift
    row_upper[group.rows] += shift
    problem = replace(problem, lower=lower, upper=upper, rows=rows, row_lower=row_lower, row_upper=row_upper)
    return _with_ceiling(problem, frame, quantiles.floor + quantiles.widths[-1] + quantiles.margin)


def _threshold_range(problem: Problem, frame: Frame, cutoff: float) -> tuple[float, float]:
    """What the bounds, the cutoff and any limit leave of the threshold."""
    ends = frame.threshold * [frame.lower[frame.shared], frame.upper[frame.shared]]
    floor, ceiling = ends.min(axis=0).sum(), ends.max(axis=0).sum()
    if not len(frame.shared):
        return floor, ceiling
    linear_objective = problem.nonlinear is None or -1 not in problem.nonlinear.rows
    rules = [(problem.cost.copy(), cutoff - problem.constant)] if linear_objective else []
    holding = problem.rows.indices == frame.shared[0]
    rows, pressing = problem.entry_rows[holding], problem.rows.data[holding] * frame.threshold[0] < 0
    sides = np.where(pressing, problem.row_upper[rows], -problem.row_lower[rows])
    for place in np.flatnonzero(np.isfinite(sides) & ~problem.curved[rows])[:_RULES_LOOKED_AT]:
        rules.append(((1 if pressing[place] else -1) * problem.rows[[rows[place]]].toarray()[0], sides[place]))
    knapsack = Knapsack(frame.widths, frame.budgeted, frame.total)
    for operands, limit in rules:
        terms = evaluation.pull(problem, operands)
        rate = -terms[frame.shared[0]] / frame.threshold[0]
        if rate <= 0:
            continue
        terms[frame.shared] += rate * frame.threshold
        terms[frame.shared[0]] = 0
        inside = terms[frame.variables]
        least = inside @ frame.base - knapsack.greatest(np.append(0, -inside / frame.shares)[None])[0]
        terms[frame.variables] = 0
        rest = np.flatnonzero(terms)
        least += terms[rest] @ np.where(terms[rest] > 0, frame.lower[rest], frame.upper[rest])
        floor = max(floor, (least - limit) / rate)
    return floor, ceiling


def _with_ceiling(problem: Problem, frame: Frame, ceiling: float) -> Problem:
    """Keep the threshold at or below the ceiling, by a bound if it is one variable."""
    if len(frame.shared) > 1:
        row = csr_array((frame.threshold, frame.shared, [0, len(frame.shared)]), (1, problem.n_operands))
        return replace(
            problem,
            rows=csr_array(vstack([problem.rows, row], format="csr")),
            row_lower=np.append(problem.row_lower, -np.inf),
            row_upper=np.append(problem.row_upper, ceiling),
            multipliers=None if problem.multipliers is None else np.append(problem.multipliers, 0),
        )
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for variable, rate in zip(frame.shared, frame.threshold):
        end = np.clip(ceiling / rate, lower[variable], upper[variable])
        (upper if rate > 0 else lower)[variable] = end
    return replace(problem, lower=lower, upper=upper)
