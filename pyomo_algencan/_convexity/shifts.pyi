import numpy as np
from numpy.typing import NDArray

from cython_core.autodiff.tape import Tape
from pyomo_algencan._convexity.effort import Effort

def without_shifts(
    tape: Tape, shapes: NDArray[np.uint8], low: NDArray[np.float64], high: NDArray[np.float64], effort: Effort
) -> Tape | None: ...
