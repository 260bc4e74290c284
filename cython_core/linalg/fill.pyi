import numpy as np
from numpy.typing import NDArray

def by_columns(
    n: int, rows: NDArray[np.intp], columns: NDArray[np.intp]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]: ...
def column_counts(n: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> NDArray[np.intp]: ...
