"""`ArrayVar`: variables that keep their bounds and values in arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.autoslots import AutoSlots
from pyomo.core.base import Reals
from pyomo.core.base.set import SetData
from pyomo.core.base.var import IndexedVar, VarData
from pyomo.core.expr.numvalue import value
from pyomo.core.staleflag import StaleFlagManager

from pyomo_algencan._arrays.expression import Array, Numbers, as_operand, has_variables, numbers_of, shape_of
from pyomo_algencan._arrays.members import MadeOnDemand, as_index
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._stored import public_in
from pyomo_algencan._support.pyomo_internals import DOMAIN, INDEX


@public_in("pyomo_algencan")
class ArrayVar(MadeOnDemand, Array, IndexedVar):
    """An indexed `Var` that makes a member only when it is asked for, and has arithmetic as in NumPy.

    `index` is a number of entries, or a finite ordered set. `initialize` and each of the two `bounds` is None, a
    number, a `Param`, or an array with one entry for each index.
    """

    __autoslot_mappers__ = {"_flag": StaleFlagManager.stale_mapper, "_pattern": AutoSlots.encode_as_none}  # noqa: RUF012

    def __init__(
        self, index: Any, *, domain: Any = Reals, bounds: Any = None, initialize: Any = None, doc: str | None = None
    ) -> None:
        if not isinstance(domain, SetData):
            raise TypeError(f"The domain of an ArrayVar is one of Pyomo's sets, not {type(domain).__name__}.")
        if bounds is not None and not (isinstance(bounds, (tuple, list)) and len(bounds) == 2):
            raise TypeError("The bounds of an ArrayVar are a pair (lower, upper); for a rule, use Var.")
        super().__init__(as_index(index), domain=domain, doc=doc)
        # What holds for the members that are not made yet. The values are None, one number, or an array with NaN.
        self._shared_domain, self._bounds, self._values = domain, tuple(bounds or (None, None)), initialize
        self._flag = 0  # of the last values that were set
        self._fresh: Mask | None = None  # the members that got one then, if not all
        self._pattern: VarData | None = None
        self._made = {}

    def construct(self, data: Any = None) -> None:
        if self._constructed:
            return
        keys = self._take_keys()
        self._keys, self._labels = keys, None if isinstance(keys, range) else keys
        lower, upper, start = (None if each is None else self._checked(each) for each in (*self._bounds, self._values))
        self._bounds = lower, upper
        self._values = start.to_numpy() if isinstance(start, Array) else None if start is None else value(start)
        self._flag = StaleFlagManager.get_flag(0)
        self._defer(keys)

    def _checked(self, given: Any) -> Any:
        operand = as_operand(given)
        if has_variables(operand):
            raise ValueError(f"The bounds and initial values of '{self.name}' cannot hold variables.")
        shape_of([self, operand])
        return operand

    def _shared(self) -> VarData:
        """A variable with the domain, and with those bounds that are the same for all."""
        if self._pattern is None:
            pattern = VarData(component=self)
            setattr(pattern, DOMAIN, self._shared_domain)
            pattern.bounds = [None if isinstance(bound, Array) else bound for bound in self._bounds]
            self._pattern = pattern
        return self._pattern

    def _make(self, position: int) -> VarData:
        member = VarData.copy(self._shared())
        setattr(member, INDEX, self._keys[position])
        lower, upper = self._bounds
        if isinstance(lower, Array):
            member.lower = lower._entry(position)
        if isinstance(upper, Array):
            member.upper = upper._entry(position)
        held = self._values.item(position) if isinstance(self._values, np.ndarray) else self._values
        if held is not None and not math.isnan(held):
            member.set_value(held, skip_validation=True)
            if StaleFlagManager.is_stale(self._flag) or (self._fresh is not None and not self._fresh[position]):
                member.stale = True
        return member

    def _entry(self, position: int) -> VarData:
        return self._member(position)

    def as_numeric(self) -> Any:
        """A Pyomo scalar refuses to be compared with a component, but leaves it to this one if it gets an array."""
        return Numbers(np.empty(0))

    def _unmade_values(self) -> Floats:
        return np.full(self._size(), np.nan if self._values is None else self._values, dtype=float)

    def _numbers(self) -> Floats:
        numbers = self._unmade_values()
        numbers[list(self._made)] = np.array([member.value for member in self._made.values()], dtype=float)
        return numbers

    def _unmade_bounds(self) -> Sequence[Any]:
        """Those that differ between members, as numbers; None for the others."""
        return [numbers_of(bound) if isinstance(bound, Array) else None for bound in self._bounds]

    def _load(self, positions: Indices | None, numbers: Floats) -> None:
        """Set the values at these positions, or at all. A member that is made has a value of its own."""
        if positions is None:
            self._values, self._fresh = numbers.copy(), None
        else:
            self._values, self._fresh = self._unmade_values(), np.zeros(self._size(), dtype=bool)
            self._values[positions], self._fresh[positions] = numbers, True
        self._flag = StaleFlagManager.get_flag(self._flag)
