"""An array expression as a sum of linear terms, at the present values of its parameters."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import is_potentially_variable, value
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.standard_repn import generate_standard_repn

from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._arrays.expression import Array, Listed, Numbers, Operation, has_variables, shape_of
from pyomo_algencan._arrays.products import Rows
from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._arrays.variable import ArrayVar
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._translation.packing import MIN_ENTRIES

# A longer scalar sum that many rows share becomes one dense form, so that each row has a single entry for it.
SHORT_SUM = 8


class NotLinearError(ArithmeticError):
    """The entries must be read one by one. That copes with any expression, and names the one at fault."""


class SharedForm(NamedTuple):
    product: MatrixProduct  # with one row


class Linear(NamedTuple):
    """Σ coefficient · source + constant. A coefficient, or the constant, is a number or has one for each entry.

    A source has an operand for each entry, as an ArrayVar, a tuple of variables and a MatrixProduct have, or one for
    all, as a variable and a SharedForm have.
    """

    terms: list[tuple[Any, Any]]
    constant: Any

    def times(self, factor: Any) -> Linear:
        return Linear([(source, size * factor) for source, size in self.terms], self.constant * factor)


class LinearRows(NamedTuple):
    """lower <= Σ terms <= upper."""

    terms: list[tuple[Any, Any]]
    lower: Floats
    upper: Floats


@np.errstate(all="ignore")
def read_total(array: Array) -> Linear:
    return _checked(_read(array, array._size()))


@np.errstate(all="ignore")
def read_rows(constraint: ArrayConstraint) -> LinearRows:
    """The body is chosen as Pyomo chooses a member's, for that decides the sign of its dual."""
    sides, equal = constraint._sides, constraint._equal
    if len(sides) == 3:
        least, body, most = sides
    elif not has_variables(sides[1]):
        least, body, most = sides[1] if equal else None, *sides
    elif not has_variables(sides[0]):
        least, body, most = *sides, sides[0] if equal else None
    else:
        least, body, most = 0 if equal else None, Operation("subtract", sides), 0
    size = shape_of(sides)[0]
    linear = _checked(_read(body, size))
    lower, upper = (
        absent if side is None else _constant(_read(side, size)) - linear.constant
        for side, absent in ((least, -np.inf), (most, np.inf))
    )
    if not (np.all(lower < np.inf) and np.all(upper > -np.inf)):
        raise NotLinearError
    return LinearRows(linear.terms, np.broadcast_to(lower, size), np.broadcast_to(upper, size))


def _checked(linear: Linear) -> Linear:
    if not all(np.isfinite(numbers).all() for numbers in (linear.constant, *(size for _, size in linear.terms))):
        raise NotLinearError
    return linear


def _constant(linear: Linear) -> Any:
    if linear.terms:
        raise NotLinearError
    return linear.constant


def _read(operand: Any, size: int) -> Linear:
    if isinstance(operand, Operation):
        return _combined(operand.name, [_read(each, size) for each in operand.operands])
    if isinstance(operand, (ArrayVar, VarData)):
        return Linear([(operand, 1.0)], 0.0)
    if isinstance(operand, Rows):
        if operand._product.reassigned:
            raise NotLinearError
        return Linear([(operand._product, 1.0)], 0.0)
    if isinstance(operand, Numbers):
        return Linear([], operand.numbers.astype(float, copy=False))
    if isinstance(operand, Listed):
        if not operand._has_variables:
            return Linear([], np.array(list(map(value, operand.entries)), dtype=float))
        if not all(issubclass(kind, VarData) for kind in set(map(type, operand.entries))):
            raise NotLinearError
        return Linear([(operand.entries, 1.0)], 0.0)
    return _read_scalar(operand, size) if is_potentially_variable(operand) else Linear([], np.float64(value(operand)))


def _combined(name: str, parts: list[Linear]) -> Linear:
    if name == "negative":
        return parts[0].times(-1.0)
    if name in ("add", "subtract"):
        parts = parts if name == "add" else [parts[0], parts[1].times(-1.0)]
        return Linear([term for part in parts for term in part.terms], sum(part.constant for part in parts))
    if name == "multiply":
        return parts[0].times(_constant(parts[1])) if parts[0].terms else parts[1].times(parts[0].constant)
    if name == "divide":
        return parts[0].times(1 / _constant(parts[1]))
    return Linear([], getattr(np, name)(*map(_constant, parts)))


def _read_scalar(expression: Any, size: int) -> Linear:
    found = generate_standard_repn(expression, quadratic=False)
    if not found.is_linear():
        raise NotLinearError
    # A variable without a coefficient takes part all the same: it may be fixed outside its bounds.
    variables, coefficients = tuple(found.linear_vars), np.array(found.linear_coefs, dtype=float)
    known = set(map(id, variables))
    terms: list[tuple[Any, Any]] = [(each, 0.0) for each in identify_variables(expression) if id(each) not in known]
    if len(variables) <= SHORT_SUM or len(variables) * size < MIN_ENTRIES or not np.isfinite(coefficients).all():
        terms += zip(variables, coefficients)
    else:
        terms.append((SharedForm(MatrixProduct(coefficients[None], variables)), 1.0))
    return Linear(terms, np.float64(found.constant))
