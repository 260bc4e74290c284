"""How a solve can end."""

from __future__ import annotations

import enum
from dataclasses import dataclass, replace

import numpy as np

from pyomo_algencan._stored import stored

from .arrays import Floats


class UndefinedStartError(ValueError):
    """A function or its gradient has no finite value at the start, nor at any nearby point that was tried."""

    def __init__(self, row: int) -> None:
        super().__init__(f"{'the objective' if row < 0 else f'row {row}'} is undefined at the starting point")
        self.row = row  # -1 is the objective


@stored
class Status(enum.Enum):
    OPTIMAL = enum.auto()
    INFEASIBLE = enum.auto()
    LOCALLY_INFEASIBLE = enum.auto()  # nonlinear rows are violated where no small step lessens the violation
    UNBOUNDED = enum.auto()
    ITERATION_LIMIT = enum.auto()
    TIME_LIMIT = enum.auto()
    INTERRUPTED = enum.auto()
    STALLED = enum.auto()  # no step makes progress, and the tolerances are not met

    @property
    def is_claim(self) -> bool:
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE, Status.UNBOUNDED)


@stored
@dataclass(frozen=True)
class Solution:
    """The best point found, which is finite and within its bounds unless they cross.

    The reduced costs are ∇f + Jᵀ·multipliers, so a multiplier is positive on a row at its upper bound.
    """

    status: Status
    x: Floats
    multipliers: Floats
    reduced_costs: Floats
    objective: float
    violation: float  # the largest violation of a row, in the model's units
    feasible: bool  # whether every row holds within the tolerance
    outer_iterations: int = 0
    inner_iterations: int = 0
    bound: float = -np.inf  # no feasible point has a lower objective
    gap: float = np.inf  # from the objective to the bound, as a share of the objective
    proved: bool = False  # whether an optimal point is known to be a global optimum
    nodes: int = 0  # of the search, if there was one
    factorizations: int = 0
    penalty: float = 0.0  # the last one, as the option `initial_penalty` takes it
    violated_rows: tuple[tuple[int, float], ...] = ()  # (row, violation) of the few worst rows, worst first
    crossed_variables: tuple[int, ...] = ()  # variables whose own lower bound is above their upper bound

    def with_work_of(self, other: Solution) -> Solution:
        return replace(
            self,
            outer_iterations=self.outer_iterations + other.outer_iterations,
            inner_iterations=self.inner_iterations + other.inner_iterations,
            factorizations=self.factorizations + other.factorizations,
        )
