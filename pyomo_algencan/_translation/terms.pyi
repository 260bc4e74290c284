import numpy as np
from numpy.typing import NDArray

class Terms:
    def as_arrays(self) -> tuple[NDArray[np.intc], NDArray[np.float64]]: ...
