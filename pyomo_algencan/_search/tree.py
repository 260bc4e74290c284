"""The branch and bound itself."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cython_core.support.outcome import Outcome
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._problem.options import Options
from pyomo_algencan._verdict import wanted_gap

from .disjunctions import OFF, ON, OPEN, ROUNDING, Budget, Choices, States, propagate
from .relaxation import Answer, Point, Relaxation

_SECONDS_BETWEEN_REPORTS = 1.0
# The last solve may move the best objective a little, for which the rest of the gap leaves room.
_GAP_SHARE = 0.9


@dataclass(frozen=True)
class Node:
    bound: float
    states: States
    start: Point
    answer: Answer | None = None  # the parent's, if that still fits


@dataclass(frozen=True)
class Incumbent:
    objective: float
    states: States  # with none open
    point: Point


class Stop(Exception):
    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome


class Tree:
    """Best bound first, after a dive to a first solution."""

    def __init__(
        self,
        relaxation: Relaxation,
        choices: Choices,
        budgets: list[Budget],
        box: tuple[Floats, Floats],
        options: Options,
        deadline: float,
        constant: float,
    ) -> None:
        """The objective's `constant` is left out of the relaxation, and of all values here."""
        self._relaxation, self._choices, self._budgets, self._box = relaxation, choices, budgets, box
        self._options, self._deadline, self._constant = options, deadline, constant
        self._open: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self._closed_bound = math.inf  # the least bound of all that is no longer searched
        self._current_bound = -math.inf
        self._unresolved = math.inf  # the least bound of the nodes that could be neither solved nor split
        self.incumbent: Incumbent | None = None
        self.root: Point | None = None
        self.nodes = 0

    @property
    def bound(self) -> float:
        waiting = self._open[0][0] if self._open else math.inf
        best = self.incumbent.objective if self.incumbent else math.inf
        return min(self._closed_bound, self._unresolved, self._current_bound, waiting, best)

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this cannot hold a solution that is better by more than the gap allowed."""
        if self.incumbent is None:
            return math.inf
        best = self.incumbent.objective
        return best - _GAP_SHARE * wanted_gap(best, self._constant, self._options)

    def run(self, start: Point, report: Callable[[Tree], None] | None) -> Outcome:
        node: Node | None = Node(-math.inf, np.full(len(self._choices.variables), OPEN, dtype=np.int8), start)
        next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
        try:
            while node:
                self._current_bound = node.bound
                if time.monotonic() >= self._deadline:
                    return Outcome.TIME_LIMIT
                if self.nodes >= self._options.node_limit and node.bound < self.cutoff:
                    return Outcome.ITERATION_LIMIT
                if self.incumbent and not self._options.global_search:
                    return Outcome.CONVERGED
                if report and time.monotonic() >= next_report:
                    next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
                    report(self)
                node = self._visit(node) or (heapq.heappop(self._open)[2] if self._open else None)
        except KeyboardInterrupt:
            return Outcome.INTERRUPTED
        except Stop as stop:
            return stop.outcome
        self._current_bound = math.inf
        if self.bound < self.cutoff and self._unresolved < math.inf:
            return Outcome.STALLED
        return Outcome.CONVERGED if self.incumbent else Outcome.INFEASIBLE

    def _visit(self, node: Node) -> Node | None:
        """Close a node or split it; return a child that should come next."""
        if node.bound >= self.cutoff:
            self._close(node.bound)
            return None
        states = node.states
        if (box := propagate(self._choices, self._budgets, states, *self._box)) is None:
            return None
        answer = node.answer
        if answer is None or (answer.point.x < box[0]).any() or (answer.point.x > box[1]).any():
            self.nodes += 1
            answer = self._solve(box, node.start, exact=self.root is None)
            if answer.bound < self.cutoff and self._decide_by_slopes(states, box, answer):
                return Node(max(node.bound, answer.bound), states, answer.point, answer)
        bound = max(node.bound, answer.bound)
        if bound < self.cutoff and self._violated_choice(states, answer) is None:
            answer = self._solve(box, answer.point, exact=True)
            bound = max(bound, answer.bound)
        if bound >= self.cutoff:
            self._close(bound)
            return None

        choice = self._violated_choice(states, answer)
        if choice is None:
            completed = self._choices.completed(states, answer.point.x)
            converged = answer.outcome is Outcome.CONVERGED
            if converged and (self.incumbent is None or answer.objective < self.incumbent.objective):
                self.incumbent = Incumbent(answer.objective, completed, answer.point)
            resolution = self._options.optimality_tolerance * min(abs(bound), self._relaxation.units.objective)
            if not (converged and bound >= self.cutoff - resolution) and self._relaxation.revise(answer):
                return Node(bound, states, node.start if answer.outcome is Outcome.UNBOUNDED else answer.point)
            if answer.outcome is Outcome.UNBOUNDED:
                self.incumbent = Incumbent(-math.inf, completed, node.start)
                raise Stop(Outcome.UNBOUNDED)
            if converged:
                self._close(bound)
                return None
            # The solve failed. Smaller boxes may do better; if there are none, its bound stands against the proof.
            if not (states == OPEN).any():
                self._unresolved = min(self._unresolved, bound)
                return None
            choice = int((states == OPEN).argmax())
        return self._split(states, choice, bound, answer)

    def _close(self, bound: float) -> None:
        self._closed_bound = min(self._closed_bound, bound)

    def _solve(self, box: tuple[Floats, Floats], start: Point, *, exact: bool) -> Answer:
        answer = self._relaxation.solve(*box, start, self.cutoff, exact=exact)
        if answer.outcome in (Outcome.TIME_LIMIT, Outcome.INTERRUPTED):
            raise Stop(answer.outcome)
        if self.root is None:
            self.root, self._current_bound = answer.point, answer.bound
            if answer.outcome is Outcome.CONVERGED:
                self._relaxation.focus(answer.point)
        return answer

    def _decide_by_slopes(self, states: States, box: tuple[Floats, Floats], answer: Answer) -> bool:
        """Rule out each side of a choice that would by itself lift the bound to the cutoff; say if there was one."""
        decided = False
        choices, slopes = self._choices, answer.slopes[self._choices.variables]
        way = np.where(
            slopes > 0, choices.floors - box[0][choices.variables], box[1][choices.variables] - choices.ceilings
        )
        bounds = answer.bound + np.abs(slopes) * np.where(np.isfinite(way), way, 0)
        for side in ON, OFF:
            barred = (states == OPEN) & (bounds[side] >= self.cutoff)
            if barred.any():
                states[barred] = ON + OFF - side
                self._close(bounds[side][barred].min())
                decided = True
        return decided

    def _violated_choice(self, states: States, answer: Answer) -> int | None:
        """The open choice to split on, or None if the point meets all choices and counts."""
        choices, is_open = self._choices, states == OPEN
        distances = choices.distances(answer.point.x)
        wanted = is_open & (distances[OFF] > 0)
        counted = choices.weights @ (wanted | (states == ON))
        # With too many on, the largest is taken: turning it off costs most, and turning it on uses up the count.
        crowded = wanted & choices.weights[counted > choices.most + ROUNDING].any(axis=0)
        scale = self._relaxation.units.variables[choices.variables]
        if crowded.any():
            return int(np.where(crowded, distances[OFF] / scale, -1).argmax())
        between = np.where(is_open, np.minimum(distances[OFF], distances[ON]), 0) / scale
        if between.any():
            return int(between.argmax())
        lacking = is_open & ~wanted & choices.weights[counted < choices.least - ROUNDING].any(axis=0)
        if lacking.any():
            cost = np.abs(answer.slopes[choices.variables]) * distances[ON]
            return int(np.flatnonzero(lacking)[np.nan_to_num(cost[lacking]).argmin()])
        return None

    def _split(self, states: States, choice: int, bound: float, answer: Answer) -> Node | None:
        distances = self._choices.distances(answer.point.x)[:, choice]
        near = ON if distances[ON] <= distances[OFF] else OFF
        children = []
        for side in near, ON + OFF - near:
            child = states.copy()
            child[choice] = side
            children.append(Node(bound, child, answer.point, answer if distances[side] == 0 else None))
        follow = self.incumbent is None or bool(distances[near] == 0)
        for child_node in children[follow:]:
            heapq.heappush(self._open, (bound, -next(self._order), child_node))
        return children[0] if follow else None
