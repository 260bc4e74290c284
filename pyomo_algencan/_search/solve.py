"""From a problem with choices to its solution: recognition, the search, and a last solve with all of them decided."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cython_core.records import Units
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.plan import fitted_units, no_units
from pyomo_algencan._continuous.referee import original_units
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve import Presolved, presolve
from pyomo_algencan._presolve.unrolling import Unrolling
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status, UnsupportedIntegerError
from pyomo_algencan._scaling import operand_units, own_units
from pyomo_algencan._verdict import Candidate, judge_search

from .disjunctions import ON, OPEN, Choices, States
from .forbidden_intervals import Gaps, take_gaps
from .implied import find_budgets, with_count_rows
from .indicators import Switches, take_switches
from .relaxation import Point, Relaxation
from .tree import Tree

_NO_GAPS = Gaps(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))


def solve_with_choices(
    problem: Problem,
    options: Options,
    deadline: float,
    log: Callable[[str], None] | None,
    sign: float,
    solve_convex: Callable[[Problem], Solution],
) -> Solution | None:
    """Return None for a continuous problem that is to be solved locally."""
    has_integers = problem.integer is not None and bool(problem.integer.any())
    if not (has_integers or (options.global_search and problem.curved.any())):
        return None
    relaxed, gaps = take_gaps(problem) or (problem, _NO_GAPS)
    switches = None
    if has_integers:
        if len(on_integers := gaps.variables[np.asarray(problem.integer)[gaps.variables]]):
            raise UnsupportedIntegerError(int(on_integers[0]), "is in a nonlinear term")
        unrolling = Unrolling.find(relaxed)
        relaxed, switches = take_switches(unrolling.reduced if unrolling else relaxed)
    elif gaps is _NO_GAPS:
        return None
    if not is_convex(relaxed):
        if switches is None:
            return None
        raise UnsupportedIntegerError(int(switches.binaries[0]), "is in a model that is not known to be convex")

    choices = _merged(gaps, switches)
    nothing = np.zeros(problem.n_rows)

    def candidate(x: Floats, multipliers: Floats, units: Units) -> Candidate:
        return Candidate(problem, evaluation.operands(problem, x), multipliers, units, options)

    if np.any(relaxed.lower > relaxed.upper):
        units = own_units(problem, operand_units(problem, np.ones(problem.n_variables)))
        corner = candidate(np.clip(0, problem.lower, problem.upper), nothing, units)
        return replace(judge_search(corner, Outcome.INFEASIBLE, math.inf, None), nodes=1)
    presolved = presolve(replace(relaxed, protected=choices.variables, constant=0.0), options, may_relax=False)
    tree, relaxation, outcome, units = _search(presolved, choices, options, deadline, log, sign, relaxed.constant)
    units, leaf, multipliers = original_units(problem, presolved, units), None, nothing

    if tree.incumbent is None:
        x = tree.root.x if tree.root else np.clip(0, presolved.problem.lower, presolved.problem.upper)
        x = presolved.postsolve(x, np.zeros(presolved.problem.n_rows))[0][: problem.n_variables]
        states = choices.completed(np.full(len(choices.variables), OPEN, dtype=np.int8), x)
    else:
        leaf = _solve_leaf(relaxed, presolved, choices, tree, solve_convex)
        x, states, multipliers = leaf.x, tree.incumbent.states, _with_gap_multipliers(problem, gaps, leaf)
        if leaf.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            outcome = Outcome[leaf.status.name]
    bound = tree.bound + (relaxed.constant - problem.constant)
    return replace(
        judge_search(candidate(_with_binaries(x, switches, states), multipliers, units), outcome, bound, leaf),
        nodes=max(1, tree.nodes),
        outer_iterations=relaxation.iterations,
        inner_iterations=relaxation.steps,
        factorizations=relaxation.factorisations,
    )


def _search(
    presolved: Presolved,
    choices: Choices,
    options: Options,
    deadline: float,
    log: Callable[[str], None] | None,
    sign: float,
    constant: float,
) -> tuple[Tree, Relaxation, Outcome, Units]:
    choices = replace(choices, variables=np.searchsorted(presolved.compaction.variables, choices.variables))
    budgets = find_budgets(presolved.problem, presolved.limits, choices)
    problem = with_count_rows(presolved.problem, choices)
    limits = presolved.limits.with_hard_rows(problem.n_rows - presolved.problem.n_rows)
    units, x = fitted_units(problem, limits, options)
    relaxation = Relaxation(problem, limits, units if options.scaling else no_units(problem), options, deadline)
    tree = Tree(relaxation, choices, budgets, (problem.lower, problem.upper), options, deadline, constant)

    def report(tree: Tree) -> None:
        assert log is not None
        best, bound = constant + (tree.incumbent.objective if tree.incumbent else math.inf), constant + tree.bound
        gap = (best - bound) / abs(best) if 0 < abs(best) < math.inf else math.inf
        log(f"Search: {tree.nodes:,} nodes, best {sign * best:.8g}, bound {sign * bound:.8g}, gap {gap:.3%}")

    multipliers = np.empty(0) if problem.multipliers is None else problem.multipliers
    rows: Indices = np.flatnonzero(multipliers)
    if log:
        log(f"Branch and bound over {len(choices.variables):,} choices")
    outcome = tree.run(Point(x, rows, multipliers[rows]), report if log else None)
    if log:
        report(tree)
    return tree, relaxation, outcome, units


def _merged(gaps: Gaps, switches: Switches | None) -> Choices:
    """The switches come first. A gap is off on its left and on on its right, and is not counted."""
    endless = np.full(len(gaps.rows), np.inf)
    floors, ceilings = np.array([-endless, gaps.right]), np.array([gaps.left, endless])
    if switches is None:
        return Choices(gaps.variables, floors, ceilings, np.empty((0, len(gaps.rows))), np.empty(0), np.empty(0))
    choices = switches.choices
    return replace(
        choices,
        variables=np.append(choices.variables, gaps.variables),
        floors=np.hstack([choices.floors, floors]),
        ceilings=np.hstack([choices.ceilings, ceilings]),
        weights=np.pad(choices.weights, ((0, 0), (0, len(gaps.rows)))),
    )


def _solve_leaf(
    relaxed: Problem, presolved: Presolved, choices: Choices, tree: Tree, solve_convex: Callable[[Problem], Solution]
) -> Solution:
    """Confirm the incumbent on all rows, which also gives the duals for its choices."""
    assert tree.incumbent is not None
    point, n_rows = tree.incumbent.point, presolved.problem.n_rows
    multipliers = np.zeros(n_rows)
    multipliers[point.rows[point.rows < n_rows]] = point.multipliers[point.rows < n_rows]
    operands, multipliers = presolved.postsolve(point.x, multipliers)
    lower, upper = choices.box(tree.incumbent.states, relaxed.lower, relaxed.upper)
    start = operands[: relaxed.n_variables]
    return solve_convex(replace(relaxed, lower=lower, upper=upper, start=start, multipliers=multipliers))


def _with_binaries(x: Floats, switches: Switches | None, states: States) -> Floats:
    x = x.copy()
    if switches:
        x[switches.binaries] = (states[: len(switches.binaries)] == ON) != switches.inverted
    return x


def _with_gap_multipliers(problem: Problem, gaps: Gaps, leaf: Solution) -> Floats:
    """Hand the reduced cost of a variable that presses into its gap to the gap's row."""
    multipliers = leaf.multipliers.copy()
    x, costs = leaf.x[gaps.variables], leaf.reduced_costs[gaps.variables]
    pressing = ((x == gaps.left) & (costs < 0)) | ((x == gaps.right) & (costs > 0))
    if pressing.any():
        _, first = np.unique(gaps.variables[pressing], return_index=True)
        rows, variables = gaps.rows[pressing][first], gaps.variables[pressing][first]
        slopes = evaluation.jacobian(problem, evaluation.operands(problem, leaf.x))[rows, variables]
        multipliers[rows] = -costs[pressing][first] / slopes
    return multipliers
