"""Which rows a working set holds. A plain solve and the nodes of a search follow this one policy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .working_set import WorkingSet, optional_rows

# Fewer rows than this are solved whole, and so are all once the working set would be this share of them.
_MANY_ROWS = 1200
_LARGEST_SHARE = 0.3
_MOST_FAMILIES = 16
# The level of the tightest rows is estimated from at least so many of them, which are at most so far apart.
_SAMPLED_BELOW, _LONGEST_STEP = 16, 101
# A family begins with this many times the rows that will be active and some more, and later gets the nearest so many.
_FIRST_ROWS, _FIRST_SPARE = 2, 100
_LATER_ROWS, _LATER_SPARE = 1.5, 50
# After a sample it begins with this many times them, and this many times their root for the sample's error.
_NEAR_ROWS, _NEAR_NOISE = 1.2, 25
# A sample has misled if its point violates this many times more rows than will be active, or fewer.
_NEAR = 1.5
# A working set that has been too small this often in one solve is doubled, and after the second number given up.
_DOUBLING_ROUND, MOST_ROUNDS = 2, 10


class _Family(NamedTuple):
    """Rows that share a variable, such as the threshold of a tail, and how many must be active to hold it."""

    rows: Indices | slice
    size: int
    active: float


class RowChoice:
    def __init__(self, problem: Problem, limits: Limits) -> None:
        many = problem.n_rows >= _MANY_ROWS and bool(problem.dense)
        self.optional = optional_rows(problem, limits) if many else np.zeros(problem.n_rows, dtype=bool)
        self._families = _families(problem, limits, self.optional)
        self._most = _LARGEST_SHARE * np.count_nonzero(self.optional)

    @property
    def pays(self) -> bool:
        """Whether a working set would be small enough to be worth having."""
        return bool(0 < sum(_FIRST_ROWS * family.active + _FIRST_SPARE for family in self._families) <= self._most)

    @property
    def fewest_active(self) -> float:
        return min(family.active for family in self._families)

    def active(self, multipliers: Floats) -> list[float]:
        """The number of rows that each family holds."""
        return [max(each.active, int(np.count_nonzero(multipliers[each.rows] != 0))) for each in self._families]

    def is_near(self, slacks: Floats) -> bool:
        """Whether about as many rows of each family are violated as will be active."""
        counts = ((np.count_nonzero(slacks[each.rows] < 0), each.active) for each in self._families)
        return all(active / _NEAR <= count <= _NEAR * active for count, active in counts)

    def begin(self, working: WorkingSet, slacks: Floats, multipliers: Floats, *, near: bool = False) -> None:
        """Take the rows that have a multiplier, and the tightest of each family; all of them, if those are too many.

        Fewer are needed if the slacks are from a point `near` the solution.
        """
        chosen = multipliers != 0
        for family in self._families:
            count = _FIRST_ROWS * family.active
            if near:
                count = min(count, _NEAR_ROWS * family.active + _NEAR_NOISE * family.active**0.5)
            chosen[_nearest(family, slacks, count + _FIRST_SPARE)] = True
        if self.pays and np.count_nonzero(chosen) <= self._most:
            working.take_only(np.flatnonzero(chosen))

    def widen(self, working: WorkingSet, slacks: Floats, multipliers: Floats, missed: int, turn: int) -> None:
        """Add the tightest rows, after the solve numbered `turn` from 0 has violated `missed` that were left out."""
        spare = _LATER_SPARE + (min(missed, len(working.rows)) if turn >= _DOUBLING_ROUND else 0)
        counts = zip(self._families, self.active(multipliers))
        rows = np.concatenate([_nearest(family, slacks, _LATER_ROWS * k + spare) for family, k in counts])
        if turn + 1 >= MOST_ROUNDS or len(working.rows) + np.count_nonzero(~working.used[rows]) > self._most:
            working.take_all()
        else:
            working.add(rows)


def _nearest(family: _Family, slacks: Floats, count: float) -> Indices:
    own, count = slacks[family.rows], int(count)
    if count >= family.size:
        places = np.arange(family.size)
    else:
        # Every so-manyth slack gives a level below which lie enough rows, and most often not many more.
        step = min(count // _SAMPLED_BELOW, family.size // _MANY_ROWS, _LONGEST_STEP) | 1
        rank = min(2 * count // step, (family.size - 1) // step)
        places = np.flatnonzero(own <= np.partition(own[::step], rank)[rank])
        if len(places) <= count:
            places = np.argpartition(own, count)[:count]
        else:
            places = places[np.argpartition(own[places], count)[:count]]
    return family.rows.start + places if isinstance(family.rows, slice) else family.rows[places]


def _families(problem: Problem, limits: Limits, optional: Mask) -> list[_Family]:
    """Group the optional rows by their first variable. If there are many groups, as in a chain, return none."""
    if (total := np.count_nonzero(optional)) < _MANY_ROWS:
        return []
    matrix, counts = problem.rows, scans.first_columns(problem.rows, optional, problem.n_variables)
    variables = np.flatnonzero(counts).tolist()
    if len(variables) > _MOST_FAMILIES:
        return []
    families, step = [], 1 + total // _MANY_ROWS
    for variable in variables:
        own, size = optional, int(counts[variable])
        if size < total:
            leading = matrix.indices.take(matrix.indptr[:-1], mode="clip")
            own = optional & (np.minimum(leading, problem.n_variables) == variable)
        first = int(own.argmax())
        rows = slice(first, first + size) if own[first : first + size].all() else np.flatnonzero(own)
        sample = np.arange(first, first + size, step) if isinstance(rows, slice) else rows[::step]
        active = _rows_to_hold(problem, limits, variable, sample, matrix.data[matrix.indptr[sample]])
        families.append(_Family(rows, size, active))
    return families


def _rows_to_hold(problem: Problem, limits: Limits, variable: int, rows: Indices, coefficients: Floats) -> float:
    """How many of these elastic rows, at their limits, balance what pulls on their variable: the k of a tail."""
    if variable == problem.n_variables:
        return 0
    pull, widths = abs(problem.cost[variable]), np.minimum(-limits.low[rows], limits.high[rows])
    if limits.nesting and not pull and (head := limits.nesting.head[rows[0]]) >= 0:
        entries = slice(*problem.rows.indptr[head : head + 2])
        pull = np.abs(problem.rows.data[entries][problem.rows.indices[entries] == variable]).sum()
        widths = limits.nesting.low_rate[rows] + limits.nesting.high_rate[rows]
    return float(pull / np.mean(widths * np.abs(coefficients))) if pull else 0
