import numpy as np
from numpy.typing import NDArray

from pyomo_algencan._problem.arrays import Floats, Indices

NODE_ATOMS: int

class Recorder:
    def extract(
        self, outputs: Indices
    ) -> tuple[NDArray[np.uint8], NDArray[np.intc], NDArray[np.intc], Floats, Floats, Indices]: ...
