"""A limit on the work of a proof, counted and not timed, so that the answer is the same on every run."""

from __future__ import annotations

QUICK = 300_000  # steps, a step being a visit to one edge or entry: a few milliseconds
STEPS_PER_EDGE = 30  # that a quick proof may add for each edge of the tape, about the cost of reading it from Pyomo
STEPS_PER_DENSE_ENTRY = 4  # and for each entry of a dense block, enough to factorise one of several thousand columns
SHARE_OF_SOLVE = 0.25  # and of the solve's own passes over both
THOROUGH = 200_000_000  # a few seconds, and as much memory as a dense form in 10,000 variables
ROUND = 3_000  # steps that a handful of NumPy calls take, however short their arrays
PRODUCTS_PER_STEP = 400  # multiplications inside BLAS
SPARSE_OPERATIONS_PER_STEP = 25  # inside QDLDL
DENSE_ENTRIES_PER_STEP = 4  # in a few passes over a dense matrix


class TooCostlyError(Exception):
    """The proof needs more work than it is allowed."""


def quick_allowance(edges: int, dense_entries: int, passes: int) -> float:
    """The steps of a proof that follows a solve, which read the problem and then made `passes` over it."""
    reading = STEPS_PER_EDGE * edges + STEPS_PER_DENSE_ENTRY * dense_entries
    solving = passes * (edges + dense_entries / DENSE_ENTRIES_PER_STEP)
    return min(QUICK + reading + SHARE_OF_SOLVE * solving, THOROUGH)


class Effort:
    def __init__(self, steps: float) -> None:
        self.left = steps

    def spend(self, steps: float = 0, *, dense_entries: float = 0, products: float = 0) -> None:
        """Account for work before it is done."""
        self.left -= ROUND + steps + dense_entries / DENSE_ENTRIES_PER_STEP + products / PRODUCTS_PER_STEP
        if self.left < 0:
            raise TooCostlyError
