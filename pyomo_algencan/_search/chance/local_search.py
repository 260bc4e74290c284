"""Local search over which rows are off.

A ladder of programs leads from the mean of the tail to its edge, each valuing a narrower window of rows around that
edge. Annealed swaps then trade rows that bind for rows that are off.
"""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from pyomo_algencan._convexity import is_convex
from pyomo_algencan._problem.arrays import Floats, Mask
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from .programs import Program, Programs
from .recognition import find_groups

# Each program of the ladder has this share of the window of the one before, and is solved at most so often.
_NARROWING, _PASSES = 0.5, 3
# A swap frees at most so many rows. It may lose this share of what freeing one gained, on average.
_MOST_FREED, _HEAT = 3, 0.3
_IDLE_SWAPS = 12
# A restart goes back to the best point with this chance, and blurs its slacks by this share of the mean miss.
_RETURN, _BLUR = 0.7, 0.6
# A dive weighs each fraction by a random number from this to 1.
_LEAST_LUCK = 0.3
# Rows whose slacks differ by less than this many units are tied.
_TIE = 1e-9
_SLICE_SECONDS = 0.01
_ROUNDING = 1e-11
_WHOLE = 1e-9


class State(NamedTuple):
    objective: float
    off: Mask
    x: Floats
    slacks: Floats
    pressures: Floats


def improvements(problem: Problem, options: Options, deadline: float) -> Iterator[Floats | None]:
    """Yield each better point that is found, and None at short intervals.

    The first climb is not interrupted by None. It gains the most, but only at its end.
    """
    if problem.cones or problem.ordered_sets:
        return
    if not (groups := [group for group in find_groups(problem) if group.plain]) or not is_convex(problem):
        return
    programs = Programs(problem, groups, options, deadline)
    if not programs.is_usable:
        return
    walk, best, pause = Walk(programs), math.inf, time.monotonic() + _SLICE_SECONDS
    for state in walk.states():
        point = None
        if state and state.objective < best and (point := programs.whole_point(state.x, state.off)) is not None:
            best = state.objective - _ROUNDING * programs.units.objective
        if point is not None or (walk.has_climbed and time.monotonic() >= pause):
            yield point
            pause = time.monotonic() + _SLICE_SECONDS
        if time.monotonic() >= deadline:
            return


# Steps yield after each solve, with the state if it is one of the hard program, and return where they end.
Steps = Generator[State | None, None, State | None]


