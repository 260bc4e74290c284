"""A row of `matvec` as a Pyomo expression.

Pyomo's writers reject node types that they do not know, so a row poses as a named expression whose argument is built
when a walker asks for it. That leans on the private `ExpressionData._arg` of Pyomo 6.11.
"""

from __future__ import annotations

import copy
import math
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.common.flags import NOTSET
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.numvalue import value
from pyomo.core.expr.visitor import _EvaluationVisitor

from pyomo_algencan._matvec.handlers import register
from pyomo_algencan._stored import stored

# Walkers that make two passes expect the same nodes both times, so the latest unrolled rows are kept, up to this
# many terms (25 MB). Keeping them all would cost a hundred bytes for each entry of the matrix.
UNROLLED_TERMS_KEPT = 250_000

_EVALUATOR = _EvaluationVisitor.visiting_potential_leaf.__code__
_ASSIGNED_ARGUMENT = ExpressionData._arg  # the slot that MatrixRow hides behind a property


@stored
class MatrixProduct:
    """`matrix @ variables`, shared by its rows. A clone has variables of its own and the same matrix."""

    def __init__(self, matrix: NDArray[np.float64], variables: tuple[VarData, ...]) -> None:
        self.matrix = matrix
        self.variables = variables
        self._unrolled: dict[int, tuple[bytes, LinearExpression]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_unrolled": {}}

    def __deepcopy__(self, memo: dict[Any, Any]) -> MatrixProduct:
        twin = memo[id(self)] = MatrixProduct(self.matrix, ())
        twin.variables = copy.deepcopy(self.variables, memo)
        return twin

    def evaluate(self, position: int, exception: bool) -> float | None:
        values = np.array([variable._value for variable in self.variables], dtype=np.float64)
        result = float(self.matrix[position] @ values)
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

    def __init__(self, product: MatrixProduct | None, position: int) -> None:
        self.product = product
        self.position = position
        self._component, self._index = None, NOTSET  # type: ignore[misc]  # slots of the untyped base

    @property
    def _arg(self) -> Any:
        if self.product is None:
            return _ASSIGNED_ARGUMENT.__get__(self)
        return self.product.unroll(self.position)

    @_arg.setter
    def _arg(self, expression: Any) -> None:
        self.product = None
        _ASSIGNED_ARGUMENT.__set__(self, expression)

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
        return str(self._arg)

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
        return self.product, self.position, self._arg if self.product is None else None

    def __setstate__(self, state: tuple[MatrixProduct | None, int, Any]) -> None:
        product, position, assigned = state
        MatrixRow.__init__(self, product, position)
        _ASSIGNED_ARGUMENT.__set__(self, assigned)

    def __deepcopy__(self, memo: dict[Any, Any]) -> MatrixRow:
        twin = memo[id(self)] = MatrixRow(copy.deepcopy(self.product, memo), self.position)
        if self.product is None:
            twin._arg = copy.deepcopy(self._arg, memo)
        return twin


register(MatrixRow)
