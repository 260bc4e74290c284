from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

class Matrix:
    def __init__(
        self,
        sparse: csr_array,
        mixture: csr_array,
        blocks: Sequence[NDArray[np.float64]],
        form_blocks: NDArray[np.intp],
        offsets: NDArray[np.intp],
        units: NDArray[np.float64],
    ) -> None: ...
