"""A row of `matvec` as a Pyomo expression.

Pyomo's writers reject node types that they do not know, so a row poses as a named expression whose argument is built
when a walker asks for it.
"""

from __future__ import annotations

import copy
import math
import operator
import sys
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.flags import NOTSET
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value

from pyomo_algencan._stored import stored
from pyomo_algencan._support import pyomo_internals as internals

# Walkers that make two passes expect the same nodes both times, so the latest unrolled rows are kept, up to this
# many terms (25 MB). Keeping them all would cost a hundred bytes for each entry of the matrix.
UNROLLED_TERMS_KEPT = 250_000

_EVALUATOR = internals.EVALUATOR_CODE
_value_of = operator.attrgetter(internals.VALUE)


@stored
class MatrixProduct:
    """`matrix @ variables`, shared by its rows. A clone has variables of its own and the same matrix."""

    array: Any = None  # an ArrayVar, whose members are the variables
    reassigned = False  # whether one of its rows has been given another expression
    settled = False  # whether the matrix was found finite, and its owner has promised not to write to it

    def __init__(self, matrix: Any, variables: Any) -> None:
        """`variables` is a tuple or an ArrayVar."""
        self.matrix = matrix
        if isinstance(variables, tuple):
            self.variables = variables
        else:
            self.array = variables
        self._unrolled: dict[int, tuple[bytes, LinearExpression]] = {}

    @cached_property
    def variables(self) -> tuple[VarData, ...]:
        return tuple(map(self.array._entry, range(self.array._size())))

    def variable(self, column: int) -> VarData:
        return self.variables[column] if self.array is None else self.array._entry(column)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_unrolled": {}}

    def __deepcopy__(self, memo: dict[Any, Any]) -> MatrixProduct:
        twin = memo[id(self)] = MatrixProduct(self.matrix, ())
        del twin.variables
        vars(twin).update(copy.deepcopy({**self.__getstate__(), "matrix": None}, memo), matrix=self.matrix)
        return twin

    def values(self) -> NDArray[np.float64]:
        if self.array is not None:
            return self.array._numbers()
        return np.array(list(map(_value_of, self.variables)), dtype=np.float64)

    def evaluate(self, position: int, exception: bool) -> float | None:
        result = float(self.matrix[position] @ self.values())
        # NumPy read None as NaN; Pyomo's `value` gives the usual error for it.
        if math.isnan(result) and any(value(variable, exception=exception) is None for variable in self.variables):
            return None
        return result

    def unroll(self, position: int) -> LinearExpression:
        coefficients = self.matrix[position]
        fingerprint = coefficients.tobytes()  # the owner of the matrix may write to it
        kept = self._unrolled.pop(position, None)
        if kept is None or kept[0] != fingerprint:
            terms = map(MonomialTermExpression, zip(coefficients.tolist(), self.variables))
            kept = fingerprint, LinearExpression(list(terms))
        if self._unrolled and len(self._unrolled) * len(self.variables) > UNROLLED_TERMS_KEPT:
            del self._unrolled[next(iter(self._unrolled))]
        self._unrolled[position] = kept
        return kept[1]


@stored
class MatrixRow(ExpressionData):
    """One row of a product. Assigning it another expression sets `product` to None and makes it an ordinary one."""

    __slots__ = ("position", "product")

    def __init__(self, product: Any, position: int) -> None:
        self.product: Any = None
        internals.start_unowned(self)
        self.product = product
        self.position = position

    def _unrolled(self) -> LinearExpression | None:
        return None if self.product is None else self.product.unroll(self.position)

    def _leave_product(self) -> None:
        if self.product is not None:
            self.product.reassigned = True
        self.product = None

    @property
    def args(self) -> tuple[Any]:
        return super().args if self.product is None else (self._unrolled(),)

    def arg(self, index: int) -> Any:
        return self.args[index]

    @property
    def expr(self) -> Any:
        return super().expr if self.product is None else self._unrolled()

    @expr.setter
    def expr(self, expression: Any) -> None:
        self.set_value(expression)

    def set_value(self, expr: Any) -> None:
        super().set_value(expr)
        self._leave_product()

    def __call__(self, exception: Any = NOTSET) -> float | None:
        if self.product is None:
            return super().__call__(exception)
        return self.product.evaluate(self.position, exception is NOTSET or exception)

    def is_expression_type(self, expression_system: Any = None) -> bool:
        # Pyomo's evaluator has no hook for a node that computes its own value, but it does call leaves. To it alone
        # a row is a leaf, so that `value(row + z)` is a dot product.
        if sys._getframe(1).f_code is _EVALUATOR:
            return False
        return super().is_expression_type(expression_system)

    def is_fixed(self) -> bool:
        if self.product is None:
            return super().is_fixed()
        return all(variable.fixed for variable in self.product.variables)

    def polynomial_degree(self) -> int | None:
        if self.product is None:
            return super().polynomial_degree()
        return 0 if self.is_fixed() else 1

    def parent_block(self) -> Any:
        # The GAMS writer demands that a named expression belong to the model.
        return self.product.variables[0].parent_block() if self.product and self.product.variables else None

    def getname(self, *args: Any, **keywords: Any) -> str:
        return f"matvec[{self.position}]"

    def __str__(self) -> str:
        return str(self.arg(0))

    def create_node_with_local_data(self, values: Any, classtype: type | None = None) -> ExpressionData:
        return super().create_node_with_local_data(values, classtype or ExpressionData)

    # A named expression's in-place operators work on its argument, which would unroll the row.

    def __iadd__(self, other: Any) -> Any:
        return self + other

    def __imul__(self, other: Any) -> Any:
        return self * other

    def __itruediv__(self, other: Any) -> Any:
        return self / other

    def __ipow__(self, other: Any) -> Any:
        return self**other

    def __getstate__(self) -> tuple[MatrixProduct | None, int, Any]:
        return self.product, self.position, self.arg(0) if self.product is None else None

    def __setstate__(self, state: tuple[MatrixProduct | None, int, Any]) -> None:
        product, position, assigned = state
        MatrixRow.__init__(self, product, position)
        if product is None:
            self.set_value(assigned)

    def __deepcopy__(self, memo: dict[Any, Any]) -> MatrixRow:
        twin = memo[id(self)] = type(self)(copy.deepcopy(self.product, memo), self.position)
        if self.product is None:
            twin.set_value(copy.deepcopy(self.arg(0), memo))
        return twin


internals.intercept_argument(MatrixRow, MatrixRow._unrolled, MatrixRow._leave_product)
internals.handle_as_named(MatrixRow)
