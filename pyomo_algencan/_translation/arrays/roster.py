"""The variables, or the constraints, of a problem in its order, some of which may not have been made."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pyomo_algencan._problem.arrays import Floats, Indices
from pyomo_algencan._stored import stored


@stored
class Roster:
    """The `plain` ones come first. Each array component follows with its members at some positions, or at all."""

    def __init__(self, plain: list[Any], arrays: Iterable[tuple[Any, Indices | None]] = ()) -> None:
        self.plain = plain
        self.arrays: list[tuple[Any, Indices | None, slice]] = []
        self._size = len(plain)
        for component, positions in arrays:
            first, self._size = self._size, self._size + (component._size() if positions is None else len(positions))
            self.arrays.append((component, positions, slice(first, self._size)))

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Any]:
        yield from self.plain
        for component, positions, _ in self.arrays:
            yield from map(component._member, range(component._size()) if positions is None else positions.tolist())

    def __getitem__(self, number: int) -> Any:
        for component, positions, span in self.arrays:
            if span.start <= number < span.stop:
                offset = int(number) - span.start
                return component._member(offset if positions is None else int(positions[offset]))
        return self.plain[number]

    def made(self) -> tuple[list[Any], Indices]:
        """Those that exist as objects, and their numbers."""
        members, numbers = self.plain, [np.arange(len(self.plain))]
        for component, positions, span in self.arrays:
            made = np.fromiter(component._made, np.intp, len(component._made))
            offsets = _offsets(positions, made)
            members = members + [component._made[position] for position in made[offsets >= 0].tolist()]
            numbers.append(span.start + offsets[offsets >= 0])
        return members, np.concatenate(numbers)

    def numbers_of(self, members: Iterable[Any]) -> list[int]:
        """The number of each, or -1."""
        made, numbers = self.made()
        known = dict(zip(map(id, made), numbers.tolist()))
        return [known.get(id(member), -1) for member in members]

    def carried(self, earlier: Roster, values: Floats, absent: float) -> Floats:
        """Put values that are in the order of an earlier roster into this one's."""
        carried = np.full(len(self), absent)
        same = len(self.plain) == len(earlier.plain) and all(map(operator.is_, self.plain, earlier.plain))
        if same:
            carried[: len(self.plain)] = values[: len(self.plain)]
        before = {id(component): (positions, span) for component, positions, span in earlier.arrays}
        for component, positions, span in self.arrays:
            if id(component) not in before:
                continue
            old_positions, old_span = before[id(component)]
            if positions is None and old_positions is None:
                carried[span] = values[old_span]
            else:
                offsets = _offsets(old_positions, np.arange(component._size()) if positions is None else positions)
                carried[span][offsets >= 0] = values[old_span][offsets[offsets >= 0]]
        if not same:
            members, numbers = self.made()
            old = np.array(earlier.numbers_of(members), dtype=np.intp)
            carried[numbers[old >= 0]] = values[old[old >= 0]]
        return carried


def _offsets(positions: Indices | None, wanted: Indices) -> Indices:
    """Where each wanted position stands among these ascending ones, or -1."""
    if positions is None:
        return wanted
    offsets = np.searchsorted(positions, wanted)
    return np.where(np.append(positions, -1)[offsets] == wanted, offsets, -1)
