"""The numbers of the operands once arrays have joined an ordinary translation."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Sequence
from itertools import compress, count, repeat
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from pyomo_algencan._arrays.borrowing import memory_key
from pyomo_algencan._arrays.row import MatrixProduct
from pyomo_algencan._arrays.total import StandIn
from pyomo_algencan._arrays.variable import ArrayVar
from pyomo_algencan._problem.arrays import Floats, Indices, Mask
from pyomo_algencan._problem.problem import DenseBlock
from pyomo_algencan._translation.arrays.linear import SharedForm
from pyomo_algencan._translation.arrays.roster import Roster
from pyomo_algencan._translation.translate import Translation


class Layout:
    """Ordinary variables, the members of each ArrayVar, the variables that translation added, and the forms.

    As in a model written row by row, a variable takes part only if an active function holds it.
    """

    def __init__(self, base: Translation, sources: list[tuple[Any, Indices | None]]) -> None:
        """`sources` are those of the arrays' terms, each with the positions that are used, or None for all."""
        self._given = base.variables, sources, _shape_of(base)
        self._plain = dict(zip(map(id, base.variables), base.variables))
        for column in stand_ins(base):
            del self._plain[id(base.variables[column])]
        self._arrays: dict[int, tuple[ArrayVar, Mask]] = {}
        self.products: dict[int, MatrixProduct] = {}  # the dense ones
        for source, positions in sources:
            self._note(source, positions)
        for array, used in self._arrays.values():
            used[[position for position, each in array._made.items() if self._plain.pop(id(each), None) is each]] = True
        used_parts = [(array, None if used.all() else np.flatnonzero(used)) for array, used in self._arrays.values()]
        self.variables = Roster(list(self._plain.values()), used_parts)
        self._spans = {id(array): span for array, _, span in self.variables.arrays}
        made, numbers = self.variables.made()
        self._numbers = dict(zip(map(id, made), numbers.tolist()))

        self.n_variables = self.n_operands = len(self.variables) + base.problem.n_variables - len(base.variables)
        self.dense: list[DenseBlock] = []
        self._first_forms: dict[Hashable, int] = {}
        own = self._look_up(base.variables)
        parts = [np.append(own, np.arange(len(self.variables), self.n_variables))]
        for block in base.problem.dense:
            parts.append(self._first_form(block.matrix, parts[0][block.columns]) + np.arange(len(block.matrix)))
        self.of_base = np.concatenate(parts)  # for each operand of the ordinary translation; -1 for a stand-in
        self._forms = {
            key: self._first_form(product.matrix, self.columns(product)) for key, product in self.products.items()
        }

    def serves(self, base: Translation, sources: list[tuple[Any, Indices | None]]) -> bool:
        """Whether a new layout would be the same."""
        variables, earlier, shape = self._given
        if base.variables is not variables or len(sources) != len(earlier) or _shape_of(base) != shape:
            return False
        return all(new[0] is old[0] and _same(new[1], old[1]) for new, old in zip(sources, earlier))

    def _look_up(self, variables: Sequence[VarData]) -> Indices:
        return np.fromiter(map(self._numbers.get, map(id, variables), repeat(-1)), np.intp, len(variables))

    def _note(self, source: Any, positions: Indices | None) -> None:
        if isinstance(source, SharedForm):
            self._note(source.product, None)
        elif isinstance(source, MatrixProduct):
            columns = None
            if isinstance(source.matrix, np.ndarray):
                self.products[id(source)] = source
            else:
                columns = np.unique((source.matrix if positions is None else source.matrix[positions]).indices)
            self._note(_variables_of(source), columns)
        elif isinstance(source, ArrayVar):
            if id(source) not in self._arrays:
                self._arrays[id(source)] = source, np.zeros(source._size(), dtype=bool)
            self._arrays[id(source)][1][slice(None) if positions is None else positions] = True
        elif isinstance(source, VarData):
            self._plain[id(source)] = source
        else:
            variables = source if positions is None else [source[position] for position in positions.tolist()]
            self._plain.update(zip(map(id, variables), variables))

    def _first_form(self, matrix: Floats, columns: Indices) -> int:
        key = memory_key(matrix), columns.tobytes()
        if key not in self._first_forms:
            self._first_forms[key] = self.n_operands
            self.dense.append(DenseBlock(matrix, columns))
            self.n_operands += len(matrix)
        return self._first_forms[key]

    def columns(self, product: MatrixProduct) -> Indices:
        columns = self.operands(_variables_of(product), None)
        return np.arange(columns.start, columns.stop) if isinstance(columns, range) else columns

    def operands(self, source: Any, positions: Indices | None) -> Any:
        """For each of these positions, or as one number for all. Those of a variable that takes no part are junk."""
        if isinstance(source, SharedForm):
            return self._forms[id(source.product)]
        if isinstance(source, VarData):
            return self._numbers[id(source)]
        if isinstance(source, tuple):
            variables = source if positions is None else [source[position] for position in positions.tolist()]
            return np.maximum(self._look_up(variables), 0)
        if isinstance(source, MatrixProduct):
            first, size = self._forms[id(source)], len(source.matrix)
        else:
            span, used = self._spans[id(source)], self._arrays[id(source)][1]
            first, size = span.start, len(used)
            if span.stop - span.start < size:
                ranks = np.cumsum(used) + (first - 1)
                return ranks if positions is None else ranks[positions]
        return range(first, first + size) if positions is None else first + positions


def stand_ins(base: Translation) -> list[int]:
    """The columns of the sums of arrays."""
    return list(compress(count(), map(operator.is_, map(type, base.variables), repeat(StandIn))))


def _shape_of(base: Translation) -> tuple[Any, ...]:
    return base.problem.n_variables, *((memory_key(each.matrix), each.columns.tobytes()) for each in base.problem.dense)


def _same(first: Indices | None, second: Indices | None) -> bool:
    return first is second or (first is not None and second is not None and np.array_equal(first, second))


def _variables_of(product: MatrixProduct) -> Any:
    return product.variables if product.array is None else product.array
