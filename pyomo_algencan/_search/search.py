"""One search: the tree over a presolved problem, in turns with local searches."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cython_core.search.relaxation import Relaxation
from cython_core.search.tree import Tree
from cython_core.support.outcome import Outcome
from pyomo_algencan._continuous.plan import fitted_units, no_units
from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import OrderedSet, Problem

from .disjunctions import ON, Choices
from .forbidden_intervals import Gaps
from .implied import discrete_part, with_count_rows
from .incumbent import Incumbent
from .indicators import Switches, take_switches
from .linear import linear_relaxation
from .local_searches import LocalSearches
from .relaxation import EngineRelaxation, Point, Work
from .whole import Solve, WholeRelaxation

_SECONDS_BETWEEN_REPORTS = 1.0
_TURN_SECONDS = 0.05
# Unless its gap is wide, a shorter search would not repay the set-up of a local search, or of a tighter relaxation.
_FEW_NODES, _MANY_NODES, _WIDE_GAP = 50, 300, 0.1
# Up to this many rows, the simplex method on a limit's own shortfalls beats the engine on nested rows.
_FEW_ROWS = 3000
# Beyond this many entries of dense blocks, the engine's working set beats its pivots.
_FEW_ENTRIES = 2_500_000


class Search:
    _switches: Switches | None

    def __init__(
        self,
        problem: Problem,
        gaps: Gaps,
        best: Incumbent,
        options: Options,
        deadline: float,
        solve: Solve,
        *,
        careful: bool,
    ) -> None:
        """`problem` has no constant, and is without the rows of its gaps. A `careful` search has every node judged."""
        self._best, self._options, self.work = best, options, Work()
        self._cutoff = best.cutoff  # the problem may lack the points from here up
        members = np.concatenate([gaps.variables, *(each.variables for each in problem.ordered_sets)])
        is_empty = np.any(problem.lower > problem.upper)
        relaxed, self._switches = (None if is_empty else take_switches(problem, members)) or (problem, None)
        choices = _merged(gaps, self._switches)
        integers = np.flatnonzero(False if relaxed.integer is None else relaxed.integer)
        protected = np.concatenate([members, integers, choices.variables])
        relaxed = replace(relaxed, protected=protected, integer=None, ordered_sets=())
        self.n_decisions = len(integers) + len(choices.variables) + len(problem.ordered_sets)
        self.tree: Tree | None = None
        self._earlier_nodes, self._earlier_bound = 0, -math.inf
        if np.any(relaxed.lower > relaxed.upper) or np.any(relaxed.row_lower > relaxed.row_upper):
            return

        self.presolved = presolved = presolve(
            relaxed, options, may_relax=False, may_nest=bool(relaxed.nonlinear) or relaxed.n_rows > _FEW_ROWS
        )
        kept = presolved.compaction.variables
        choices = replace(choices, variables=np.searchsorted(kept, choices.variables))
        counted = with_count_rows(presolved.problem, choices)
        limits = presolved.limits.with_hard_rows(counted.n_rows - presolved.problem.n_rows)
        self.units, x = fitted_units(counted, limits, options)
        units, convex = self.units if options.scaling else no_units(counted), is_convex(relaxed)
        self._whole = WholeRelaxation(relaxed, kept, solve, self.work, convex=convex)
        self._relaxations: list[Relaxation] = [self._whole]
        if convex and not careful:
            multipliers = np.empty(0) if counted.multipliers is None else counted.multipliers
            rows: Indices = np.flatnonzero(multipliers)
            start = Point(x, rows, multipliers[rows])
            self._relaxations.insert(0, EngineRelaxation(counted, limits, units, options, deadline, start, self.work))
            suits = has_few_entries(counted) and options.inner_solver == Options.inner_solver
            if suits and (simplex := linear_relaxation(counted, limits, units, deadline)):
                self._relaxations.insert(0, simplex)
        sets = tuple(OrderedSet(np.searchsorted(kept, each), level) for each, level in problem.ordered_sets)
        discrete = discrete_part(
            presolved.problem, presolved.limits, units.variables, np.searchsorted(kept, integers), choices, sets
        )
        self.tree = Tree(discrete, self._relaxations, self._accept, deadline - time.monotonic())
        self.tree.cutoff = best.cutoff
        decided = np.append(protected, self._switches.binaries if self._switches else protected)
        if np.isfinite(problem.start[decided]).all() and problem.start[decided].any():
            self.tree.offer(problem.start[kept])

    def after(self, earlier: Search) -> Search:
        """Take over what another search of the same problem has done."""
        self._earlier_nodes, self._earlier_bound = earlier.nodes, earlier.bound
        self.work.add(earlier.work.iterations, earlier.work.steps, earlier.work.factorisations)
        return self

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + (self.tree.nodes if self.tree else 0)

    @property
    def bound(self) -> float:
        if self.tree is None:
            return self._best.raised(self._cutoff)
        return (
            self._best.raised(min(max(self.tree.bound, self._earlier_bound), self._cutoff))
            if self._whole.is_rigorous
            else -math.inf
        )

    def run(self, others: LocalSearches, report: Callable[[Search], None] | None, *, pause: bool) -> Outcome | None:
        """With `pause`, return None once there is a solution and the tree has grown large."""
        best, options = self._best, self._options
        if self.tree is None:
            return Outcome.INFEASIBLE if best.x is None else Outcome.CONVERGED
        next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        try:
            limit = options.node_limit - self._earlier_nodes
            while (outcome := self.tree.run(_TURN_SECONDS, limit, not options.global_search)) is None:
                if self.nodes >= _FEW_NODES or best.objective - self.tree.bound > _WIDE_GAP * abs(best.objective):
                    others.take_turn(self.tree.bound)
                self.tree.cutoff = best.cutoff
                if pause and best.x is not None and _MANY_NODES <= self.nodes < limit:
                    return None
                if report and time.monotonic() >= next_report:
                    next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                    report(self)
        except KeyboardInterrupt:
            outcome = Outcome.INTERRUPTED
        self.work.add(0, *np.sum([(each.steps, each.factorisations) for each in self._relaxations], axis=0).tolist())
        if outcome is Outcome.INFEASIBLE and not self._whole.is_rigorous:
            return Outcome.LOCALLY_INFEASIBLE
        return outcome

    def relaxed_point(self) -> Floats:
        """For a search without a solution: that of the root, or any point."""
        assert self.tree is not None
        problem = self.presolved.problem
        x = np.clip(0, problem.lower, problem.upper) if self.tree.root is None else self.tree.root
        return self.presolved.postsolve(x, np.zeros(problem.n_rows))[0][: self.presolved.original.n_variables]

    def _accept(self, solver: Relaxation, unknowns: Floats, objective: float) -> float:
        if not objective < self._best.objective:
            return self._best.cutoff
        presolved, switches = self.presolved, self._switches
        x, sides = np.split(unknowns, [solver.n])
        if solver is self._whole and self._whole.solution and objective > -math.inf:
            x, multipliers = self._whole.solution.x.copy(), self._whole.solution.multipliers
        else:
            multipliers = np.zeros(presolved.problem.n_rows) if solver is self._whole else solver.multipliers()
            x, multipliers = presolved.postsolve(x, multipliers[: presolved.problem.n_rows])
        if switches:
            x[switches.binaries] = (sides[: len(switches.binaries)] == ON) != switches.inverted
        self._best.take(x[: presolved.original.n_variables], objective, multipliers)
        return self._best.cutoff


def has_few_entries(problem: Problem) -> bool:
    return sum(block.matrix.size for block in problem.dense) <= _FEW_ENTRIES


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
