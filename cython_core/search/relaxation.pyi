from typing import Any

import numpy as np
from numpy.typing import NDArray

from cython_core.support.outcome import Outcome

class Relaxation:
    n: int
    is_quick: bool
    steps: int
    factorisations: int
    objective: float
    bound: float
    def __init__(self, n: int) -> None: ...
    def save(self) -> Any: ...
    def restore(self, saved: Any) -> None: ...
    def run(self, lower: NDArray[np.float64], upper: NDArray[np.float64], cutoff: float = ...) -> Outcome: ...
    def multipliers(self) -> NDArray[np.float64]: ...  # of a subclass that has them
    def point(self) -> NDArray[np.float64]: ...
    def gradient(self) -> NDArray[np.float64]: ...
