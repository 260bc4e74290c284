"""The rows of array constraints that a solver holds."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core.base import Constraint
from pyomo.core.base.block import BlockData
from pyomo.core.base.constraint import ConstraintData

from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._problem.arrays import Mask
from pyomo_algencan._translation.arrays.joining import READING_ERRORS, ArrayRows
from pyomo_algencan._translation.arrays.linear import read_rows


class HeldArrays:
    def __init__(self) -> None:
        self._held: dict[ArrayConstraint, Mask] = {}
        self._added: dict[ConstraintData, None] = {}  # members without a position

    def add_block(self, block: BlockData) -> None:
        for component in _arrays_in(block, active=True):
            active, added = component._active_rows()
            self._held[component] = active | self._held[component] if component in self._held else active
            self._added.update(dict.fromkeys(added))

    def remove_block(self, block: BlockData) -> None:
        for component in _arrays_in(block, active=None):
            self._held.pop(component, None)
            self._added = {row: None for row in self._added if row.parent_component() is not component}

    def holds(self, row: Any) -> bool:
        component, position = self._place(row)
        return row in self._added or (position is not None and bool(self._held[component][position]))

    def release(self, rows: Iterable[Any]) -> None:
        for row in rows if self._held else ():
            self._added.pop(row, None)
            component, position = self._place(row)
            if position is not None:
                self._held[component][position] = False

    def _place(self, row: Any) -> tuple[Any, int | None]:
        component = row.parent_component()
        return component, component._position_of(row) if component in self._held else None

    def read(self) -> tuple[list[ArrayRows], list[ConstraintData]]:
        """The rows that are read as arrays, and those that must be read one by one."""
        arrays, single = [], list(self._added)
        for component, held in self._held.items():
            if not held.any():
                continue
            plain = held.copy()
            try:
                rows = read_rows(component)
            except READING_ERRORS:
                plain[:] = False
            else:
                plain[component._rewritten()] = False
                if rows.lower.min() == -np.inf and rows.upper.max() == np.inf:
                    plain &= (rows.lower > -np.inf) | (rows.upper < np.inf)
                if plain.any():
                    arrays.append(ArrayRows(component, None if plain.all() else np.flatnonzero(plain), rows))
            single += map(component._member, np.flatnonzero(held & ~plain).tolist())
        return arrays, single


def _arrays_in(block: BlockData, *, active: bool | None) -> list[ArrayConstraint]:
    return [each for each in block.component_objects(Constraint, active=active) if isinstance(each, ArrayConstraint)]
