"""Binaries that only switch a variable on, and are counted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import UnsupportedIntegerError

from .disjunctions import OFF, ON, ROUNDING, Choices


@dataclass(frozen=True)
class Switches:
    """Binary `binaries[d]` is 1 when choice d is ON, or when it is OFF if `inverted[d]`."""

    binaries: Indices
    inverted: Mask
    choices: Choices


def take_switches(problem: Problem) -> tuple[Problem, Switches]:
    """Return the problem without its integer variables and their rows, or raise UnsupportedIntegerError."""
    assert problem.integer is not None
    binaries = np.flatnonzero(problem.integer)
    least, most = np.ceil(problem.lower[binaries] - ROUNDING), np.floor(problem.upper[binaries] + ROUNDING)
    _refuse(binaries, (least < 0) | (most > 1), "is not binary")
    _refuse(binaries, problem.cost[binaries] != 0, "is in the objective")
    in_terms = np.isin(binaries, problem.nonlinear.inputs if problem.nonlinear else [])
    _refuse(binaries, in_terms, "is in a nonlinear term")

    rows, whole, other = _rows_with(problem, binaries)
    n_whole, n_other = np.diff(whole.indptr), np.diff(other.indptr)
    is_link = (n_whole == 1) & (n_other == 1)
    misfits = np.flatnonzero(~is_link & (n_other > 0) | problem.curved[rows])
    if len(misfits):
        binary = binaries[whole.indices[whole.indptr[misfits[0]]]]
        raise UnsupportedIntegerError(int(binary), "is in a row that neither links nor counts", int(rows[misfits[0]]))

    # A link to a fixed variable has only its binary left, and so is a bound on that.
    is_bound = (n_whole == 1) & (n_other == 0)
    is_count, bounded = ~(is_link | is_bound), whole[is_bound]
    ends = np.array([problem.row_lower[rows[is_bound]], problem.row_upper[rows[is_bound]]]) / bounded.data
    np.maximum.at(least, bounded.indices, np.ceil(ends.min(axis=0) - ROUNDING))
    np.minimum.at(most, bounded.indices, np.floor(ends.max(axis=0) + ROUNDING))
    in_a_link = np.isin(np.arange(len(binaries)), whole[~is_count].indices)
    _refuse(binaries, ~in_a_link, "switches no variable on")

    variables, floors, ceilings = _linked_intervals(problem, binaries, rows[is_link], whole[is_link], other[is_link])
    for value in 0, 1:  # a value that the binary's own bounds rule out fits no interval
        floors[value, (value < least) | (value > most)] = np.inf
    empty = floors > ceilings
    narrow = (floors == ceilings) | empty
    _refuse(binaries, ~narrow.any(axis=0), "does not switch a variable off: at neither value is that held at one point")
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


def _refuse(binaries: Indices, faulty: Mask, reason: str) -> None:
    if faulty.any():
        raise UnsupportedIntegerError(int(binaries[faulty.argmax()]), reason)


def _rows_with(problem: Problem, binaries: Indices) -> tuple[Indices, csr_array, csr_array]:
    """The live rows that hold a binary, with their entries for the binaries and for the other variables."""
    matrix, is_binary = problem.rows, np.isin(np.arange(problem.n_operands), binaries)
    if any(is_binary[block.columns].any() for block in problem.dense):
        block = next(block for block in problem.dense if is_binary[block.columns].any())
        _refuse(block.columns, is_binary[block.columns], "is in a large dense row")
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
    _refuse(binaries[owner], other.indices >= problem.n_variables, "is linked to a dense row, not to a variable")
    _refuse(binaries[owner], variables[owner] != other.indices, "is linked to more than one variable")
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
    if (weights < 0).any():
        row, column = np.argwhere(weights < 0)[0]
        raise UnsupportedIntegerError(int(binaries[column]), "is subtracted from a count", int(rows[row]))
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
    return replace(problem, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, integer=None)
