"""Finding groups of rows that counted binaries switch off."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

# A count of fewer binaries is a disjunction, for which branching is enough.
_FEWEST_BINARIES = 6
_MOST_GROUPS = 16
# The rows are copied into a dense matrix, so they must be about the same few variables.
_LEAST_DENSITY = 0.05
_MOST_ENTRIES = 30_000_000
_COUNT_ROUNDING = 1e-11


@dataclass(frozen=True)
class Group:
    """Row i says `matrix[i] @ x[columns] + offsets[i] >= 0`, or only `>= -depths[i]` if its binary is off.

    The weights of the binaries that are off add up to at most the capacity.
    """

    rows: Indices
    signs: Floats  # 1 where the problem's row has a lower bound, and -1 where it has an upper one
    owners: Indices  # each row's place in `binaries`
    entries: Indices  # each row's entry for its binary
    matrix: Floats
    columns: Indices
    offsets: Floats
    depths: Floats
    count: int  # the row
    binaries: Indices
    off: Floats  # the value, 0 or 1, at which each binary switches its rows off
    weights: Floats
    capacity: float
    plain: bool  # whether the binaries have no cost and no other use
    others: Indices  # the other variables in the count
    idle: Floats  # their values that leave the most capacity


def find_groups(problem: Problem) -> list[Group]:
    if problem.integer is None:
        return []
    binary = np.zeros(problem.n_operands, dtype=bool)
    binary[: problem.n_variables] = problem.integer & (problem.lower == 0) & (problem.upper == 1)
    entries = _switching_entries(problem, binary)
    if len(entries) < _FEWEST_BINARIES:
        return []
    switching = np.zeros(problem.n_operands, dtype=bool)
    switching[problem.rows.indices[entries]] = True
    members = np.where(problem.curved, 0, _per_row(problem, switching))
    groups = []
    for count in np.argsort(-members, kind="stable")[:_MOST_GROUPS]:
        for side in (1, -1) if members[count] >= _FEWEST_BINARIES else ():
            if group := _group(problem, int(count), side, entries):
                groups.append(group)
                entries = entries[~np.isin(problem.rows.indices[entries], group.binaries)]
    return groups


def _per_row(problem: Problem, marked: Mask) -> Indices:
    return np.bincount(problem.entry_rows[marked[problem.rows.indices]], minlength=problem.n_rows)


def _switching_entries(problem: Problem, binary: Mask) -> Indices:
    """The entries of binaries that are alone in an inequality on more than one variable, however it is spelled."""
    combination = np.arange(problem.n_operands) >= problem.n_variables
    one_sided = (np.isinf(problem.row_lower) != np.isinf(problem.row_upper)) & ~problem.curved
    suited = one_sided & (_per_row(problem, binary) == 1)
    wide = (problem.census.lengths > 2) | (_per_row(problem, combination | _intermediate(problem)) > 0)
    return np.flatnonzero(binary[problem.rows.indices] & (suited & wide)[problem.entry_rows])


def _intermediate(problem: Problem) -> Mask:
    """The variables that only carry a value from one row to another."""
    carrying = (problem.census.counts == 2) & ~problem.pinned & (problem.cost == 0)
    carrying[: problem.n_variables] &= ~np.asarray(problem.integer)
    return carrying


def _group(problem: Problem, count: int, side: int, entries: Indices) -> Group | None:
    """The group whose count is this side of a row."""
    limit = problem.row_upper[count] if side > 0 else -problem.row_lower[count]
    span = slice(*problem.rows.indptr[count : count + 2])
    counted, shares = problem.rows.indices[span], side * problem.rows.data[span]
    if np.isinf(limit) or counted.max() >= problem.n_variables:
        return None
    share = np.zeros(problem.n_variables)
    share[counted] = shares
    signs = np.where(np.isinf(problem.row_upper), 1.0, -1.0)
    eased = signs[problem.entry_rows[entries]] * problem.rows.data[entries]
    chosen = eased * share[problem.rows.indices[entries]] > 0
    entries, eased = entries[chosen], eased[chosen]
    binaries, owners = np.unique(problem.rows.indices[entries], return_inverse=True)
    idle = np.where(shares > 0, problem.lower[counted], problem.upper[counted])
    weights = np.abs(share[binaries])
    capacity = limit - shares @ idle + _COUNT_ROUNDING * weights.sum()
    if len(binaries) < _FEWEST_BINARIES or not 0 <= capacity < weights.sum():
        return None
    rows = problem.entry_rows[entries]
    sides = np.where(signs[rows] > 0, problem.row_lower[rows], -problem.row_upper[rows])
    terms = csr_array(diags_array(signs[rows]) @ problem.rows[rows])
    terms.data[np.isin(terms.indices, binaries)] = 0
    terms.eliminate_zeros()
    terms, offsets = _without_intermediates(problem, rows, terms, np.minimum(eased, 0) - sides)
    if not (dense := _in_variables(problem, terms)):
        return None
    uses = problem.census.counts[binaries].sum()
    plain = uses == len(binaries) + len(rows) and not (problem.cost[binaries].any() or problem.pinned[binaries].any())
    other = ~np.isin(counted, binaries)
    return Group(
        rows=rows,
        signs=signs[rows],
        owners=owners,
        entries=entries,
        matrix=dense[0],
        columns=dense[1],
        offsets=offsets,
        depths=np.abs(eased),
        count=count,
        binaries=binaries,
        off=(share[binaries] > 0).astype(float),
        weights=weights,
        capacity=float(capacity),
        plain=bool(plain),
        others=counted[other],
        idle=idle[other],
    )


def _without_intermediates(
    problem: Problem, rows: Indices, terms: csr_array, offsets: Floats
) -> tuple[csr_array, Floats]:
    """Add to each row the multiple of another that cancels a variable which only those two have."""
    usable = problem.live & ~problem.curved
    usable[rows] = False
    elsewhere = np.flatnonzero(_intermediate(problem)[problem.rows.indices] & usable[problem.entry_rows])
    source = np.full(problem.n_operands, -1)
    source[problem.rows.indices[elsewhere]] = elsewhere
    found = terms.tocoo()
    carried = source[found.col] >= 0
    places, entries = found.row[carried], source[found.col[carried]]
    sources, factors = problem.entry_rows[entries], -found.data[carried] / problem.rows.data[entries]
    sides = np.where(factors > 0, problem.row_lower[sources], problem.row_upper[sources])
    good = np.isfinite(sides) & (np.bincount(sources, minlength=problem.n_rows)[sources] == 1)
    if not good.any():
        return terms, offsets
    terms = (
        terms + csr_array((factors[good], (places[good], sources[good])), (len(rows), problem.n_rows)) @ problem.rows
    )
    terms.data[np.isin(terms.indices, problem.rows.indices[entries[good]])] = 0
    terms.eliminate_zeros()
    return terms, offsets - np.bincount(places[good], factors[good] * sides[good], len(rows))


def _in_variables(problem: Problem, terms: csr_array) -> tuple[Floats, Indices] | None:
    """The rows as a dense matrix, and the variables of its columns."""
    used = np.zeros(problem.n_operands, dtype=bool)
    used[terms.indices] = True
    blocks = [(block, forms) for block, forms in problem.dense_forms() if used[forms].any()]
    for block, _ in blocks:
        used[block.columns] = True
    columns = np.flatnonzero(used[: problem.n_variables])
    size = terms.shape[0] * len(columns)
    filled = terms.nnz + sum(terms[:, forms].nnz * len(block.columns) for block, forms in blocks)
    if not 0 < size <= min(_MOST_ENTRIES, filled / _LEAST_DENSITY):
        return None
    matrix = terms[:, columns].toarray()
    for block, forms in blocks:
        matrix[:, np.searchsorted(columns, block.columns)] += terms[:, forms] @ block.matrix
    return matrix, columns
