from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .oracle import Oracle

_Floats = NDArray[np.float64]

class Model:
    linear_rows: bool
    quadratic_program: bool
    def __init__(
        self,
        n_variables: int,
        cost: _Floats,
        constant: float,
        rows: csr_array,
        dense: Sequence[tuple[_Floats, NDArray[np.intp], _Floats, _Floats]],
        nonlinear: tuple[Oracle, NDArray[np.intp], NDArray[np.intp]] | None = ...,
        threads: int = ...,
    ) -> None: ...
