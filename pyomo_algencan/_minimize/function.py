"""The objective or one nonlinear constraint, with whatever derivatives the user gave."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from pyomo_algencan._minimize import differences
from pyomo_algencan._problem.arrays import Floats

Matrix = Any  # an array or a csr_array; for second derivatives, also a LinearOperator

# Up to this many variables a Hessian is assembled from differences or products. Beyond it, the few products that
# conjugate gradients need are cheaper.
MOST_ASSEMBLED = 200


class CallbackError(Exception):
    """Carries a user's exception past the solver, which gives its own meaning to some kinds."""

    def __init__(self, error: Exception) -> None:
        super().__init__(error)
        self.error = error


def call(callback: Callable[..., Any], *arrays: Floats) -> Any:
    """The callback gets copies, which it may keep or overwrite."""
    try:
        return callback(*[array.copy() for array in arrays])
    except Exception as error:
        raise CallbackError(error) from error


class Function:
    """`fun(x)` gives `size` values, `jac(x)` their Jacobian and `hess(x, weights)` the Hessian of their weighted sum.

    `jac` is True if `fun` returns the Jacobian too. The last values and the last Jacobian are kept.
    """

    def __init__(
        self,
        name: str,
        fun: Callable[[Floats], Any],
        jac: Callable[[Floats], Any] | bool,
        hess: Callable[[Floats, Floats], Any] | None,
        box: differences.Box,
        start: Floats,
    ) -> None:
        self.name, self.box = name, box
        self.has_jacobian, self.has_hessian = jac is not False, hess is not None
        self.n_values = self.n_jacobians = self.n_hessians = 0
        self._fun, self._jac, self._hess = fun, jac, hess
        self._by_product: Any = None
        self._values_at = self._jacobian_at = b""
        self.size = -1
        self.size = len(self.values(start))

    def values(self, x: Floats) -> Floats:
        if x.tobytes() != self._values_at:
            self._values, self._values_at = self._evaluate(x), x.tobytes()
        return self._values

    def jacobian(self, x: Floats) -> Matrix:
        if x.tobytes() != self._jacobian_at:
            self._jacobian, self._jacobian_at = self._differentiate(x), x.tobytes()
        return self._jacobian

    def gradient(self, x: Floats, weights: Floats) -> Floats:
        """The gradient of the weighted sum, at a point that is not worth keeping."""
        return _combine(self._differentiate(x), weights)

    def hessian(self, x: Floats, weights: Floats, *, whole: bool = False) -> Matrix:
        """Return the Hessian of the weighted sum. It is a LinearOperator only if `whole` is false."""
        if self._hess is None:
            return self._differenced_hessian(x, weights) if whole else self._differenced_products(x, weights)
        self.n_hessians += 1
        given = call(self._hess, x, weights)
        if not isinstance(given, LinearOperator):
            return self._read(given, "Hessian", (len(x), len(x)))

        def product(vector: Floats) -> Floats:
            return self._read(call(given.matvec, vector), "Hessian product", (1, len(x)))[0]

        if whole:
            return np.array([product(unit) for unit in np.eye(len(x))])
        return LinearOperator((len(x), len(x)), product, dtype=float)

    def _evaluate(self, x: Floats) -> Floats:
        self.n_values += 1
        given = call(self._fun, x)
        if self._jac is True:
            if not (isinstance(given, (tuple, list)) and len(given) == 2):
                raise ValueError(f"With jac=True, {self.name} must return its value and its gradient.")
            given, self._by_product = given
        values = self._numbers(given, "value").ravel()
        if len(values) != self.size >= 0:
            raise ValueError(f"At first {self.name} returned {self.size} values, and then {len(values)}.")
        return values

    def _differentiate(self, x: Floats) -> Matrix:
        self.n_jacobians += 1
        if self._jac is False:
            return differences.jacobian(self._evaluate, x, self.values(x), self.box)
        if self._jac is True:
            self.values(x)
        given = self._by_product if self._jac is True else call(self._jac, x)
        return self._read(given, "gradient" if self.size == 1 else "Jacobian", (self.size, len(x)))

    def _differenced_hessian(self, x: Floats, weights: Floats) -> Floats:
        if self.has_jacobian:
            at_x = _combine(self.jacobian(x), weights)
            return differences.hessian_from_gradients(lambda trial: self.gradient(trial, weights), x, at_x, self.box)
        used = np.flatnonzero(weights)

        def total(trial: Floats) -> float:
            return float(self.values(trial)[used] @ weights[used])

        return differences.hessian_from_values(total, x, total(x), self.box)

    def _differenced_products(self, x: Floats, weights: Floats) -> LinearOperator:
        at_x = _combine(self.jacobian(x), weights)
        step = differences.GRADIENT_STEP if self.has_jacobian else differences.CURVATURE_STEP

        def product(vector: Floats) -> Floats:
            return differences.hessian_product(lambda y: self.gradient(y, weights), x, at_x, self.box, vector, step)

        return LinearOperator((len(x), len(x)), product, dtype=float)

    def _read(self, given: Any, what: str, shape: tuple[int, int]) -> Matrix:
        if isinstance(given, LinearOperator):
            given = call(given.rmatmat, np.eye(shape[0])).T
        matrix = given if issparse(given) else self._numbers(given, what)
        if 1 in shape and np.prod(matrix.shape) == max(shape) == max(matrix.shape, default=1):
            matrix = matrix.reshape(shape)
        if matrix.shape != shape:
            expected = shape[1:] if shape[0] == 1 else shape
            raise ValueError(f"The {what} of {self.name} has the shape {matrix.shape}, not {expected}.")
        return csr_array(matrix, dtype=float, copy=True) if issparse(matrix) else matrix

    def _numbers(self, given: Any, what: str) -> Floats:
        """Return a copy, since a callback may fill the same array again."""
        try:
            numbers = np.array(given)
            if numbers.dtype.kind == "c":  # as from a negative float to a fractional power
                numbers = np.where(numbers.imag == 0, numbers.real, np.nan)
            if given is not None:
                return numbers.astype(float, copy=False)
        except (TypeError, ValueError):
            pass
        raise ValueError(f"The {what} of {self.name} must consist of numbers, not {given!r:.80}.")


def _combine(jacobian: Matrix, weights: Floats) -> Floats:
    """A row whose weight is zero adds nothing, even if it is not finite."""
    used = np.flatnonzero(weights)
    return jacobian.T @ weights if len(used) == len(weights) else jacobian[used].T @ weights[used]
