"""Solving a linear or quadratic program with many dense rows on a working set that grows until it suffices."""

from __future__ import annotations

import numpy as np

from cython_core.records import Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .engine_calls import EngineCalls
from .inner_choice import patience_for
from .plan import Plan
from .row_choice import MOST_ROUNDS, RowChoice
from .working_set import WorkingSet

# A round is rough until one misses fewer rows than this share of those that are active.
_FEW_MISSED = 0.2
_ROUGH_ITERATIONS = 2
_EXACT_ITERATIONS = 40
# New rows move the point some way, which a larger penalty would make slow.
_PENALTY = 10
# A row that is left out may be violated by this share of its tolerance, so that thousands of them cannot add up.
_OVERLOOKED = 1e-4
# The first ranking is by this many neighbouring columns, which are read together.
_PROBED_COLUMNS = 6


def generate_rows(problem: Problem, limits: Limits, plan: Plan, calls: EngineCalls) -> tuple[Result, Floats] | None:
    """Return the result and its operands, or None if the problem is better solved whole."""
    units, options, penalty_parameter = plan.units, plan.options, plan.penalty_parameter
    if not problem.quadratic_program or plan.barrier or not (choice := RowChoice(problem, limits)).pays:
        return None
    working = WorkingSet(problem, limits, units, options, choice.optional)
    exact, x, multipliers = plan.multipliers is not None, plan.x, plan.first_multipliers(problem)
    choice.begin(working, working.slacks(working.operands(x if exact else _probe(problem, units))), multipliers)
    if working.is_whole:
        return None
    overlooked = _OVERLOOKED * options.feasibility_tolerance / np.maximum(1, units.rows)

    crawled = False
    for turn in range(MOST_ROUNDS + 1):
        iterations = _EXACT_ITERATIONS if exact else min(turn + 1, _ROUGH_ITERATIONS)
        patience = 0 if crawled else patience_for(problem, options, len(working.rows) / problem.n_rows)
        result = calls.solve(working.engine(), x, multipliers[working.rows], penalty_parameter, iterations, patience)
        crawled = result.used_barrier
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

        if missed:
            choice.widen(working, slacks, multipliers, missed, turn)
        exact = exact or working.is_whole or missed <= _FEW_MISSED * sum(choice.active(multipliers))
        penalty_parameter = min(result.penalty_parameter, _PENALTY) if missed else result.penalty_parameter
    return result._replace(multipliers=multipliers), operands


def _probe(problem: Problem, units: Units) -> Floats:
    """A point that is cheap to evaluate. Columns tend to move together, so its tight rows are a fair guess."""
    x = np.zeros(problem.n_variables)
    for block in problem.dense:
        columns = block.columns[len(block.columns) // 2 :][:_PROBED_COLUMNS]
        x[columns] = np.where(problem.upper[columns] > 0, 1, -1) * units.variables[columns] / _PROBED_COLUMNS
    return x
