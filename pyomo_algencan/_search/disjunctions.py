"""Either-or conditions on variables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_algencan._problem.arrays import Floats, Indices

# The sides of a choice.
OFF, ON = 0, 1

# Bounds and counts are sums of rounded numbers, and must not exclude a point for that.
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


_NONE = np.empty(0)
NO_CHOICES = Choices(np.empty(0, np.intp), np.empty((2, 0)), np.empty((2, 0)), np.empty((0, 0)), _NONE, _NONE)
