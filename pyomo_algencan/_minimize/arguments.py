"""SciPy's ways to state an objective, bounds and constraints."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, HessianUpdateStrategy, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array, issparse
from scipy.sparse.linalg import LinearOperator

from pyomo_algencan._minimize.differences import Box
from pyomo_algencan._minimize.function import Function
from pyomo_algencan._problem.arrays import Floats

_SCHEMES = ("2-point", "3-point", "cs")  # each asks for differences; the formula is ours


class Rows(NamedTuple):
    """One of the user's constraints: `lower <= body(x) <= upper`, for a matrix or a Function."""

    name: str
    body: csr_array | Function
    lower: Floats
    upper: Floats


def read_start(x0: Any) -> Floats:
    start = np.atleast_1d(np.array(x0, dtype=float))
    if start.ndim != 1 or not len(start):
        raise ValueError(f"x0 must be a vector with at least one entry, but its shape is {start.shape}.")
    if not np.isfinite(start).all():
        raise ValueError(f"x0[{np.flatnonzero(~np.isfinite(start))[0]}] is not finite.")
    return start


def read_bounds(bounds: Any, n: int) -> Box:
    if bounds is None:
        lower, upper = None, None
    elif isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            pairs = [(np.asarray(low).item(), np.asarray(high).item()) for low, high in bounds]
        except (TypeError, ValueError):
            raise ValueError("bounds must be a Bounds, or one pair (lower, upper) for each variable.") from None
        lower, upper = [low for low, _ in pairs], [high for _, high in pairs]
    box = Box(*_limits("x", lower, upper, n))
    for j in np.flatnonzero((box.lower > box.upper) | (box.lower == np.inf) | (box.upper == -np.inf)):
        raise ValueError(f"No number lies within the bounds ({box.lower[j]}, {box.upper[j]}) of x[{j}].")
    return box


def read_objective(
    fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any, box: Box, start: Floats
) -> Function:
    def scaled_hessian(x: Floats, weights: Floats) -> Any:
        matrix = hess(x, *args)
        return weights[0] * (matrix if issparse(matrix) or isinstance(matrix, LinearOperator) else np.asarray(matrix))

    def scaled_products(x: Floats, weights: Floats) -> LinearOperator:
        return LinearOperator((len(x), len(x)), lambda p: weights[0] * np.asarray(hessp(x, p, *args)), dtype=float)

    name = "the objective"
    by_products = scaled_products if _is_given(hessp, "hessp", name) else None
    second = scaled_hessian if _is_given(hess, "hess", name) else by_products
    first = jac is True or (_is_given(jac, "jac", name) and _bind(jac, args))
    objective = Function(name, _bind(_required(fun, name), args), first, second, box, start)
    if objective.size != 1:
        raise ValueError(f"The objective must return one number, not {objective.size}.")
    return objective


def read_constraints(constraints: Any, box: Box, start: Floats) -> list[Rows]:
    if isinstance(constraints, (Mapping, LinearConstraint, NonlinearConstraint, Bounds)):
        constraints = [constraints]
    listed = () if constraints is None else constraints
    return [_read_constraint(f"constraints[{place}]", given, box, start) for place, given in enumerate(listed)]


def _read_constraint(name: str, given: Any, box: Box, start: Floats) -> Rows:
    if isinstance(given, Bounds):
        return Rows(name, _identity(len(start)), *_limits(name, given.lb, given.ub, len(start)))
    if isinstance(given, LinearConstraint):
        matrix = csr_array(given.A, dtype=float, copy=True)
        if matrix.shape[1] != len(start):
            raise ValueError(f"The matrix of {name} has {matrix.shape[1]} columns, for {len(start)} variables.")
        if not np.isfinite(matrix.data).all():
            raise ValueError(f"The matrix of {name} has an entry that is not finite.")
        return Rows(name, matrix, *_limits(name, given.lb, given.ub, matrix.shape[0]))
    if isinstance(given, NonlinearConstraint):
        fun, jac, hess, args, lower, upper = given.fun, given.jac, given.hess, (), given.lb, given.ub
    elif isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq"):
            raise ValueError(f"The type of {name} must be 'eq' or 'ineq', not {given.get('type')!r}.")
        fun, jac, hess, args = given.get("fun"), given.get("jac"), None, given.get("args", ())
        args = tuple(args) if np.iterable(args) else (args,)  # SciPy unpacks these, unlike the objective's
        lower, upper = 0, 0 if kind == "eq" else None
    else:
        raise TypeError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r:.80}.")
    first = _is_given(jac, "jac", name) and _bind(jac, args)
    second = hess if _is_given(hess, "hess", name) else None
    function = Function(name, _bind(_required(fun, name), args), first, second, box, start)
    return Rows(name, function, *_limits(name, lower, upper, function.size))


def _limits(name: str, lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    sides = []
    for side, absent in ((lower, -np.inf), (upper, np.inf)):
        given = np.ravel(side)
        if given.dtype == object:
            given = np.array([absent if limit is None else limit for limit in given])
        if len(given) not in (1, size):
            raise ValueError(f"{name} has {size} entries, but {len(given)} bounds.")
        sides.append(np.broadcast_to(given, size).astype(float))
        if np.isnan(sides[-1]).any():
            raise ValueError(f"A bound of {name} is NaN.")
    return sides[0], sides[1]


def _is_given(derivative: Any, keyword: str, owner: str) -> bool:
    """Say whether the user computes a derivative, or asks for an approximation."""
    if derivative is None or derivative is False or isinstance(derivative, HessianUpdateStrategy):
        return False
    if callable(derivative):
        return True
    if isinstance(derivative, str) and derivative in _SCHEMES:
        return False
    raise ValueError(f"The {keyword} of {owner} must be callable, None or one of {_SCHEMES}, not {derivative!r:.80}.")


def _required(fun: Any, owner: str) -> Callable[..., Any]:
    if not callable(fun):
        raise TypeError(f"The fun of {owner} must be callable, not {fun!r:.80}.")
    return fun


def _bind(callback: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Floats], Any]:
    return (lambda x: callback(x, *args)) if args else callback


def _identity(n: int) -> csr_array:
    return csr_array((np.ones(n), np.arange(n), np.arange(n + 1)))
