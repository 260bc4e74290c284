"""What the engine is told about sizes, and what it reports."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .support.outcome import Outcome


class Units(NamedTuple):
    """The typical size of each variable, of each row's value and of the objective."""

    variables: NDArray[np.float64]
    rows: NDArray[np.float64]
    objective: float


class Dense(NamedTuple):
    """The forms `matrix @ x[columns]`."""

    matrix: NDArray[np.float64]
    columns: NDArray[np.intp]


class Structure(NamedTuple):
    """What the barrier solver must know of a problem beside its functions."""

    dense: tuple[Dense, ...] = ()
    nesting: tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]] | None = None  # heads, and two rates
    cones: tuple[range, ...] = ()  # the rows of each
    divisors: NDArray[np.intp] | None = None  # the denominator of each quotient, if it is a variable ≥ 0


class Iteration(NamedTuple):
    number: int
    steps: int  # of the inner solver, so far
    x: NDArray[np.float64]
    objective: float
    violation: float
    primal: float  # infeasibility and complementarity, on the scale of the feasibility tolerance
    dual: float  # the projected gradient of the Lagrangian, on the scale of the optimality tolerance
    penalty_parameter: float


class Step(NamedTuple):
    number: int
    columns: int
    kinks: int
    length: float
    excess: float  # the projected gradient, in multiples of the subproblem's tolerance


class Result(NamedTuple):
    outcome: Outcome
    x: NDArray[np.float64]
    multipliers: NDArray[np.float64]
    ray: NDArray[np.float64] | None  # along which the objective seems to fall without end
    penalty_parameter: float
    iterations: int
    steps: int
    factorisations: int
    used_barrier: bool
    # These are for a solve with a cutoff.
    objective: float
    bound: float
    slopes: NDArray[np.float64]  # of the tangent to the Lagrangian whose least value over the box is the bound
