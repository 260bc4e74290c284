import numpy as np
from numpy.typing import NDArray

from .penalty import Penalty

_Floats = NDArray[np.float64]

class NestedPenalty(Penalty):
    def __init__(
        self,
        lower: _Floats,
        upper: _Floats,
        low: _Floats,
        high: _Floats,
        head: NDArray[np.intp],
        low_rate: _Floats,
        high_rate: _Floats,
    ) -> None: ...
