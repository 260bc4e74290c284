"""Sharing the time between the tree and the local searches."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

from pyomo_algencan._problem.arrays import Floats

from .incumbent import Incumbent

# A local search has a head start for this long, and twice as long as its gains took.
_PATIENCE = 0.05
# Later they get as large a share of the tree's time as the gap is of the objective, since a wide gap is seldom closed.
_LEAST_SHARE = 0.02
# Beyond this many seconds and so many times what their last gain took, they get at most the third share.
_FAIR_TRY, _FAIR_TRIES, _IDLE_SHARE = 1.0, 3, 0.1


class LocalSearches:
    def __init__(self, best: Incumbent, deadline: float) -> None:
        self._best, self._deadline, self._began = best, deadline, time.monotonic()
        self._searches: list[Iterator[Floats | None]] = []
        self._spent = self._spent_at_gain = 0.0

    def add(self, search: Iterator[Floats | None], *, head_start: bool = False) -> None:
        """A search yields each better point that it finds, and None at short intervals."""
        self._searches.append(search)
        most = (self._deadline - self._began) / 2  # the rest is for a bound
        while head_start and search in self._searches:
            if not self._has_time(min(_PATIENCE + 2 * self._spent_at_gain, most)):
                break
            self._step()

    def take_turn(self, bound: float) -> None:
        best, tree = self._best.objective, time.monotonic() - self._began - self._spent
        gap = (best - bound) / abs(best) if 0 < abs(best) < math.inf else math.inf
        share = min(max(gap, _LEAST_SHARE), 1)
        while self._searches and self._has_time(
            min(share * tree, _FAIR_TRY + _FAIR_TRIES * self._spent_at_gain + _IDLE_SHARE * tree)
        ):
            self._step()

    def _has_time(self, allowance: float) -> bool:
        return self._spent < allowance and time.monotonic() < self._deadline

    def _step(self) -> None:
        began, search = time.monotonic(), self._searches.pop(0)
        try:
            x = next(search)
        except StopIteration:
            return
        self._searches.append(search)
        self._spent += time.monotonic() - began
        if x is not None and self._best.offer(x):
            self._spent_at_gain = self._spent
