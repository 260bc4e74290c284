"""A free variable that a row defines is replaced by its definition.

Modellers name things: `loss[i] == -theta[i] @ x`, or `cvar >= z0 + sum(z) / k` with `cvar` minimised. Removing the
names uncovers the elastic rows behind them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cython_core.support.thresholds import ROUNDING
from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

from .entries import least_in_groups, less

# A substitution may add this many entries more than it removes.
_FILL_ALLOWED = 4
# A name for a dense form stays if it is in more rows than this, all of which would become dense.
_MOST_DENSE_ROWS = 64
# What it adds to a row may be this many times that row's largest entry.
_GROWTH_ALLOWED = 100


@dataclass(frozen=True)
class Substitution:
    problem: Problem
    reduced: Problem
    variables: Indices
    rows: Indices
    pivots: Floats
    targets: Floats  # the value that each defining row takes

    @classmethod
    def find(cls, problem: Problem) -> Substitution | None:
        entries, targets = _defining_entries(problem)
        if not len(entries):
            return None
        rows, variables = problem.entry_rows[entries], problem.rows.indices[entries]
        pivots = problem.rows.data[entries]

        # Subtracting multiples of the defining rows clears the variables' columns, and the defining rows too.
        matrix, shift, terms = scans.substituted(problem.rows, rows, variables, pivots, targets, ROUNDING)
        row_lower, row_upper = less(problem.row_lower, shift, terms), less(problem.row_upper, shift, terms)
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        prices, charges = np.zeros(problem.n_rows), np.zeros(problem.n_operands)
        prices[rows] = problem.cost[variables] / pivots
        scans.add_rows(problem.rows, prices, charges)
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[variables] = upper[variables] = 0
        reduced = replace(
            problem,
            lower=lower,
            upper=upper,
            cost=less(problem.cost, charges),
            constant=problem.constant + float(prices[rows] @ targets),
            rows=matrix,
            row_lower=row_lower,
            row_upper=row_upper,
        )
        return cls(problem, reduced, variables, rows, pivots, targets)

    def undo(self, point: Floats, multipliers: Floats) -> None:
        point[self.variables] = (self.targets - (self.problem.rows @ point)[self.rows]) / self.pivots
        costs = self.problem.cost.copy()
        scans.add_rows(self.problem.rows, multipliers, costs)
        multipliers[self.rows] = -costs[self.variables] / self.pivots


def _defining_entries(problem: Problem) -> tuple[Indices, Floats]:
    """Choose entries whose variables appear in none of the other chosen rows, and give their rows' values."""
    free = np.zeros(problem.n_operands, dtype=bool)
    free[: problem.n_variables] = np.isinf(problem.lower) & np.isinf(problem.upper)
    if not free.any():
        return np.empty(0, dtype=np.intp), np.empty(0)
    free &= ~(replace(problem, cones=()) if problem.cones else problem).pinned  # a cone can take in a definition
    counts, equality = problem.census.counts, (problem.row_lower == problem.row_upper) & ~problem.curved
    lone = (free & (counts == 1) & ~problem.pinned)[: problem.n_variables]
    lone[lone] = ~problem.curved[problem.census.last_row[lone]]
    if not (lone.any() or (scans.operands_in(problem.rows, np.flatnonzero(equality)) & free).any()):
        return np.empty(0, dtype=np.intp), np.empty(0)
    operands = problem.rows.indices
    may_define = free[operands] & equality[problem.entry_rows]
    may_define[problem.census.last_entry[lone]] = True
    entries = np.flatnonzero(may_define)
    rows, variables = problem.entry_rows[entries], operands[entries]

    # A variable in one row alone is pushed by its cost until that row reaches a bound.
    push = -problem.cost[variables] * problem.rows.data[entries]
    upwards = (push > 0) | ((push == 0) & np.isinf(problem.row_lower[rows]))
    targets = np.where(upwards, problem.row_upper[rows], problem.row_lower[rows])
    lengths, counts = problem.census.lengths[rows].astype(float), counts[variables]
    fill = (counts - 1) * (lengths - 2) - lengths
    has_form = problem.rows.indices[problem.rows.indptr[rows + 1] - 1] >= problem.n_variables  # forms sort last
    chosen = np.flatnonzero(np.isfinite(targets) & (fill <= _FILL_ALLOWED) & ~(has_form & (counts > _MOST_DENSE_ROWS)))
    # A row of two entries only changes a unit, and a variable in one row changes no other.
    if (mixing := (lengths[chosen] > 2) & (counts[chosen] > 1)).any():
        chosen = chosen[~mixing | _is_stable(problem, entries[chosen])]
    chosen = chosen[least_in_groups(rows[chosen], fill[chosen], problem.n_rows)]
    chosen = chosen[least_in_groups(variables[chosen], fill[chosen], problem.n_variables)]
    if len(chosen) > 1:
        # Where one chosen row holds another's variable, the later of the two waits for the next round.
        places = np.full(problem.n_operands, -1)
        places[variables[chosen]] = np.arange(len(chosen))
        clashes = scans.renumbered(problem.rows, rows[chosen], places, len(chosen))
        holders = np.repeat(np.arange(len(chosen)), np.diff(clashes.indptr))
        chosen = np.delete(chosen, np.maximum(holders, clashes.indices)[holders != clashes.indices])
    return entries[chosen], targets[chosen]


def _is_stable(problem: Problem, entries: Indices) -> Mask:
    """Whether each entry is a pivot that swamps no other row of its variable."""
    largest = scans.row_maxima(problem.rows, np.where(problem.fixed, 0.0, 1.0))[problem.entry_rows]
    counted = problem.live[problem.entry_rows] & (largest > 0)
    shares = np.divide(np.abs(problem.rows.data), largest, out=np.zeros(len(largest)), where=counted)
    best = np.zeros(problem.n_operands)
    np.maximum.at(best, problem.rows.indices, shares)
    return _GROWTH_ALLOWED * shares[entries] >= best[problem.rows.indices[entries]]
