import numpy as np
from numpy.typing import NDArray

_Indices = NDArray[np.intp]

def sorted_entries(
    first: _Indices, second: _Indices, places: _Indices, is_dense: NDArray[np.bool_], size: int
) -> tuple[_Indices, _Indices, _Indices, tuple[int, int], tuple[_Indices, _Indices]]: ...
