import numpy as np
from numpy.typing import ArrayLike, NDArray

from cython_core.search.relaxation import Relaxation
from cython_core.search.simplex_matrix import Matrix

class Simplex(Relaxation):
    def __init__(
        self,
        matrix: Matrix,
        cost: NDArray[np.float64],
        constant: float,
        low: NDArray[np.float64],
        high: NDArray[np.float64],
        shifts: NDArray[np.float64],
        tolerances: NDArray[np.float64],
        units: NDArray[np.float64],
        objective_unit: float,
        variable_places: NDArray[np.intp],
        row_places: NDArray[np.intp],
        seconds: float,
    ) -> None: ...
    def set_rows(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None: ...
    def multipliers(self) -> NDArray[np.float64]: ...
    def try_bounds(self, variable: int, low: float, high: float, cutoff: float = ..., steps: int = ...) -> float: ...
