import numpy as np
from numpy.typing import NDArray

def potentials(
    n_nodes: int, tails: NDArray[np.intp], heads: NDArray[np.intp], rises: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def components(n_nodes: int, tails: NDArray[np.intp], heads: NDArray[np.intp]) -> NDArray[np.intp]: ...
