"""The same integer problem with a tighter relaxation."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import Problem

from .row_reasoning import propagate, round_sides, shrink_coefficients

# Linear rows over the operands, with their lower and upper sides.
_Rows = tuple[csr_array, Floats, Floats]

_PASSES = 10
_ROUNDS = 3
# The definitions of dense forms take part up to this many entries, or one form of each block.
_DENSE_ENTRIES = 50_000
_NEARLY_WHOLE = 1e-9


class Box(NamedTuple):
    """What is known of the operands."""

    whole: Mask
    lower: Floats
    upper: Floats
    doubts: Floats  # how far each lower and each upper bound may be off, by the numbers that it came from


def strengthened(problem: Problem, cutoff: float = math.inf) -> Problem:
    """Tighten the integers' bounds and coefficients, and the sides of rows that hold only integers.

    Every point with whole integers and an objective below `cutoff` stays, and none is gained. Crossed bounds say that
    there is none. The bounds of continuous variables serve the reasoning, and are left as they were.
    """
    if problem.integer is None or not problem.integer.any():
        return problem
    n, endless = problem.n_variables, np.full(problem.n_operands - problem.n_variables, np.inf)
    whole = np.pad(problem.integer, (0, len(endless)))
    lower, upper = np.append(problem.lower, -endless), np.append(problem.upper, endless)
    lower[whole], upper[whole] = np.ceil(lower[whole] - _NEARLY_WHOLE), np.floor(upper[whole] + _NEARLY_WHOLE)
    box, linear = Box(whole, lower, upper, np.zeros((2, len(whole)))), ~problem.curved
    linear[problem.cone_rows.rows] = False
    rows = problem.rows.copy()
    rows.indices, rows.indptr = problem.rows.indices, problem.rows.indptr
    sides = np.where(linear, problem.row_lower, -np.inf), np.where(linear, problem.row_upper, np.inf)

    systems = [(rows, *sides), *_objective_row(problem, cutoff)]
    changed = round_sides(rows, *sides, whole)
    for turn in range(_ROUNDS):
        _propagate(systems, box)
        if not turn and (definitions := _definitions(problem, box)):
            systems += definitions
            _propagate(systems, box)
        if (lower > upper).any() or not shrink_coefficients(rows, *sides, box):
            break
        changed = True
        round_sides(rows, *sides, whole)

    lower, upper = np.where(whole[:n], lower[:n], problem.lower), np.where(whole[:n], upper[:n], problem.upper)
    if (lower > upper).any() or (sides[0] > sides[1]).any():
        lower, upper, first = problem.lower.copy(), problem.upper.copy(), whole.argmax()
        lower[first], upper[first] = 1, 0
        return replace(problem, lower=lower, upper=upper)
    if changed:
        row_lower, row_upper = np.where(linear, sides, (problem.row_lower, problem.row_upper))
        problem = replace(problem, rows=rows, row_lower=row_lower, row_upper=row_upper)
    if (lower != problem.lower).any() or (upper != problem.upper).any():
        problem = replace(problem, lower=lower, upper=upper)
    return problem


def _propagate(systems: list[_Rows], box: Box) -> None:
    for _ in range(_PASSES):
        if not sum(propagate(*system, box) for system in systems) or (box.lower > box.upper).any():
            return


def _objective_row(problem: Problem, cutoff: float) -> list[_Rows]:
    if not math.isfinite(cutoff) or (problem.nonlinear and (problem.nonlinear.rows < 0).any()):
        return []
    row = _matrix(problem.cost[None], np.arange(problem.n_operands)[None], problem.n_operands)
    return [(row, np.array([-np.inf]), np.array([cutoff - problem.constant]))]


def _definitions(problem: Problem, box: Box) -> list[_Rows]:
    """The rows that define the forms which have a bound, as a budget has, or else share a row with an integer."""
    if not problem.dense:
        return []
    beside = scans.operands_in(problem.rows, np.flatnonzero(scans.row_sums(problem.rows, box.whole.astype(float))))
    merit = 2 * (np.isfinite(box.lower).astype(int) + np.isfinite(box.upper)) + beside
    systems = []
    for block, forms in problem.dense_forms():
        chosen = np.flatnonzero(merit[forms])
        if len(chosen) and len(block.columns):
            most = max(1, _DENSE_ENTRIES // len(block.columns))
            chosen = chosen[np.argsort(-merit[forms][chosen], kind="stable")[:most]]
            values = np.column_stack([block.matrix[chosen], -np.ones(len(chosen))])
            places = np.column_stack([np.tile(block.columns, (len(chosen), 1)), forms.start + chosen])
            systems.append((_matrix(values, places, problem.n_operands), np.zeros(len(chosen)), np.zeros(len(chosen))))
    return systems


def _matrix(values: Floats, places: Indices, width: int) -> csr_array:
    kept = values != 0
    starts = np.append(0, np.cumsum(kept.sum(axis=1)))
    matrix = csr_array((values[kept], places[kept], starts), shape=(len(values), width))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intp), matrix.indptr.astype(np.intp)
    return matrix
