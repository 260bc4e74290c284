"""Binaries that only switch a variable on, and are counted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

from .disjunctions import OFF, ON, ROUNDING, Choices

# A binary that stays keeps those in its counts too, and so on.
_ROUNDS = 8
_MOST_WEIGHTS = 5_000_000


@dataclass(frozen=True)
class Switches:
    """Binary `binaries[d]` is 1 when choice d is ON, or when it is OFF if `inverted[d]`."""

    binaries: Indices
    inverted: Mask
    choices: Choices


class _UnfitError(Exception):
    def __init__(self, binaries: Indices) -> None:
        self.binaries = binaries


def take_switches(problem: Problem, needed: Indices) -> tuple[Problem, Switches] | None:
    """Return the problem without such binaries and their rows. Those that are `needed` stay, like other integers."""
    if problem.integer is None:
        return None
    fit = problem.integer & (problem.lower > ROUNDING - 1) & (problem.upper < 2 - ROUNDING)
    fit &= (problem.cost[: problem.n_variables] == 0) & ~problem.pinned[: problem.n_variables]
    fit[needed] = False
    for _ in range(_ROUNDS):
        if not fit.any():
            break
        try:
            return _without(problem, np.flatnonzero(fit))
        except _UnfitError as error:
            fit[error.binaries] = False
    return None


def _without(problem: Problem, binaries: Indices) -> tuple[Problem, Switches]:
    least, most = np.ceil(problem.lower[binaries] - ROUNDING), np.floor(problem.upper[binaries] + ROUNDING)
    rows, whole, other = _rows_with(problem, binaries)
    n_whole, n_other = np.diff(whole.indptr), np.diff(other.indptr)
    is_link = (n_whole == 1) & (n_other == 1)
    _keep(binaries[whole.indices], np.repeat(~is_link & (n_other > 0) | problem.curved[rows], n_whole))

    # A link to a fixed variable has only its binary left, and so is a bound on that.
    is_bound = (n_whole == 1) & (n_other == 0)
    is_count, bounded = ~(is_link | is_bound), whole[is_bound]
    ends = np.array([problem.row_lower[rows[is_bound]], problem.row_upper[rows[is_bound]]]) / bounded.data
    np.maximum.at(least, bounded.indices, np.ceil(ends.min(axis=0) - ROUNDING))
    np.minimum.at(most, bounded.indices, np.floor(ends.max(axis=0) + ROUNDING))
    in_a_link = np.isin(np.arange(len(binaries)), whole[~is_count].indices)
    _keep(binaries, ~in_a_link | (np.count_nonzero(is_count) * len(binaries) > _MOST_WEIGHTS))

    variables, floors, ceilings = _linked_intervals(problem, binaries, rows[is_link], whole[is_link], other[is_link])
    for value in 0, 1:  # a value that the binary's own bounds rule out fits no interval
        floors[value, (value < least) | (value > most)] = np.inf
    empty = floors > ceilings
    narrow = (floors == ceilings) | empty
    _keep(binaries, ~narrow.any(axis=0))  # a switch holds its variable at one point when it is off
    inverted = narrow[1] & ~narrow[0]
    counts = whole[is_count].toarray()
    # Where both values hold the variable at a point, either can be called off; a negative count settles it.
    signs = np.where(inverted, -1, 1) * np.sign(counts)
    for row in signs:
        usual = np.sign(row[~narrow.all(axis=0)].sum()) or 1
        flip = narrow.all(axis=0) & (row == -usual)
        inverted[flip], signs[:, flip] = ~inverted[flip], -signs[:, flip]
    floors, ceilings = (np.where(inverted, ends[::-1], ends) for ends in (floors, ceilings))
    choices = Choices(variables, floors, ceilings, *_counts(problem, binaries, inverted, rows[is_count], counts))
    return _relaxed(problem, binaries, rows, choices), Switches(binaries, inverted, choices)


def _keep(binaries: Indices, unfit: Mask) -> None:
    if unfit.any():
        raise _UnfitError(binaries[unfit])


def _rows_with(problem: Problem, binaries: Indices) -> tuple[Indices, csr_array, csr_array]:
    """The live rows that hold a binary, with their entries for the binaries and for the other variables."""
    matrix, is_binary = problem.rows, np.isin(np.arange(problem.n_operands), binaries)
    rows = np.unique(problem.entry_rows[is_binary[matrix.indices]])
    rows = rows[problem.live[rows]]
    matrix = matrix[rows]
    other = csr_array(matrix * ~is_binary)
    other.eliminate_zeros()
    return rows, csr_array(matrix[:, binaries]), other


def _linked_intervals(
    problem: Problem, binaries: Indices, rows: Indices, whole: csr_array, other: csr_array
) -> tuple[Indices, Floats, Floats]:
    """For each binary: its variable, and where that may lie when the binary is 0 and when it is 1.

    A binary whose variable is fixed gets its own column instead, which is 0 in the relaxed problem.
    """
    owner = whole.indices
    variables = binaries.copy()
    variables[owner] = other.indices
    _keep(binaries[owner], other.indices >= problem.n_variables)
    _keep(binaries[owner], variables[owner] != other.indices)
    floors, ceilings = np.tile(problem.lower[variables], (2, 1)), np.tile(problem.upper[variables], (2, 1))
    floors[:, variables == binaries] = ceilings[:, variables == binaries] = 0
    for value in 0, 1:
        bounds, shift = np.array([problem.row_lower[rows], problem.row_upper[rows]]), value * whole.data
        ends = np.where(np.abs(bounds - shift) <= ROUNDING**1.5 * np.abs(shift), 0, bounds - shift) / other.data
        np.maximum.at(floors[value], owner, ends.min(axis=0))
        np.minimum.at(ceilings[value], owner, ends.max(axis=0))
    touching = np.abs(ceilings - floors) <= ROUNDING**1.5 * np.abs(floors)
    return variables, floors, np.where(touching & np.isfinite(floors), floors, ceilings)


def _counts(
    problem: Problem, binaries: Indices, inverted: Mask, rows: Indices, counts: Floats
) -> tuple[Floats, Floats, Floats]:
    """Write rows over binaries as counts of the choices that are on, with weights from 0 to 1."""
    weights = np.where(inverted, -counts, counts)
    largest = np.take_along_axis(weights, np.abs(weights).argmax(axis=1)[:, None], axis=1)
    weights = weights / largest
    _keep(binaries, weights[(weights < 0).any(axis=1)].any(axis=0))
    ends = (np.array([problem.row_lower[rows], problem.row_upper[rows]]) - counts @ inverted) / largest[:, 0]
    return weights, ends.min(axis=0), ends.max(axis=0)


def _relaxed(problem: Problem, binaries: Indices, rows: Indices, choices: Choices) -> Problem:
    lower, upper = problem.lower.copy(), problem.upper.copy()
    lower[binaries] = upper[binaries] = 0
    fits = choices.floors <= choices.ceilings
    either = fits[OFF] | fits[ON]
    np.maximum.at(lower, choices.variables[either], np.where(fits, choices.floors, np.inf).min(axis=0)[either])
    np.minimum.at(upper, choices.variables[either], np.where(fits, choices.ceilings, -np.inf).max(axis=0)[either])
    row_lower, row_upper = problem.row_lower.copy(), problem.row_upper.copy()
    row_lower[rows], row_upper[rows] = -np.inf, np.inf
    integer = np.array(problem.integer)
    integer[binaries] = False
    return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, integer=integer)
