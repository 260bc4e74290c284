"""A variable that lies above two pieces is one of them plus a slack, which leaves it in one row.

With d ≥ a and d ≥ b, let d = a + e for e ≥ 0. The row that is left, e ≥ b − a, is elastic. The variable e takes the
place of d. A variable below two pieces is the mirror image.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from cython_core.support.thresholds import ROUNDING
from pyomo_algencan._problem import evaluation, scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

from .entries import less
from .piece_search import find_pieces

# A third row is let be if it holds so many such variables, as a limit on turnover does. It becomes their head.
_FEWEST_MEMBERS = 8
_MOST_HEADS = 16
# Pieces are parallel if their slopes along so many directions agree to this share.
_PROBES, _PARALLEL = 4, 1e-12


@dataclass(frozen=True)
class Pieces:
    problem: Problem
    reduced: Problem
    variables: Indices
    entries: Indices  # of the variables in the rows that are dropped
    pieces: csr_array  # each variable is its slack plus pieces @ operands + constants
    constants: Floats

    @classmethod
    def find(cls, problem: Problem) -> Pieces | None:
        counts = problem.census.counts
        wanted = (counts >= 2) & (counts <= 3) & ~problem.pinned
        if problem.cones or not wanted.any() or not len(found := find_pieces(problem, wanted)):
            return None
        found = found[_stand_apart(problem, found)]
        if not len(found):
            return None
        variables, ways, first, second, _ = found.T
        (a, a_constants), (b, b_constants) = _pieces(problem, first), _pieces(problem, second)
        probes = _probes(problem)
        a_slopes, b_slopes = a @ probes, b @ probes
        a_sizes, b_sizes = np.abs(a_slopes).sum(axis=1), np.abs(b_slopes).sum(axis=1)

        # The variable's own bound is redundant if the pieces slope against each other, and cross within it.
        bounds = np.where(ways > 0, problem.lower[variables], problem.upper[variables])
        share = np.divide(b_sizes, a_sizes + b_sizes, out=np.zeros(len(found)), where=b_sizes > 0)
        left = np.abs(share * a_slopes.T + (1 - share) * b_slopes.T).sum(axis=0)
        opposed = left <= _PARALLEL * share * a_sizes
        parts = share * a_constants, (1 - share) * b_constants
        inside = ways * (parts[0] + parts[1] - bounds) >= -_PARALLEL * (np.abs(parts[0]) + np.abs(parts[1]))
        chosen = np.isinf(bounds) | (opposed & inside)
        if not len(chosen := np.flatnonzero(chosen)):
            return None
        # The flatter piece is taken for the usual one, so that the row is mostly slack, as in a tail.
        places = chosen + len(found) * (b_sizes < a_sizes)[chosen]
        entries, constants = np.append(first, second)[places], np.append(a_constants, b_constants)[places]
        pieces = csr_array(vstack([a, b], format="csr"))[places]
        reduced = _reduced(problem, found[chosen], problem.entry_rows[entries], pieces, constants)
        return cls(problem, reduced, variables[chosen], entries, pieces, constants)

    def undo(self, point: Floats, multipliers: Floats) -> None:
        """The reduced cost of a slack is the multiplier of the row that it stood for."""
        problem, variables = self.problem, self.variables
        values = point[variables] + self.pieces @ point + self.constants
        point[variables] = np.clip(values, problem.lower[variables], problem.upper[variables])
        costs, terms = problem.cost.copy(), np.abs(problem.cost)
        scans.add_rows(problem.rows, multipliers, costs)
        scans.add_rows(problem.rows, multipliers, terms, absolute=True)
        costs = np.where(np.abs(costs) > ROUNDING * terms, costs, 0)[variables]
        rows = problem.entry_rows[self.entries]
        prices, capped = -costs / problem.rows.data[self.entries], problem.row_upper[rows] < np.inf
        multipliers[rows] = np.where(capped, np.maximum(prices, 0), np.minimum(prices, 0))


def _stand_apart(problem: Problem, found: Indices) -> Mask:
    """The variables whose pieces hold none of the others, and whose third row, if they have one, can be a head."""
    rows, headed = problem.entry_rows[found[:, 2:]], found[:, 4] >= 0
    members = np.bincount(rows[headed, 2], minlength=problem.n_rows)
    heads = members >= _FEWEST_MEMBERS
    fit = ~headed | (heads[rows[:, 2]] & (np.count_nonzero(heads) <= _MOST_HEADS))
    held = np.bincount(rows[fit, :2].ravel(), minlength=problem.n_rows) + members * heads
    return fit & (held[rows[:, :2]] == 1).all(axis=1)


def _pieces(problem: Problem, entries: Indices) -> tuple[csr_array, Floats]:
    """The rows of these entries at their bounds, solved for the entries' variables."""
    rows, pivots = problem.entry_rows[entries], problem.rows.data[entries]
    matrix = problem.rows[rows]
    lengths = np.diff(matrix.indptr)
    matrix.data /= -np.repeat(pivots, lengths)
    matrix.data[matrix.indices == np.repeat(problem.rows.indices[entries], lengths)] = 0
    matrix.eliminate_zeros()
    sides = np.where(problem.row_upper[rows] < np.inf, problem.row_upper[rows], problem.row_lower[rows])
    return matrix, sides / pivots


