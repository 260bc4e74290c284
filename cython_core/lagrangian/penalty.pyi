import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Penalty:
    def __init__(self, lower: _Floats, upper: _Floats, low: _Floats, high: _Floats) -> None: ...
