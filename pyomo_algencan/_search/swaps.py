"""Local search over the binaries that switch variables: add one, drop one, or swap two."""

from __future__ import annotations

import itertools
import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyomo_algencan._convexity import is_convex
from pyomo_algencan._presolve import presolve
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.options import Options
from pyomo_algencan._problem.problem import Problem

from .links import Links
from .move_estimates import MoveEstimates
from .restricted import Optimum, Restricted

_SLICE = 0.005  # seconds
_MOST_VARIABLES = 3000  # after presolve, for the dense arrays
_MOST_BINDING = 500
_FEW_ROWS = 3000  # more may be nested, although that hides their kinks from the estimates
_ROUNDING = 1e-9
_TRIES = 4  # moves that are solved for, at most, before the best of them is taken
_TENURE = 2, 8  # steps for which a binary that has changed stays
_PATIENCE = 30  # steps without a gain after which a walk ends
_KICK = 2, 6
_DIVE_EVERY = 5
_PAIRED_COUNTS = 4


class _State(NamedTuple):
    value: float
    y: Floats
    box: tuple[Floats, Floats]
    optimum: Optimum


def improvements(problem: Problem, options: Options, deadline: float) -> Iterator[Floats | None]:
    """Yield each point that is better than all before it, and None after each slice of time without one."""
    if not problem.quadratic_program or (links := Links.find(problem)) is None:
        return
    least, most = np.ceil(problem.lower[links.binaries]), np.floor(problem.upper[links.binaries])
    lower, upper = links.box(least, most)
    if (least > most).any() or (lower > upper).any() or not is_convex(links.rest):
        return
    rest = replace(links.rest, lower=lower, upper=upper, protected=np.unique(links.variables), multipliers=None)
    presolved = presolve(rest, options, may_relax=False, may_nest=rest.n_rows > _FEW_ROWS)
    inner, kept = presolved.problem, presolved.compaction.variables
    equations = (inner.row_lower == inner.row_upper) & np.isinf(presolved.limits.high - presolved.limits.low)
    if inner.n_variables > _MOST_VARIABLES or equations.sum() > _MOST_BINDING:
        return
    small = replace(links, variables=np.searchsorted(kept, links.variables), rest=inner)
    restricted = Restricted(inner, presolved.limits, options, deadline)
    best, pause = np.inf, time.monotonic() + _SLICE
    for state in _Search(small, restricted, problem.cost[links.binaries], least, most).run():
        if state and state.value + _ROUNDING * abs(state.value) < best:
            best = state.value
            x = presolved.postsolve(state.optimum.x, state.optimum.multipliers)[0][: problem.n_variables]
            x[links.binaries] = state.y
            yield x
        elif time.monotonic() >= min(pause, deadline):
            yield None
        else:
            continue
        if time.monotonic() >= deadline:
            return
        pause = time.monotonic() + _SLICE


