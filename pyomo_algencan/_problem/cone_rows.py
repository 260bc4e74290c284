"""The rows of all cones at once."""

from __future__ import annotations

import numpy as np

from .arrays import Floats


class ConeRows:
    """A cone's first row is its *head*, and the others are its *tails*. `owners` are the cones of the tails."""

    def __init__(self, cones: tuple[range, ...]) -> None:
        self.heads = np.array([cone.start for cone in cones], dtype=np.intp)
        counts = np.array([len(cone) - 1 for cone in cones], dtype=np.intp)
        self.owners = np.repeat(np.arange(len(cones)), counts)
        self.tails = np.arange(len(self.owners)) + (self.heads + 1 + counts - np.cumsum(counts))[self.owners]
        self.rows = np.append(self.heads, self.tails)

    def tail_sums(self, values: Floats) -> Floats:
        """Like the methods below, this takes a value for each row of the problem."""
        return np.bincount(self.owners, values[self.tails], len(self.heads)).astype(float)

    def tail_norms(self, values: Floats) -> Floats:
        return np.sqrt(self.tail_sums(values * values))

    def level(self, values: Floats) -> None:
        """Give all rows of a cone the largest of their values."""
        np.maximum.at(values, self.heads[self.owners], values[self.tails])
        values[self.tails] = values[self.heads[self.owners]]


NO_CONES = ConeRows(())
