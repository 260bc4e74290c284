"""From a linear problem to the simplex method: its order of rows and variables, its units and its tolerances."""

from __future__ import annotations

import time

import numpy as np
from scipy.sparse import csr_array

from cython_core.records import Units
from cython_core.search.simplex import Simplex
from cython_core.search.simplex_matrix import Matrix
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

# A row or a column is stored densely if it has this many entries, and they fill this share of it.
_MANY, _DENSE_SHARE = 8, 0.2
# The dense part may have this many entries, or this many times as many as the problem.
_SMALL, _MOST_COPIES = 20_000_000, 4
# In units
_TOLERANCE, _LEAST_TOLERANCE = 1e-10, 1e-14


def linear_relaxation(problem: Problem, limits: Limits, units: Units, deadline: float) -> Simplex | None:
    """Return None for a problem that the method does not suit. The deadline is by `time.monotonic()`."""
    n = problem.n_variables
    if problem.nonlinear or problem.cones or limits.nesting or not n:
        return None
    if np.any(problem.row_lower > problem.row_upper):
        return None
    long, dense = _dense_part(problem)
    entries = problem.rows.nnz + sum(block.matrix.size for block in problem.dense)
    if int(long.sum() + len(problem.dense)) * int(dense.sum()) > max(_SMALL, _MOST_COPIES * entries):
        return None

    rows, variables = np.argsort(long, kind="stable"), np.argsort(~dense, kind="stable")
    row_places, variable_places = np.argsort(rows), np.argsort(variables)
    row_units, variable_units = _power_of_two(units.rows[rows]), _power_of_two(units.variables[variables])
    objective_unit = float(_power_of_two(np.array(units.objective)))
    sparse, matrix = _matrix(problem, long, dense, row_places, variable_places, row_units, variable_units)
    shifts = np.clip(0, limits.low, limits.high)  # a multiplier that cannot be zero is a cost up to its nearer limit
    sides = np.where(shifts > 0, problem.row_upper, np.where(shifts < 0, problem.row_lower, 0))
    simplex = Simplex(
        matrix,
        evaluation.pull(problem, problem.cost + shifts @ problem.rows)[variables] * variable_units / objective_unit,
        problem.constant - shifts @ sides,
        (limits.low - shifts)[rows] * row_units / objective_unit,
        (limits.high - shifts)[rows] * row_units / objective_unit,
        shifts,
        _tolerances(sparse),
        np.append(variable_units, row_units),
        objective_unit,
        variable_places,
        row_places,
        deadline - time.monotonic(),
    )
    simplex.set_rows(np.arange(problem.n_rows), problem.row_lower, problem.row_upper)
    return simplex


def _power_of_two(units: Floats) -> Floats:
    """Scaling by these rounds nothing."""
    return np.asarray(2.0 ** np.round(np.log2(units)))


def _dense_part(problem: Problem) -> tuple[Mask, Mask]:
    """Choose its rows and its variables, which include all that the blocks touch."""
    n, operands, rows = problem.n_variables, problem.rows.indices, problem.entry_rows
    has_form = np.bincount(rows[operands >= n], minlength=problem.n_rows) > 0
    long = has_form | (np.diff(problem.rows.indptr) >= _MANY)
    dense = np.bincount(operands[long[rows]], minlength=problem.n_operands) >= max(_MANY, _DENSE_SHARE * long.sum())
    dense[n:] = False
    for block in problem.dense:
        dense[block.columns] = True
    filled = np.bincount(rows[dense[operands]], minlength=problem.n_rows)
    return has_form | (filled >= max(_MANY, _DENSE_SHARE * dense.sum())), dense[:n]


def _matrix(
    problem: Problem,
    long: Mask,
    dense: Mask,
    row_places: Indices,
    variable_places: Indices,
    row_units: Floats,
    variable_units: Floats,
) -> tuple[csr_array, Matrix]:
    """Return the sparse entries and the whole."""
    n, m, n_long, n_dense = problem.n_variables, problem.n_rows, int(long.sum()), int(dense.sum())
    n_forms, operands = problem.n_operands - n, problem.rows.indices
    mixed = long[problem.entry_rows] & np.append(dense, np.ones(n_forms, dtype=bool))[operands]
    rows, columns = row_places[problem.entry_rows], np.append(variable_places, n_dense + np.arange(n_forms))[operands]
    values, rest = problem.rows.data / row_units[rows], ~mixed
    sparse = csr_array((values[rest] * variable_units[columns[rest]], (rows[rest], columns[rest])), (m, n))
    mixture = csr_array((values[mixed], (rows[mixed] - (m - n_long), columns[mixed])), (n_long, n_dense + n_forms))

    blocks = [block.matrix for block in problem.dense]
    offsets = np.full((len(blocks), n_dense), -1, dtype=np.intp)
    for line, block in zip(offsets, problem.dense, strict=True):
        spacing = block.matrix.strides[1] // block.matrix.itemsize
        line[variable_places[block.columns]] = spacing * np.arange(len(block.columns))
    form_blocks = np.repeat(np.arange(len(blocks)), np.array([len(block) for block in blocks], dtype=np.intp))
    return sparse, Matrix(sparse, mixture, blocks, form_blocks, offsets, variable_units[:n_dense])


def _tolerances(sparse: csr_array) -> Floats:
    """Those of the variables, then of the rows, such that nothing leaks through a big M.

    A row is held as closely as its smallest term, and a variable so closely that no row can tell.
    """
    entries = sparse.tocoo()
    sizes, rows, variables = np.abs(entries.data), np.ones(sparse.shape[0]), np.ones(sparse.shape[1])
    np.minimum.at(rows, entries.row, sizes)
    np.minimum.at(variables, entries.col, rows[entries.row] / sizes)
    return np.maximum(_TOLERANCE * np.append(variables, rows), _LEAST_TOLERANCE)
