from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .functions.model import Model
from .lagrangian.penalty import Penalty
from .records import Iteration, Result, Step, Structure, Units

_Floats = NDArray[np.float64]

class Engine:
    def __init__(
        self, model: Model, penalty: Penalty, units: Units, options: object, structure: Structure | None = ...
    ) -> None: ...
    def solve(
        self,
        lower: _Floats,
        upper: _Floats,
        x: _Floats,
        multipliers: _Floats,
        *,
        penalty_parameter: float = ...,
        seconds: float = ...,
        iterations: int | None = ...,
        report: Callable[[Iteration], None] | None = ...,
        report_step: Callable[[Step], None] | None = ...,
        cutoff: float | None = ...,
        rough: bool = ...,
        patience: float = ...,
        grace: float = ...,
    ) -> Result: ...
