"""`ArrayConstraint`: many rows from one relation of arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint

from pyomo_algencan._arrays.expression import Array, as_operand, entry_of, has_variables, shape_of
from pyomo_algencan._arrays.members import MadeOnDemand, as_index
from pyomo_algencan._arrays.relation import Relation
from pyomo_algencan._problem.arrays import Mask
from pyomo_algencan._stored import public_in
from pyomo_algencan._support.pyomo_internals import INDEX


@public_in("pyomo_algencan")
class ArrayConstraint(MadeOnDemand, IndexedConstraint):
    """An indexed `Constraint` from `<=`, `>=` or `==` between arrays, or from a tuple (lower, body, upper).

    A member is made only when it is asked for. `index` is by default that of the first indexed component in `expr`,
    or else counts from 0. In an abstract model give `index`, and a `rule` that takes the model and returns `expr`.
    """

    def __init__(
        self, index: Any = None, *, expr: Any = None, rule: Callable[[Any], Any] | None = None, doc: str | None = None
    ) -> None:
        if (expr is None) == (rule is None) or (index is None and rule is not None):
            raise TypeError("An ArrayConstraint takes either expr, or an index and a rule.")
        self._sides: tuple[Any, ...] = ()  # two, or a body between its bounds
        self._equal, self._build = False, rule
        if expr is not None:
            self._take(expr)
        if index is None:
            size, keys, _ = shape_of(self._sides)
            index = size if keys is None else keys
        super().__init__(as_index(index), doc=doc)
        self._made = {}
        self._relations: dict[int, Any] = {}  # with which the members were made
        self._unmade_active = True

    def _take(self, expr: Any) -> None:
        given: tuple[Any, ...]
        if isinstance(expr, Relation):
            given, self._equal = (expr.left, expr.right), expr.equal
        elif isinstance(expr, tuple) and len(expr) == 3 and expr[1] is not None:
            given = expr
        else:
            raise TypeError(
                "An ArrayConstraint needs <=, >= or == with an array expression, or a tuple (lower, body, upper), "
                f"not {type(expr).__name__}. For a single row, use Constraint."
            )
        sides = tuple(None if side is None else as_operand(side) for side in given)
        if not any(isinstance(side, Array) for side in sides) or not any(map(has_variables, sides)):
            raise ValueError("An ArrayConstraint needs an array and a variable in its expression.")
        shape_of(sides)
        self._sides = sides

    def construct(self, data: Any = None) -> None:
        if self._constructed:
            return
        keys = self._take_keys()
        if self._build is not None:
            self._take(self._build(self.parent_block()))
        if (size := shape_of(self._sides)[0]) != len(keys):
            raise ValueError(
                f"The index of '{self.name}' has {len(keys)} items, but its expression has {size} entries."
            )
        self._defer(keys)

    def _make(self, position: int) -> ConstraintData:
        sides = tuple(entry_of(side, position) for side in self._sides)
        member = ConstraintData(component=self)
        setattr(member, INDEX, self._keys[position])
        member.set_value(sides if len(sides) == 3 else sides[0] == sides[1] if self._equal else sides[0] <= sides[1])
        self._relations[position] = member.expr
        if not self._unmade_active:
            member.deactivate()
        return member

    def activate(self) -> None:
        self._switch(True)

    def deactivate(self) -> None:
        self._switch(False)

    def _switch(self, active: bool) -> None:
        for member in (self._made if self._all is None else self._all).values():
            member.activate() if active else member.deactivate()
        ActiveComponent.activate(self) if active else ActiveComponent.deactivate(self)
        self._unmade_active = active

    def _active_rows(self) -> tuple[Mask, list[ConstraintData]]:
        """The positions of the active rows, and the active members that were added since and so have none."""
        active, members = np.full(self._size(), self._unmade_active), self._all
        if members is None:
            active[list(self._made)] = [member.active for member in self._made.values()]
            return active, []
        active[:] = False
        for position, member in self._made.items():
            active[position] = member.active and members.get(self._keys[position]) is member
        original = set(self._made.values())
        return active, [member for member in members.values() if member not in original and member.active]

    def _rewritten(self) -> list[int]:
        """The positions whose members have been given another expression."""
        relations = self._relations
        return sorted(position for position, member in self._made.items() if member.expr is not relations[position])
