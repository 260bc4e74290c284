"""Either-or conditions on variables, and what follows from deciding some of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyomo_algencan._problem.arrays import Floats, Indices, Mask

# The state of a choice.
OFF, ON, OPEN = 0, 1, 2
States = NDArray[np.int8]

# Counts and caps are sums of rounded numbers, and must not exclude a point for that.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Choices:
    """Choice d puts `variables[d]` between `floors[s, d]` and `ceilings[s, d]`, for s = OFF or s = ON.

    The choices that are ON are counted: `least <= weights @ on <= most`, with no negative weight.
    """

    variables: Indices
    floors: Floats
    ceilings: Floats
    weights: Floats
    least: Floats
    most: Floats

    def box(self, states: States, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        lower, upper = lower.copy(), upper.copy()
        decided = np.flatnonzero(states != OPEN)
        variables, sides = self.variables[decided], states[decided]
        np.maximum.at(lower, variables, self.floors[sides, decided])
        np.minimum.at(upper, variables, self.ceilings[sides, decided])
        return lower, upper

    def distances(self, x: Floats) -> Floats:
        """How far x is from each side of each choice."""
        values = x[self.variables]
        return np.maximum(0, np.maximum(self.floors - values, values - self.ceilings))

    def completed(self, states: States, x: Floats) -> States:
        """Decide the open choices as x suggests, turning on only those that it must."""
        distances = self.distances(x)
        return np.where(states == OPEN, distances[ON] < distances[OFF], states).astype(np.int8)


@dataclass(frozen=True)
class Budget:
    """A row `shares @ x[variables] <= total`, with positive shares."""

    variables: Indices
    shares: Floats
    total: float

    def cap(self, lower: Floats, upper: Floats) -> None:
        """No variable can take more than the least amounts of the others leave, as 1 − (q − 1)·ξ in the paper."""
        floors = lower[self.variables]
        spare = self.total - self.shares @ floors + ROUNDING * (abs(self.total) + self.shares @ np.abs(floors))
        upper[self.variables] = np.minimum(upper[self.variables], floors + spare / self.shares)


def propagate(
    choices: Choices, budgets: list[Budget], states: States, lower: Floats, upper: Floats
) -> tuple[Floats, Floats] | None:
    """Decide in place the choices that have one side left. Return the box, or None if nothing fits."""
    while True:
        is_open, on = states == OPEN, states == ON
        spare = choices.most + ROUNDING - choices.weights @ on
        if (spare < 0).any() or (choices.weights @ (on | is_open) < choices.least - ROUNDING).any():
            return None
        too_many: Mask = is_open & (choices.weights > spare[:, None]).any(axis=0)
        states[too_many] = OFF
        low, high = choices.box(states, lower, upper)
        for budget in budgets:
            budget.cap(low, high)
        if (low > high).any():
            return None
        barred = (choices.floors > high[choices.variables]) | (choices.ceilings < low[choices.variables])
        forced = is_open & ~too_many & (barred[OFF] | barred[ON])
        if not (forced | too_many).any():
            return low, high
        states[forced] = barred[OFF][forced]
