import numpy as np
from numpy.typing import NDArray

from .oracle import Oracle

def has_explicit_hessian(oracle: Oracle, inputs: NDArray[np.intp], n_variables: int) -> bool: ...