class Walk:
    def __init__(self, programs: Programs) -> None:
        self._programs, self._hard, self._random = programs, programs.hard(), np.random.default_rng(0)
        self._rounding, self.has_climbed = _ROUNDING * programs.units.objective, False
        self._most = [
            min(int(group.capacity / group.weights.min()), len(group.weights) - 1) for group in programs.groups
        ]

    def states(self) -> Iterator[State | None]:
        programs = self._programs
        if not (state := self._solve(np.zeros(len(programs.weights), dtype=bool))):
            return
        state = (yield from self._descend(self._chosen(state.slacks, state.pressures))) or state
        prices = np.array([state.pressures[span].sum() for span in programs.spans])
        ladder, window = [], 1.0
        while window * max(self._most) >= 2:
            ladder.append((programs.soft(prices, window), 1 - window / 2))
            window *= _NARROWING
            yield None
        start = [(soft, 0.0) for soft, _ in ladder[:1]]  # with all rows on, it finds the best CVaR
        state = (yield from self._climb(state.slacks, start + ladder)) or state
        best: State | None = None
        self.has_climbed = True
        while True:
            if whole := (yield from self._dive(state)):
                state = yield from self._anneal(whole)
                best = state if best is None or state.objective < best.objective else best
            programs.free_integers()
            base = best if best and self._random.random() < _RETURN else state
            level = int(self._random.integers(max(len(ladder), 1)))
            spread = -np.mean(base.slacks[base.off]) if base.off.any() else 0
            noise = _BLUR * spread * self._random.standard_normal(len(base.slacks))
            state = (yield from self._climb(base.slacks + noise, ladder[level:])) or state

    def _climb(self, slacks: Floats, ladder: list[tuple[Program, float]]) -> Steps:
        for program, share in ladder:
            off = np.empty(0, dtype=bool)
            for _ in range(_PASSES):
                before, off = off, self._chosen(slacks, share=share)
                if np.array_equal(before, off) or not program.solve(off):
                    break
                slacks = self._programs.slacks(program.solver.point())
                yield None
        return (yield from self._descend(self._chosen(slacks)))

    def _dive(self, start: State) -> Steps:
        """Fix the other integers. A large fraction comes first, and goes to its better side."""
        programs, integers, state = self._programs, self._programs.integers, start
        for _ in range(4 * len(integers)):
            values = state.x[integers]
            fractions = np.where(np.abs(values - np.round(values)) > _WHOLE, values % 1, 0)
            if not fractions.any():
                programs.lower[integers] = programs.upper[integers] = np.round(values)
                return (yield from self._descend(state.off))
            j = integers[np.argmax(fractions * self._random.uniform(_LEAST_LUCK, 1, len(integers)))]
            boxes = (math.ceil(state.x[j]), programs.upper[j]), (programs.lower[j], math.floor(state.x[j]))
            sides = []
            for box in boxes:
                programs.lower[j], programs.upper[j] = box
                if side := (yield from self._descend(state.off)):
                    sides.append((side, box))
            if not sides:
                return None
            state, (programs.lower[j], programs.upper[j]) = min(sides, key=lambda each: each[0].objective)
        return None if len(integers) else state

    def _anneal(self, state: State) -> Generator[State | None, None, State]:
        best, idle, programs = state, 0, self._programs
        while idle < _IDLE_SWAPS:
            idle += 1
            binding = np.flatnonzero((state.pressures > 0) & ~state.off)
            if not len(binding):
                break
            count = min(len(binding), 1 + int(self._random.integers(_MOST_FREED)))
            freed = binding[np.argsort(self._random.exponential(size=len(binding)) / state.pressures[binding])[:count]]
            off = state.off.copy()
            off[freed] = True
            if not self._hard.solve(off):
                break
            gain = (state.objective - self._hard.solver.objective) / count
            slacks = programs.slacks(self._hard.solver.point())
            slacks[freed] = -np.inf
            trial = yield from self._descend(self._chosen(slacks))
            if trial and trial.objective < state.objective + _HEAT * gain * self._random.exponential():
                state = trial
                if state.objective < best.objective - self._rounding:
                    best, idle = state, 0
        return best

    def _descend(self, off: Mask) -> Steps:
        """Solve, and switch off the worst rows instead for as long as some that are off hold anyway."""
        state = self._solve(off)
        yield state
        while state and np.any(state.slacks[state.off] > 0):
            after = self._solve(self._chosen(state.slacks, state.pressures))
            yield after
            if not after or after.objective >= state.objective - self._rounding:
                break
            state = after
        return state

    def _solve(self, off: Mask) -> State | None:
        if not self._hard.solve(off):
            return None
        solver, programs = self._hard.solver, self._programs
        x = solver.point()
        return State(solver.objective, off, x, programs.slacks(x), programs.pressures(solver))

    def _chosen(self, slacks: Floats, pressures: Floats | None = None, share: float = 1) -> Mask:
        """Switch off the worst rows that fit in a share of each capacity. Among those that bind, dearest first."""
        programs, off = self._programs, np.zeros(len(slacks), dtype=bool)
        for group, span, most, size in zip(programs.groups, programs.spans, self._most, programs.sizes):
            keys = slacks[span]
            if pressures is not None and (top := pressures[span].max()) > 0:
                keys = keys - _TIE * size / top * pressures[span]
            order = np.argpartition(keys, most)[: most + 1]
            order = order[np.argsort(keys[order])]
            off[span][order[np.cumsum(group.weights[order]) <= share * group.capacity]] = True
        return off
