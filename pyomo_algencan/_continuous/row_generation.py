"""Solving a linear or quadratic program with many dense rows on a working set that grows until it suffices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cython_core.records import Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .engine_calls import EngineCalls
from .plan import Plan
from .working_set import WorkingSet, least, optional_rows

# Fewer rows than this are solved whole, and so are all once the working set would be this share of them.
_MANY_ROWS = 1500
_LARGEST_SHARE = 0.3
_MOST_FAMILIES = 16
# A family begins with this many times the rows that will be active and some more, and later gets the nearest so many.
_FIRST_ROWS, _FIRST_SPARE = 2, 100
_LATER_ROWS, _LATER_SPARE = 1.5, 50
# A round is rough until one misses fewer rows than this share of those that are active.
_FEW_MISSED = 0.2
_ROUGH_ITERATIONS = 2
_EXACT_ITERATIONS = 40
_MOST_ROUNDS = 10
# New rows move the point some way, which a larger penalty would make slow.
_PENALTY = 10
# A row that is left out may be violated by this share of its tolerance, so that thousands of them cannot add up.
_OVERLOOKED = 1e-4
# The first ranking is by this many neighbouring columns, which are read together.
_PROBED_COLUMNS = 6


class _Family(NamedTuple):
    """Rows that share a variable, such as the threshold of a tail, and how many must be active to hold it."""

    rows: Indices
    active: float


def generate_rows(problem: Problem, limits: Limits, plan: Plan, calls: EngineCalls) -> tuple[Result, Floats] | None:
    """Return the result and its operands, or None if the problem is better solved whole."""
    units, options, penalty_parameter = plan.units, plan.options, plan.penalty_parameter
    if problem.n_rows < _MANY_ROWS or not problem.dense or not problem.quadratic_program:
        return None
    optional = optional_rows(problem, limits)
    families, most = _families(problem, limits, optional), _LARGEST_SHARE * np.count_nonzero(optional)
    if not families or sum(_FIRST_ROWS * family.active + _FIRST_SPARE for family in families) > most:
        return None
    working = WorkingSet(problem, limits, units, options, optional)
    exact, x, multipliers = plan.multipliers is not None, plan.x, plan.first_multipliers(problem)
    slacks = working.slacks(working.operands(x if exact else _probe(problem, units)))
    chosen = multipliers != 0
    for family in families:
        chosen[_nearest(family, slacks, _FIRST_ROWS * family.active + _FIRST_SPARE)] = True
    rows = np.flatnonzero(chosen)
    if len(rows) > most:
        return None
    working.take_only(rows)
    overlooked = _OVERLOOKED * options.feasibility_tolerance / np.maximum(1, units.rows)

    for turn in range(_MOST_ROUNDS + 1):
        iterations = _EXACT_ITERATIONS if exact else min(turn + 1, _ROUGH_ITERATIONS)
        result = calls.solve(working.engine(), x, multipliers[working.rows], penalty_parameter, iterations)
        x, multipliers = result.x, np.zeros(problem.n_rows)
        multipliers[working.rows] = result.multipliers
        operands = working.operands(x)
        slacks = working.slacks(operands)
        missed = int(np.count_nonzero((slacks < -overlooked) & ~working.used))
        if result.outcome in (Outcome.STALLED, Outcome.UNBOUNDED):
            return None  # the other rows may stop a ray, and a cold start may not stall
        if not missed and result.outcome in (Outcome.CONVERGED, Outcome.INFEASIBLE):
            break
        if (limit := calls.limit_reached()) is not None:
            result = result._replace(outcome=limit)
            break
        if exact and result.outcome is Outcome.ITERATION_LIMIT:
            return None

        active = [max(family.active, int(np.count_nonzero(multipliers[family.rows]))) for family in families]
        # A working set that has been too small twice is doubled, if that many rows are violated.
        spare = _LATER_SPARE + (min(missed, len(working.rows)) if turn >= 2 else 0)
        rows = np.concatenate([_nearest(f, slacks, _LATER_ROWS * k + spare) for f, k in zip(families, active)])
        if turn + 1 == _MOST_ROUNDS or len(working.rows) + np.count_nonzero(~working.used[rows]) > most:
            working.take_all()
        elif missed:
            working.add(rows)
        exact = exact or working.is_whole or missed <= _FEW_MISSED * sum(active)
        penalty_parameter = min(result.penalty_parameter, _PENALTY) if missed else result.penalty_parameter
    return result._replace(multipliers=multipliers), operands


def _nearest(family: _Family, slacks: Floats, count: float) -> Indices:
    return family.rows[least(slacks[family.rows], int(count))]


def _families(problem: Problem, limits: Limits, optional: Mask) -> list[_Family]:
    """Group the optional rows by their first variable. If there are many groups, as in a chain, return none."""
    rows = np.flatnonzero(optional)
    entries = problem.rows.indptr[rows]
    keys = np.minimum(problem.rows.indices[entries], problem.n_variables)
    variables = np.flatnonzero(np.bincount(keys)).tolist()
    if len(rows) < _MANY_ROWS or len(variables) > _MOST_FAMILIES:
        return []
    families = []
    for variable in variables:
        own = slice(None) if len(variables) == 1 else keys == variable
        sample = slice(None, None, 1 + len(rows) // _MANY_ROWS)
        active = _rows_to_hold(problem, limits, variable, rows[own][sample], problem.rows.data[entries[own][sample]])
        families.append(_Family(rows[own], active))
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


def _probe(problem: Problem, units: Units) -> Floats:
    """A point that is cheap to evaluate. Columns tend to move together, so its tight rows are a fair guess."""
    x = np.zeros(problem.n_variables)
    for block in problem.dense:
        columns = block.columns[len(block.columns) // 2 :][:_PROBED_COLUMNS]
        x[columns] = np.where(problem.upper[columns] > 0, 1, -1) * units.variables[columns] / _PROBED_COLUMNS
    return x
