"""The solver's options, each declared once."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    feasibility_tolerance: float = 1e-8
    optimality_tolerance: float = 1e-8
    outer_iterations_limit: int = 100
    inner_iterations_limit: int = 1000
    time_limit: float = math.inf
