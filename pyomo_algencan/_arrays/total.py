"""The sum of an array's entries, as one Pyomo expression whose terms are made only if a walker asks for them."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import Reals
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numvalue import value
from pyomo.core.util import quicksum

from pyomo_algencan._arrays.row import MatrixRow
from pyomo_algencan._stored import stored
from pyomo_algencan._support import pyomo_internals as internals


class StandIn(VarData):
    """The variable that translation reads in place of a total, and later replaces by the total's terms."""

    def __init__(self, total: Total) -> None:
        super().__init__()
        self.domain, self.total = Reals, total

    def getname(self, *args: Any, **keywords: Any) -> str:
        return "the sum of an array"


@stored
class Total:
    """To its ArraySum it is what a product is to a row."""

    reassigned = False

    def __init__(self, array: Any) -> None:
        self.array = array

    def __getstate__(self) -> dict[str, Any]:
        return {"array": self.array}

    @cached_property
    def stand_in(self) -> StandIn | None:
        """Translation sets it to None where it needs the terms themselves, as inside a nonlinear function."""
        return StandIn(self)

    @cached_property
    def terms(self) -> Any:
        with PauseGC():
            return quicksum(map(self.array._entry, range(self.array._size())))

    def evaluate(self, position: int, exception: bool) -> float | None:
        with np.errstate(all="ignore"):
            result = float(np.sum(self.array._numbers()))
        return result if math.isfinite(result) else value(self.terms, exception=exception)  # with Pyomo's own errors

    def unroll(self, position: int) -> Any:
        return self.terms


@stored
class ArraySum(MatrixRow):
    __slots__ = ()

    def is_fixed(self) -> bool:
        return ExpressionData.is_fixed(self)

    def polynomial_degree(self) -> int | None:
        return ExpressionData.polynomial_degree(self)

    def parent_block(self) -> Any:
        waiting = [self.product.array] if self.product else []
        while waiting:
            part = waiting.pop()
            if hasattr(part, "parent_block") and (block := part.parent_block()) is not None:
                return block
            waiting += [*getattr(part, "operands", ()), *getattr(part, "entries", ())[:1]]
            waiting += getattr(getattr(part, "_product", None), "variables", ())[:1]
        return None

    def getname(self, *args: Any, **keywords: Any) -> str:
        return "sum"


def total_of(array: Any) -> Any:
    total = Total(array)
    return ArraySum(total, 0) if array._has_variables and array._size() else total.terms


internals.handle_as_named(ArraySum)
