import numpy as np
from numpy.typing import NDArray

from .discrete import Discrete

class Domain:
    def __init__(self, discrete: Discrete) -> None: ...
    def implications(self, binaries: NDArray[np.intp], variables: NDArray[np.intp]) -> NDArray[np.float64]: ...