def _probes(problem: Problem) -> Floats:
    """The operands at a few random points, a column each, by which pieces are compared in whatever forms they use."""
    largest = np.zeros(problem.n_operands)
    np.maximum.at(largest, problem.rows.indices, np.abs(problem.rows.data))
    for block in problem.dense:
        largest[block.columns] = block.sizes.columns
    sizes = 1 / np.where(largest > 0, largest, 1)[: problem.n_variables]
    points = sizes * np.random.default_rng(0).uniform(-1, 1, (_PROBES, len(sizes)))
    return np.column_stack([evaluation.operands(problem, x) for x in points])


def _reduced(problem: Problem, found: Indices, dropped: Indices, pieces: csr_array, constants: Floats) -> Problem:
    variables, ways, thirds = found[:, 0], found[:, 1], found[:, 4]
    functions = csr_array(vstack([problem.rows, csr_array(problem.cost[None])], format="csr"))
    multiples = functions[:, variables]
    long_rows = np.append(np.unique(problem.entry_rows[thirds[thirds >= 0]]), problem.n_rows)
    added, terms = multiples @ pieces, abs(multiples) @ abs(pieces)
    if problem.dense:
        added = _without_forms(problem, added, long_rows, absolute=False)
        terms = _without_forms(problem, terms, long_rows, absolute=True)
    functions = csr_array(functions + added)
    functions = csr_array(functions * (abs(functions) > ROUNDING * terms))
    functions.eliminate_zeros()
    shift, terms = multiples @ constants, (abs(multiples) @ np.abs(constants))[:-1]
    row_lower, row_upper = less(problem.row_lower, shift[:-1], terms), less(problem.row_upper, shift[:-1], terms)
    row_lower[dropped], row_upper[dropped] = -np.inf, np.inf
    lower, upper, start = problem.lower.copy(), problem.upper.copy(), problem.start.copy()
    lower[variables], upper[variables] = np.where(ways > 0, 0, -np.inf), np.where(ways > 0, np.inf, 0)
    start[variables] = np.nan
    return replace(
        problem,
        lower=lower,
        upper=upper,
        start=start,
        cost=functions[[-1]].toarray()[0],
        constant=problem.constant + float(shift[-1]),
        rows=functions[:-1],
        row_lower=row_lower,
        row_upper=row_upper,
    )


def _without_forms(problem: Problem, matrix: csr_array, rows: Indices, *, absolute: bool) -> csr_array:
    """Write the forms in these few rows in terms of the variables, so that a working set need not hold them all."""
    old = matrix[rows].toarray()
    new = old.copy()
    for block, forms in problem.dense_forms():
        for line in new:
            if line[forms].any():
                line[block.columns] += scans.combine_rows(line[forms], block.matrix, absolute=absolute)
                line[forms] = 0
    spread = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(matrix.shape[0], len(rows)))
    return csr_array(matrix - spread @ csr_array(old) + spread @ csr_array(new))
