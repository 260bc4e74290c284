"""Solving a linear or quadratic program with many dense rows on a working set that grows until it suffices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cython_core.records import Result, Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.block_sizes import middle_columns
from pyomo_algencan._problem.multiplier_bounds import Limits
from pyomo_algencan._problem.problem import Problem

from .engine_calls import EngineCalls
from .inner_choice import patience_for
from .plan import Plan
from .row_choice import MOST_ROUNDS, RowChoice
from .row_sample import price_violated, sample_of
from .working_set import WorkingSet

# A round is rough until one misses fewer rows than this share of those that are active.
_FEW_MISSED = 0.2
_ROUGH_ITERATIONS = 2
_EXACT_ITERATIONS = 40
# New rows move the point some way, which a larger penalty would make slow.
_PENALTY = 10
# After a sample the point has less far to go.
_SAMPLED_PENALTY = 50
# Reading this share of the columns costs as much as reading all.
_MANY_COLUMNS = 0.1
# The loosest third of a set is idle with less than this share of a rough solve's multipliers, which are smeared.
_LIGHT = 0.06
# A row that is left out may be violated by this share of its tolerance, so that thousands of them cannot add up.
_OVERLOOKED = 1e-4


def generate_rows(
    problem: Problem, limits: Limits, plan: Plan, calls: EngineCalls, *, rough: bool = False
) -> tuple[Result, Floats] | None:
    """Return the result and its operands, or None if the problem is better solved whole.

    A `rough` solve ends once few rows are missed.
    """
    units, options, penalty_parameter = plan.units, plan.options, plan.penalty_parameter
    if not problem.quadratic_program or plan.barrier or not (choice := RowChoice(problem, limits)).pays:
        return None
    exact = plan.multipliers is not None
    sampled = None if exact else _solve_sample(problem, limits, plan, calls, choice)
    working = WorkingSet(problem, limits, units, options, choice.optional)
    x, multipliers = sampled or (plan.x, plan.first_multipliers(problem))
    known = exact or sampled is not None
    slacks = working.slacks(working.operands(x if known else _probe(problem, units), keep=known))
    near = sampled is not None and choice.is_near(slacks)
    choice.begin(working, slacks, multipliers, near=near)
    if working.is_whole:
        return None
    if near:
        price_violated(problem, limits, working.rows[((slacks < 0) & choice.optional)[working.rows]], multipliers)
        exact, penalty_parameter = not rough, _SAMPLED_PENALTY
    first_slacks = None if known else slacks[working.rows]

    crawled = False
    for turn in range(MOST_ROUNDS + 1):
        operands = slacks = np.empty(0)  # the last round's make room for this one's
        iterations = _EXACT_ITERATIONS if exact else min(turn + 1, _ROUGH_ITERATIONS)
        patience = 0 if crawled else patience_for(problem, options, len(working.rows) / problem.n_rows)
        result = calls.solve(working.engine(), x, multipliers[working.rows], penalty_parameter, iterations, patience)
        if not (turn or rough) and first_slacks is not None and _worth_finishing(working, result, first_slacks):
            start, exact = (result.x, result.multipliers, result.penalty_parameter), True
            result = calls.solve(working.engine(), *start, _EXACT_ITERATIONS, patience)
        crawled = result.used_barrier
        x, multipliers = result.x, np.zeros(problem.n_rows)
        multipliers[working.rows] = result.multipliers
        operands = working.operands(x)
        slacks = working.slacks(operands)
        left_out = np.flatnonzero((slacks < 0) & ~working.used)
        overlooked = _OVERLOOKED * options.feasibility_tolerance / np.maximum(1, units.rows[left_out])
        missed = int(np.count_nonzero(slacks[left_out] < -overlooked))
        if result.outcome in (Outcome.STALLED, Outcome.UNBOUNDED):
            return None  # the other rows may stop a ray, and a cold start may not stall
        if not missed and result.outcome in (Outcome.CONVERGED, Outcome.INFEASIBLE):
            break
        if (limit := calls.limit_reached()) is not None:
            result = result._replace(outcome=limit)
            break
        if exact and result.outcome is Outcome.ITERATION_LIMIT:
            return None
        exact = exact or missed <= _FEW_MISSED * sum(choice.active(multipliers))
        if exact and rough:
            break

        if missed:
            choice.widen(working, slacks, multipliers, missed, turn)
        exact = exact or working.is_whole
        penalty_parameter = min(result.penalty_parameter, _PENALTY) if missed else result.penalty_parameter
    return result._replace(multipliers=multipliers), operands


def _worth_finishing(working: WorkingSet, result: Result, first_slacks: Floats) -> bool:
    """Whether to solve the first set exactly at once: looking at the other rows would take a pass, and the rows of the
    set that seemed loosest bear so little weight that those left out should bear none.
    """
    blocks = working.problem.dense
    if result.outcome is not Outcome.ITERATION_LIMIT or result.used_barrier:
        return False
    if sum(np.count_nonzero(result.x[each.columns]) - _MANY_COLUMNS * len(each.columns) for each in blocks) < 0:
        return False
    optional = working.optional[working.rows]
    weights = np.abs(result.multipliers[optional])[np.argsort(first_slacks[optional])]
    return bool(weights[-len(weights) // 3 :].sum() < _LIGHT * weights.sum())


def _solve_sample(
    problem: Problem, limits: Limits, plan: Plan, calls: EngineCalls, choice: RowChoice
) -> tuple[Floats, Floats] | None:
    """A point near the solution, with multipliers for the rows that are not optional, if a sample gives one."""
    if not (sample := sample_of(problem, limits, choice.optional, choice.fewest_active)):
        return None
    plan = replace(plan, units=plan.units._replace(rows=plan.units.rows[sample.rows]))
    found = generate_rows(sample.problem, sample.limits, plan, calls, rough=True)
    if not found or found[0].outcome is Outcome.INFEASIBLE:
        return None
    multipliers = np.zeros(problem.n_rows)
    multipliers[sample.rows] = np.where(choice.optional[sample.rows], 0, found[0].multipliers)
    return found[0].x, multipliers


def _probe(problem: Problem, units: Units) -> Floats:
    """A point that is cheap to evaluate. Columns tend to move together, so its tight rows are a fair guess."""
    x = np.zeros(problem.n_variables)
    for block in problem.dense:
        columns = block.columns[middle_columns(len(block.columns))]
        x[columns] = np.where(problem.upper[columns] > 0, 1, -1) * units.variables[columns] / max(len(columns), 1)
    return x