class _Search:
    """Tabu search, from dives and from the best state shaken. Its generators yield after each solve."""

    def __init__(self, links: Links, restricted: Restricted, costs: Floats, least: Floats, most: Floats) -> None:
        self._links, self._restricted, self._costs, self._least, self._most = links, restricted, costs, least, most
        self._estimates, self._random = MoveEstimates(restricted), np.random.default_rng(0)
        self._values: dict[bytes, float] = {}  # of the states solved for, or a bound
        self._columns = links.counts.tocsc()
        # The longest counts are checked for all pairs of changes at once.
        order = np.argsort(-np.diff(links.counts.indptr), kind="stable")
        self._long, self._long_counts = order[:_PAIRED_COUNTS], links.counts[order[:_PAIRED_COUNTS]].toarray()
        self._short = links.counts[order[_PAIRED_COUNTS:]].tocoo(), order[_PAIRED_COUNTS:]

    def run(self) -> Iterator[_State | None]:
        root = self._restricted.solve(*self._links.box(self._least, self._most), self._restricted.start)
        yield None
        best = None
        for turn in itertools.count() if root else ():
            assert root is not None
            if best is None or turn % _DIVE_EVERY == 0:
                state = yield from self._dive(root, noise=min(turn, 1))
            else:
                state = yield from self._shake(best)
            yield state
            if state:
                state = yield from self._walk(state)
                best = state if best is None or state.value < best.value else best

    def _dive(self, optimum: Optimum, noise: float) -> Generator[None, None, _State | None]:
        """Turn on what the optimum uses, and then the smallest off, half of the excess at a time."""
        links, arms, count = self._links, self._links.arms, len(self._costs)
        scales, ends = self._restricted.units.variables[arms.variables], np.array([links.confined(v) for v in (0, 1)])
        widths = np.minimum((ends[:, 1] - ends[:, 0]) / scales, 1 / _ROUNDING)
        off = (np.bincount(arms.binaries, widths[1] - widths[0], count) < 0).astype(int)
        least, most, luck = self._least.copy(), self._most.copy(), self._random.lognormal(0, noise, count)
        while True:
            x = optimum.x[arms.variables]
            away = np.maximum(0, np.maximum(ends[:, 0] - x, x - ends[:, 1])) / scales
            away = np.array([np.bincount(arms.binaries, part, count) for part in away])
            need, misfit = away[off, np.arange(count)], away[1 - off, np.arange(count)]
            y = np.clip(np.where(need > _ROUNDING, 1 - off, off), least, most)
            order = np.argsort(need * luck + _ROUNDING * self._random.random(count))
            order = order[(least < most)[order]]
            changes = self._helpful(
                y, order[(abs(links.counts).T @ self._excess(links.counts @ y))[order] > 0], gain=True
            )
            if not len(changes):
                changes = self._helpful(y, order[((y != off) & (misfit > need))[order]], gain=False)
            if not len(changes):
                if state := self._solve(y, optimum):
                    return state
                changes = self._helpful(y, order[((y != off) & (misfit > 0))[order]], gain=False)
            if not len(changes):
                return None
            changes = changes[: (len(changes) + 1) // 2]
            least[changes] = most[changes] = 1 - y[changes]
            found = self._restricted.solve(*links.box(least, most), optimum)
            yield None
            if found is None:
                return None
            optimum = found

    def _helpful(self, y: Floats, order: Indices, *, gain: bool) -> Indices:
        """Change these binaries in turn if that does the counts no harm, or for `gain` some good, and list them."""
        counted, columns, changes = self._links.counts @ y, self._columns, []
        excess = self._excess(counted)
        for k in order:
            entries = slice(columns.indptr[k], columns.indptr[k + 1])
            rows = columns.indices[entries]
            after = counted[rows] + (1 - 2 * y[k]) * columns.data[entries]
            left = self._excess(after, rows)
            if left.sum() < excess[rows].sum() or not (gain or left.any()):
                counted[rows], excess[rows] = after, left
                changes.append(k)
                if gain and not excess.any():
                    break
        return np.array(changes, dtype=np.intp)

    def _excess(self, counted: Floats, rows: Indices | slice = slice(None)) -> Floats:
        return np.maximum(
            np.maximum(self._links.least[rows] - counted, counted - self._links.most[rows]) - _ROUNDING, 0
        )

    def _solve(self, y: Floats, start: Optimum, cutoff: float = np.inf) -> _State | None:
        if self._excess(self._links.counts @ y).any():
            return None
        box, fees = self._links.box(y, y), float(self._costs @ y)
        optimum = self._restricted.solve(*box, start, cutoff - fees)
        return optimum and _State(optimum.objective + fees, y, box, optimum)

    def _shake(self, state: _State) -> Generator[None, None, _State]:
        for _ in range(self._random.integers(*_KICK)):
            table, first, second = self._moves(state)
            if len(allowed := np.argwhere(table < np.inf)):
                i, j = allowed[self._random.integers(len(allowed))]
                state = self._solve(_changed(state.y, [first[i], second[j]]), state.optimum) or state
            yield None
        return state

    def _walk(self, state: _State) -> Generator[_State | None, None, _State]:
        """Take the best move that leads somewhere new, also uphill, and return the best state on the way."""
        best, idle, stays = state, 0, np.zeros(len(self._costs) + 1)
        for step in itertools.count():
            table, first, second = self._moves(state)
            barred: Mask = (stays[first, None] > step) | (stays[second] > step)
            table[barred & (table >= best.value - state.value)] = np.inf
            chosen, pair, tries = None, [-1, -1], 0
            for _ in range(10 * _TRIES):
                i, j = divmod(int(table.argmin()), table.shape[1])
                cutoff = chosen.value if chosen else np.inf
                if tries == _TRIES or state.value + table[i, j] >= cutoff or cutoff < state.value:
                    break
                table[i, j], y = np.inf, _changed(state.y, [first[i], second[j]])
                if (key := np.packbits(y > 0).tobytes()) in self._values:
                    continue
                found, tries = self._solve(y, state.optimum, cutoff), tries + 1
                self._values[key] = found.value if found else cutoff
                if found and found.value < cutoff:
                    chosen, pair = found, [first[i], second[j]]
                yield found
            if chosen is None or idle == _PATIENCE:
                break
            state, idle = chosen, idle + 1
            stays[pair], stays[-1] = step + self._random.integers(*_TENURE, size=2), 0
            if state.value < best.value:
                best, idle = state, 0
        return best

    def _moves(self, state: _State) -> tuple[Floats, Indices, Indices]:
        """Estimate the change for each pair of a binary that confines and one that frees. The binary -1 is none."""
        links, arms, y, (lower, upper) = self._links, self._links.arms, state.y, state.box
        steps, counted, (short, short_rows) = 1 - 2 * y, links.counts @ y, self._short
        is_open = self._least < self._most
        if short.nnz:
            rows = short_rows[short.row]
            is_open[short.col[self._excess(counted[rows] + steps[short.col] * short.data, rows) > 0]] = False
        (floors, ceilings), x = links.flipped(y), state.optimum.x[arms.variables]
        is_open[arms.binaries[floors > ceilings]] = False
        targets, is_fixed = np.clip(x, floors, ceilings), (lower == upper)[arms.variables]
        into = np.flatnonzero(is_fixed & is_open[arms.binaries])
        # Of the variables that one binary confines, the one that has farthest to go stands for all.
        out = np.flatnonzero(~is_fixed & is_open[arms.binaries])
        if len(arms.binaries) > len(y):
            way = np.abs(targets - x)[out] / self._restricted.units.variables[arms.variables[out]]
            out = out[np.argsort(-way)]
            out = out[np.unique(arms.binaries[out], return_index=True)[1]]
        leaving, entering = (arms.variables[out], targets[out]), (arms.variables[into], floors[into], ceilings[into])
        table = self._estimates.table(state.optimum, state.box, leaving, entering)
        first, second = np.append(arms.binaries[out], -1), np.append(arms.binaries[into], -1)

        changes = np.zeros((len(self._long) + 1, len(y) + 1))
        changes[0, :-1], changes[1:, :-1] = steps * self._costs, steps * self._long_counts
        table += changes[0, first, None] + changes[0, second]
        for row, change in zip(self._long, changes[1:]):
            after = counted[row] + change[first, None] + change[second]
            table[(after < links.least[row] - _ROUNDING) | (after > links.most[row] + _ROUNDING)] = np.inf
        table[np.isnan(table) | (first[:, None] == second)] = np.inf
        return table, first, second


def _changed(y: Floats, binaries: list[int]) -> Floats:
    y = y.copy()
    for k in binaries:
        if k >= 0:
            y[k] = 1 - y[k]
    return y
