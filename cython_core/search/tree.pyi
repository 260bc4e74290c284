from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from cython_core.support.outcome import Outcome

from .discrete import Discrete
from .relaxation import Relaxation

class Tree:
    nodes: int
    cutoff: float
    root: NDArray[np.float64] | None
    def __init__(
        self,
        discrete: Discrete,
        relaxations: Sequence[Relaxation],
        accept: Callable[[Relaxation, NDArray[np.float64], float], float],
        seconds: float,
    ) -> None: ...
    @property
    def bound(self) -> float: ...
    def offer(self, point: NDArray[np.float64]) -> None: ...
    def run(self, seconds: float, node_limit: float, until_found: bool) -> Outcome | None: ...
