"""The objective and the nonlinear constraints as the outputs of one block, with derivatives in fixed patterns."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, issparse, tril
from scipy.sparse.linalg import LinearOperator

from pyomo_algencan._minimize.function import MOST_ASSEMBLED, Function, Matrix
from pyomo_algencan._problem.arrays import Floats, Indices

# A pattern that has been outgrown this often is given up: a Jacobian becomes dense, and a Hessian gives products.
MOST_GROWTHS = 4


class PatternGrewError(Exception):
    """A sparse derivative had an entry in a new place. The solve must begin again, with a new block."""


class Pattern:
    """The places of a matrix's entries: those seen in sparse samples, or else all of them."""

    def __init__(self, shape: tuple[int, int], samples: Sequence[Matrix]) -> None:
        self._shape, self.growths = shape, 0
        self._keys: Indices | None = None
        if all(map(issparse, samples)):
            self._keys = np.unique(np.concatenate([self._keys_of(coo_array(sample)) for sample in samples]))

    def places(self) -> tuple[Indices, Indices]:
        keys = np.arange(self._shape[0] * self._shape[1]) if self._keys is None else self._keys
        return keys // self._shape[1], keys % self._shape[1]

    def entries(self, matrix: Matrix) -> Floats:
        if self._keys is None:
            return (matrix.toarray() if issparse(matrix) else matrix).ravel()
        matrix = coo_array(matrix)
        nonzero = matrix.data != 0
        keys = self._keys_of(matrix)[nonzero]
        found = np.searchsorted(self._keys, keys)
        if np.any(np.append(self._keys, -1)[found] != keys):
            self.growths += 1
            self._keys = np.union1d(self._keys, keys) if self.growths < MOST_GROWTHS else None
            raise PatternGrewError
        return np.bincount(found, matrix.data[nonzero], len(self._keys)).astype(float, copy=False)

    def _keys_of(self, matrix: coo_array) -> Indices:
        return matrix.row.astype(np.intp) * self._shape[1] + matrix.col


class Stack:
    """The source of a `Callbacks` block. `x` is the point of the last evaluation."""

    def __init__(self, functions: Sequence[Function], start: Floats) -> None:
        self.x, self._functions, self._n = start, functions, len(start)
        self._firsts = np.cumsum([0, *(function.size for function in functions)])
        self.n_outputs = int(self._firsts[-1])
        self._weighted: list[tuple[Function, Floats]] = []
        self._operators: list[Matrix] | None = None

        nearby = functions[0].box.near(start)
        self._jacobians = [self._jacobian_pattern(function, start, nearby) for function in functions]
        samples = [self._hessian_sample(function, start) for function in functions]
        self._only_products = any(sample is None or isinstance(sample, LinearOperator) for sample in samples)
        self._sparse_hessian = None
        if all(map(issparse, samples)):
            samples += [self._hessian_sample(function, nearby) for function in functions]
            self._sparse_hessian = Pattern((self._n, self._n), [tril(coo_array(sample)) for sample in samples])

    def jacobian_pattern(self) -> tuple[Indices, Indices]:
        places = [pattern.places() for pattern in self._jacobians]
        outputs = [first + rows for first, (rows, _) in zip(self._firsts, places)]
        return np.concatenate(outputs), np.concatenate([columns for _, columns in places])

    def hessian_size(self) -> int:
        if self._sparse_hessian and self._sparse_hessian.growths >= MOST_GROWTHS:
            self._sparse_hessian, self._only_products = None, True
        if self._sparse_hessian:
            return len(self._sparse_hessian.places()[0])
        return -1 if self._only_products and self._n > MOST_ASSEMBLED else self._n * (self._n + 1) // 2

    def hessian_pattern(self) -> tuple[Indices, Indices]:
        return self._sparse_hessian.places() if self._sparse_hessian else np.tril_indices(self._n)

    def evaluate(self, x: Floats) -> Floats:
        self.x = x
        return np.concatenate([function.values(x) for function in self._functions])

    def jacobian(self) -> Floats:
        pairs = zip(self._functions, self._jacobians)
        return np.concatenate([pattern.entries(function.jacobian(self.x)) for function, pattern in pairs])

    def weigh(self, weights: Floats) -> None:
        shares = np.split(weights, self._firsts[1:-1])
        self._weighted = [(function, share) for function, share in zip(self._functions, shares) if share.any()]
        self._operators = None

    def hessian(self) -> Floats:
        matrices = [function.hessian(self.x, share, whole=True) for function, share in self._weighted]
        if self._sparse_hessian:
            return self._sparse_hessian.entries(tril(sum(map(coo_array, matrices), coo_array((self._n, self._n)))))
        total = np.zeros((self._n, self._n))
        for matrix in matrices:
            total += matrix.toarray() if issparse(matrix) else matrix
        return total[np.tri(self._n, dtype=bool)]

    def hessian_product(self, vector: Floats) -> Floats:
        if self._operators is None:
            self._operators = [function.hessian(self.x, share) for function, share in self._weighted]
        return sum((operator @ vector for operator in self._operators), np.zeros(self._n))

    @staticmethod
    def _jacobian_pattern(function: Function, start: Floats, nearby: Floats) -> Pattern:
        if function.has_jacobian and issparse(function.jacobian(start)):
            return Pattern((function.size, len(start)), [function.jacobian(start), function.jacobian(nearby)])
        return Pattern((function.size, len(start)), [None])

    @staticmethod
    def _hessian_sample(function: Function, x: Floats) -> Matrix:
        # With unequal weights, the Hessians of two outputs do not cancel.
        weights = np.random.default_rng(0).uniform(1, 2, function.size)
        return function.hessian(x, weights) if function.has_hessian else None
