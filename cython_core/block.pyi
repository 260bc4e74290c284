import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

class Block:
    n_inputs: int
    n_outputs: int
    jacobian_outputs: _Indices
    jacobian_inputs: _Indices
    quadratic: NDArray[np.bool_]
    hessian_size: int
    def values_at(self, inputs: _Floats) -> _Floats: ...
    def jacobian_at(self, inputs: _Floats) -> csr_array: ...
    def hessian_at(self, inputs: _Floats, weights: _Floats) -> csr_array: ...
    def hessian_product_at(self, inputs: _Floats, weights: _Floats, vector: _Floats) -> _Floats: ...
    def hessian_pattern(self) -> tuple[_Indices, _Indices]: ...
