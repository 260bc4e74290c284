"""The limits that presolve puts on the rows' multipliers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices


@dataclass(frozen=True)
class Nesting:
    """The limits of row i widen by its rates times the size of the multiplier of row `head[i]`, unless that is -1."""

    head: Indices
    low_rate: Floats
    high_rate: Floats


@dataclass(frozen=True)
class Limits:
    """A row with a finite limit is elastic: past its bound, it costs that much per unit."""

    low: Floats
    high: Floats
    nesting: Nesting | None = None

    def take(self, rows: Indices) -> Limits:
        """The limits of some rows, in any order, which include the heads of any members among them."""
        nesting = self.nesting
        if nesting:
            place = np.full(len(self.low) + 1, -1)  # the last is that of no head
            place[rows] = np.arange(len(rows))
            nesting = Nesting(place[nesting.head[rows]], nesting.low_rate[rows], nesting.high_rate[rows])
        return Limits(self.low[rows], self.high[rows], nesting)

    def with_hard_rows(self, count: int) -> Limits:
        nesting, room = self.nesting, (0, count)
        if nesting:
            head = np.pad(nesting.head, room, constant_values=-1)
            nesting = Nesting(head, np.pad(nesting.low_rate, room), np.pad(nesting.high_rate, room))
        low, high = np.pad(self.low, room, constant_values=-np.inf), np.pad(self.high, room, constant_values=np.inf)
        return Limits(low, high, nesting)
