"""A limit on the work of a proof, counted and not timed, so that the answer is the same on every run."""

from __future__ import annotations

QUICK = 300_000  # steps, a step being a visit to one edge or entry: a few milliseconds
THOROUGH = 200_000_000  # a few seconds, and as much memory as a dense form in 10,000 variables
ROUND = 3_000  # steps that a handful of NumPy calls take, however short their arrays
PRODUCTS_PER_STEP = 400  # multiplications inside BLAS
DENSE_ENTRIES_PER_STEP = 4  # in a few passes over a dense matrix


class TooCostlyError(Exception):
    """The proof needs more work than it is allowed."""


class Effort:
    def __init__(self, steps: float) -> None:
        self.left = steps

    def spend(self, steps: float = 0, *, dense_entries: float = 0, products: float = 0) -> None:
        """Account for work before it is done."""
        self.left -= ROUND + steps + dense_entries / DENSE_ENTRIES_PER_STEP + products / PRODUCTS_PER_STEP
        if self.left < 0:
            raise TooCostlyError
