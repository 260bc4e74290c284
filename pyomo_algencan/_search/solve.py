"""From a problem with discrete parts to its solution: recognition, the search, and a last solve with all decided."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.referee import original_units
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve.unrolling import Unrolling
from pyomo_algencan._problem import evaluation
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem
from pyomo_algencan._problem.solution import Solution, Status, UndefinedStartError
from pyomo_algencan._scaling import operand_units, own_units
from pyomo_algencan._verdict import Candidate, judge_search

from . import chance, swaps
from .forbidden_intervals import Gaps, take_gaps
from .incumbent import Incumbent
from .leaf import held_at, with_gap_multipliers
from .local_searches import LocalSearches
from .perspective import with_perspective
from .probing import probed
from .search import Search, has_few_entries
from .strengthening import strengthened
from .whole import Solve

_NO_GAPS = Gaps(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0), np.empty(0))


def solve_discrete(
    problem: Problem, options: Options, deadline: float, log: Callable[[str], None] | None, sign: float, solve: Solve
) -> Solution | None:
    """Return None for a continuous problem that is to be solved locally. `solve` is for continuous problems."""
    declared = bool(problem.ordered_sets) or (problem.integer is not None and bool(problem.integer.any()))
    if not (declared or (options.global_search and problem.curved.any())):
        return None
    base, gaps = take_gaps(problem) or (problem, _NO_GAPS)
    if not declared and (gaps is _NO_GAPS or not is_convex(base)):
        return None
    if declared and (unrolling := Unrolling.find(base)):
        base = unrolling.reduced
    task = _Task(problem, replace(base, constant=0.0), gaps, options, deadline, log, sign, solve)
    solution, outcome = task.run(careful=False)
    # The quick solvers' tolerances can let a point pass that the verdict does not.
    if outcome in (Outcome.CONVERGED, Outcome.UNBOUNDED) and solution.status is Status.STALLED:
        second = task.run(careful=True)[0]
        return (second if second.feasible or not solution.feasible else solution).with_work_of(solution)
    return solution


@dataclass(frozen=True)
class _Task:
    problem: Problem
    base: Problem  # the same without its constant and the rows of its gaps
    gaps: Gaps
    options: Options
    deadline: float
    log: Callable[[str], None] | None
    sign: float
    solve: Solve

    def run(self, *, careful: bool) -> tuple[Solution, Outcome]:
        base, options, deadline = self.base, self.options, self.deadline
        best = Incumbent(base, self.problem.constant, options)
        others = LocalSearches(best, deadline)
        if options.global_search and not careful:
            others.add(chance.improvements(base, options, deadline), head_start=True)
            if has_few_entries(base):  # or its first solve would outlast most trees
                others.add(swaps.improvements(base, options, deadline))
        tight = probed(strengthened(chance.tightened(base, best.cutoff), best.cutoff))
        try:
            search = Search(tight, self.gaps, best, options, deadline, self.solve, careful=careful)
        except UndefinedStartError:  # the box of an infeasible problem may have shrunk out of a function's domain
            tight, search = base, Search(base, self.gaps, best, options, deadline, self.solve, careful=careful)

        def report(search: Search) -> None:
            assert self.log is not None
            objective, bound = self.problem.constant + best.objective, self.problem.constant + search.bound
            gap = (objective - bound) / abs(objective) if 0 < abs(objective) < math.inf else math.inf
            nodes, objective, bound = search.nodes, self.sign * objective, self.sign * bound
            self.log(f"Search: {nodes:,} nodes, best {objective:.8g}, bound {bound:.8g}, gap {gap:.3%}")

        if self.log:
            self.log(f"Branch and bound over {search.n_decisions:,} choices")
        outcome = search.run(others, report if self.log else None, pause=bool(tight.nonlinear) and not careful)
        while outcome is None:
            if (tighter := with_perspective(tight, best.cutoff, options, deadline)) is not tight:
                search = Search(tighter, self.gaps, best, options, deadline, self.solve, careful=False).after(search)
            outcome = search.run(others, report if self.log else None, pause=False)
        if self.log:
            report(search)
        return replace(
            self._judged(search, best, outcome),
            nodes=max(1, search.nodes),
            outer_iterations=search.work.iterations,
            inner_iterations=search.work.steps,
            factorizations=search.work.factorisations,
        ), outcome

    def _judged(self, search: Search, best: Incumbent, outcome: Outcome) -> Solution:
        problem, leaf, multipliers = self.problem, None, np.zeros(self.problem.n_rows)
        if best.x is None:
            x = search.relaxed_point() if search.tree else np.clip(0, problem.lower, problem.upper)
            x = x if problem.integer is None else np.where(problem.integer, np.rint(x) + 0.0, x)
        elif outcome is Outcome.UNBOUNDED:
            x = best.x
        else:
            warm = None if best.multipliers is None else best.multipliers[: problem.n_rows]
            leaf = self.solve(held_at(self.base, self.gaps, best.x, warm))
            x = leaf.x if leaf.status in (Status.OPTIMAL, Status.UNBOUNDED) else best.x
            multipliers = with_gap_multipliers(problem, self.gaps, leaf)
            if leaf.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
                outcome = Outcome[leaf.status.name]
        if search.tree:
            units = original_units(problem, search.presolved, search.units)
        else:
            units = own_units(problem, operand_units(problem, np.where(x != 0, np.abs(x), 1)))
        candidate = Candidate(problem, evaluation.operands(problem, x), multipliers, units, self.options)
        return judge_search(candidate, outcome, search.bound, leaf)
