"""A problem on a small share of its dense rows. It is cheap, and its solution is near that of the whole."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_algencan._problem import scans
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits, Nesting
from pyomo_algencan._problem.problem import DenseBlock, Problem

# A sample has at least this many rows, and of each family this many that are active. The steps are primes, so that
# they do not fall in with a period in the rows, such as antithetic pairs.
_FEWEST_ROWS, _FEWEST_ACTIVE = 5000, 100
_STEPS = (17, 13, 11, 7)


class Sample(NamedTuple):
    problem: Problem
    limits: Limits
    rows: Indices  # their numbers in the whole


def sample_of(problem: Problem, limits: Limits, optional: Mask, active: float) -> Sample | None:
    """Each optional row that is kept has the limits of as many as it stands for. No block is copied.

    There is no sample if it would be too small, or if a form that it leaves out is needed.
    """
    n, most = problem.n_variables, min(np.count_nonzero(optional) / _FEWEST_ROWS, active / _FEWEST_ACTIVE)
    step = next((step for step in _STEPS if step <= most), None)
    if step is None or problem.cones:
        return None
    kept = np.zeros(problem.n_operands, dtype=bool)
    kept[:n] = True
    parts = [_part(block.matrix, step) for block in problem.dense]
    for (_, forms), part in zip(problem.dense_forms(), parts):
        kept[forms][part] = True
    chosen = scans.rows_within(problem.rows, kept)
    if not (chosen | optional).all() or ((problem.cost != 0) & ~kept).any():
        return None
    if problem.nonlinear and (problem.nonlinear.inputs >= n).any():
        return None
    rows = np.flatnonzero(chosen)
    if not (sampled := optional[rows]).any():
        return None
    weights = np.where(sampled, np.count_nonzero(optional) / np.count_nonzero(sampled), 1)
    limits = limits.take(rows)
    if nesting := limits.nesting:
        nesting = Nesting(nesting.head, weights * nesting.low_rate, weights * nesting.high_rate)
    if terms := problem.nonlinear:
        terms = replace(terms, rows=np.where(terms.rows < 0, -1, np.searchsorted(rows, terms.rows)))
    dense = (
        DenseBlock(each.matrix[part], each.columns, each.sizes.of(part)) for each, part in zip(problem.dense, parts)
    )
    sample = replace(
        problem,
        cost=problem.cost[kept],
        rows=scans.submatrix(problem.rows, rows, kept),
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        dense=tuple(dense),
        nonlinear=terms,
        multipliers=None,
    )
    return Sample(sample, Limits(weights * limits.low, weights * limits.high, nesting), rows)


def _part(matrix: Floats, step: int) -> slice:
    """Rows that are evenly spread, or else the first, so that the rows or the columns stay contiguous."""
    return slice(None, None, step) if matrix.strides[1] == matrix.itemsize else slice(len(matrix) // step)


def price_violated(problem: Problem, limits: Limits, rows: Indices, multipliers: Floats) -> None:
    """Put the multipliers of these violated rows at their limits, where a row has one side and is elastic there."""
    low, high = limits.low[rows], limits.high[rows]
    if nesting := limits.nesting:
        heads = np.abs(multipliers[nesting.head[rows]])
        low, high = low - heads * nesting.low_rate[rows], high + heads * nesting.high_rate[rows]
    prices = np.where(np.isinf(problem.row_lower[rows]), high, np.where(np.isinf(problem.row_upper[rows]), low, 0))
    multipliers[rows] = np.where(np.isfinite(prices), prices, 0)
