import numpy as np
from numpy.typing import NDArray

from cython_core.functions.oracle import Oracle

class Tape(Oracle):
    operations: NDArray[np.uint8]
    starts: NDArray[np.intc]
    arguments: NDArray[np.intc]
    coefficients: NDArray[np.float64]
    offsets: NDArray[np.float64]
    outputs: NDArray[np.intp]
    def __init__(
        self,
        operations: NDArray[np.uint8],
        starts: NDArray[np.intc],
        arguments: NDArray[np.intc],
        coefficients: NDArray[np.float64],
        offsets: NDArray[np.float64],
        outputs: NDArray[np.intp],
    ) -> None: ...
    def count_hessian(self) -> None: ...
    def nodes_at(
        self, inputs: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
