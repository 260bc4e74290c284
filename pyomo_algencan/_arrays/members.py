"""An indexed component whose members are made one by one, when they are asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

from pyomo.common.autoslots import fast_deepcopy
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base import RangeSet
from pyomo.core.base.set import FiniteRangeSetData

from pyomo_algencan._arrays.expression import as_range
from pyomo_algencan._support.pyomo_internals import MEMBERS


def as_index(index: Any) -> Any:
    """Pyomo would make a set with an item for each number of a range."""
    if isinstance(index, Integral):
        if index < 0:
            raise ValueError(f"An array cannot have {index} entries.")
        index = range(int(index))
    return RangeSet(index.start, index.stop - 1) if isinstance(index, range) and index.step == 1 else index


class MadeOnDemand:
    """Pyomo's own code finds the members in a table, and asking for that makes them all. These methods do not."""

    _keys: Any = range(0)  # of the index set, when the component was constructed
    _made: dict[int, Any]  # by position, and kept even if the member is deleted
    _all: dict[Any, Any] | None  # Pyomo's table of members, once it has been asked for
    _places: dict[Any, int] | None = None

    def _make(self, position: int) -> Any:
        raise NotImplementedError

    def _take_keys(self: Any) -> Sequence[Any]:
        for anonymous in self._anonymous_sets or ():
            anonymous.construct()
        index = self.index_set()
        if not (index.isfinite() and index.isordered()):
            raise ValueError(f"The index of '{self.name}' must be finite and ordered.")
        if isinstance(index, FiniteRangeSetData) and len(index):
            first, last, step = index.get_interval()
            if step == 1 and type(first) is int and last - first + 1 == len(index):
                return range(first, first + len(index))
        return as_range(list(index))

    def _defer(self, keys: Sequence[Any]) -> None:
        self._keys, self._made, self._all, self._constructed = keys, {}, None, True

    def _size(self) -> int:
        return len(self._keys)

    def _member(self, position: int) -> Any:
        member = self._made.get(position)
        if member is None:
            member = self._made[position] = self._make(position)
        return member

    def _position(self, key: Any) -> int | None:
        if isinstance(self._keys, range):
            counts = type(key) is int or isinstance(key, Integral)
            return int(key) - self._keys.start if counts and int(key) in self._keys else None
        if self._places is None:
            self._places = dict(zip(self._keys, range(len(self._keys))))
        try:
            return self._places.get(key)
        except TypeError:
            return None

    def _position_of(self, member: Any) -> int | None:
        position = self._position(member.index())
        return position if position is not None and self._made.get(position) is member else None

    def _table(self) -> dict[Any, Any]:
        if self._all is None:
            with PauseGC():
                self._all = dict(zip(self._keys, map(self._member, range(len(self._keys)))))
        return self._all

    def _set_table(self, members: dict[Any, Any]) -> None:
        self._all = members

    def is_reference(self) -> bool:
        return False

    def __len__(self) -> int:
        return len(self._keys if self._all is None else self._all)

    def __contains__(self, key: Any) -> bool:
        if self._all is None and (isinstance(key, Integral) or not isinstance(self._keys, range)):
            return self._position(key) is not None
        return key in self._table()

    def keys(self, *args: Any, **keywords: Any) -> Iterator[Any]:
        if self._all is None and not args and not keywords:
            return iter(self._keys)
        return super().keys(*args, **keywords)  # type: ignore[misc]

    def __getitem__(self, key: Any) -> Any:
        if self._all is None and (position := self._position(key)) is not None:
            return self._member(position)
        return super().__getitem__(key)  # type: ignore[misc]

    def __setitem__(self: Any, key: Any, given: Any) -> Any:
        if self._all is None and given is not self.Skip and (position := self._position(key)) is not None:
            self._member(position).set_value(given)
            return self._member(position)
        return super().__setitem__(key, given)  # type: ignore[misc]

    def _create_objects_for_deepcopy(self, memo: dict[int, Any], component_list: list[Any]) -> Any:
        """Pyomo makes empty twins of all components and members before it fills any, which keeps recursion shallow."""
        if id(self) not in memo:
            twin = memo[id(self)] = type(self).__new__(type(self))
            component_list.append((self, twin))
            for member in (*self._made.values(), *(self._all or {}).values()):
                member._create_objects_for_deepcopy(memo, component_list)
            if self._all is not None:
                memo[id(self._all)] = {fast_deepcopy(key, memo): memo[id(each)] for key, each in self._all.items()}
        return memo[id(self)]


setattr(MadeOnDemand, MEMBERS, property(MadeOnDemand._table, MadeOnDemand._set_table))
