import numpy as np
from numpy.typing import NDArray

from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._problem.problem import DenseBlock

class SparseRows:
    n_operands: int
    def __init__(
        self, starts: Indices, operands: NDArray[np.intc], coefficients: Floats, n_variables: int, n_operands: int
    ) -> None: ...
    def pack(self, min_entries: int = ..., min_fill: float = ...) -> list[DenseBlock]: ...

MIN_ENTRIES: int
