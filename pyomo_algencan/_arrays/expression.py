"""Expressions with one entry for each of many positions, kept as a tree over whole arrays.

An entry is made by applying the tree's operators to the entries of its leaves, so it is the very expression that a
rule would have built. A leaf is an Array, or else a number or a Pyomo scalar that all positions share.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
from pyomo.core.expr.numvalue import is_potentially_variable, value

from pyomo_algencan._arrays.relation import Relation
from pyomo_algencan._arrays.total import total_of
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import stored

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "absolute": operator.abs,
}


def _binary(name: str, *, reflected: bool = False) -> Callable[[Array, Any], Any]:
    return lambda self, other: apply(name, other, self) if reflected else apply(name, self, other)


class Array:
    """What has arithmetic as in NumPy. Operands are matched by position."""

    __pandas_priority__ = 5000  # a Series on the left then leaves the operation to us

    _keys: Sequence[Any] | None = None  # the index of the first component in it
    _labels: Sequence[Any] | None = None  # where the positions have names, which must then agree
    _has_variables = True

    def _size(self) -> int:
        raise NotImplementedError

    def _entry(self, position: int) -> Any:
        raise NotImplementedError

    def _numbers(self) -> Floats:
        raise NotImplementedError

    def to_numpy(self) -> Floats:
        """The entries at the present values of the variables, with NaN where one of those has no value."""
        with np.errstate(all="ignore"):
            return np.array(self._numbers(), dtype=float)

    def sum(self, axis: int | None = None, out: None = None) -> Any:
        """One expression for the sum of the entries. The arguments are there for `numpy.sum`."""
        if axis not in (None, 0, -1) or out is not None:
            raise ValueError("An array expression has one axis, and its sum is a new expression.")
        return total_of(as_operand(self))

    __add__, __radd__ = _binary("add"), _binary("add", reflected=True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", reflected=True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", reflected=True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", reflected=True)
    __pow__, __rpow__ = _binary("power"), _binary("power", reflected=True)

    def __neg__(self) -> Any:
        return apply("negative", self)

    def __abs__(self) -> Any:
        return apply("absolute", self)

    def __matmul__(self, other: Any) -> Any:
        return _product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _product(other, self)

    def __le__(self, other: Any) -> Any:
        return _relation(self, other, equal=False)

    def __ge__(self, other: Any) -> Any:
        return _relation(other, self, equal=False)

    def __eq__(self, other: Any) -> Any:
        return _relation(self, other, equal=True)

    __hash__ = object.__hash__

    def is_numeric_type(self) -> bool:
        """Pyomo's scalars then leave an operation with an array to the array."""
        return False

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        name = ufunc.__name__ if method == "__call__" and not keywords else None
        if all(isinstance(each, Array) or getattr(each, "ndim", 0) < 2 for each in inputs):
            if name in OPERATIONS:
                return apply(name, *inputs)
            if name == "matmul":
                return _product(*inputs)
            if name in ("less_equal", "equal", "greater_equal"):
                return _relation(*(inputs[::-1] if name == "greater_equal" else inputs), equal=name == "equal")
        entries = [np.asarray(each) if isinstance(each, Array) else each for each in inputs]
        return getattr(ufunc, method)(*entries, **keywords)


class Expression(Array):
    """An Array that is no component, and so is a sequence of its entries."""

    def __len__(self) -> int:
        return self._size()

    def __iter__(self) -> Iterator[Any]:
        return map(self._entry, range(self._size()))

    def __getitem__(self, key: Any) -> Any:
        positions = range(self._size())[key]
        return [*map(self._entry, positions)] if isinstance(key, slice) else self._entry(positions)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.fromiter(self, dtype=object, count=self._size())

    def __repr__(self) -> str:
        return f"<array expression of {self._size()} entries>"


@stored
class Numbers(Expression):
    _has_variables = False

    def __init__(self, numbers: Floats) -> None:
        self.numbers = numbers

    def __deepcopy__(self, memo: dict[Any, Any]) -> Numbers:
        return self  # nothing writes to them

    def _size(self) -> int:
        return len(self.numbers)

    def _entry(self, position: int) -> Any:
        return self.numbers[position].item()

    def _numbers(self) -> Floats:
        return self.numbers


@stored
class Listed(Expression):
    """Entries that exist already: the members of an ordinary component, or a list of expressions."""

    def __init__(self, entries: tuple[Any, ...]) -> None:
        self.entries = entries
        self._has_variables = any(map(is_potentially_variable, entries))

    def _size(self) -> int:
        return len(self.entries)

    def _entry(self, position: int) -> Any:
        return self.entries[position]

    def _numbers(self) -> Floats:
        return np.array([value(entry, exception=False) for entry in self.entries], dtype=float)


@stored
class Operation(Expression):
    """One of OPERATIONS, entry by entry. A sum may have any number of operands."""

    def __init__(self, name: str, operands: tuple[Any, ...]) -> None:
        self.name, self.operands = name, operands
        self.size, self._keys, self._labels = shape_of(operands)
        self._has_variables = any(map(has_variables, operands))

    def _size(self) -> int:
        return self.size

    def _entry(self, position: int) -> Any:
        return self._applied([entry_of(operand, position) for operand in self.operands])

    def _numbers(self) -> Floats:
        return self._applied([numbers_of(operand) for operand in self.operands])

    def _applied(self, arguments: list[Any]) -> Any:
        operation = OPERATIONS[self.name]
        return operation(arguments[0]) if len(arguments) == 1 else reduce(operation, arguments)


def entry_of(operand: Any, position: int) -> Any:
    return operand._entry(position) if isinstance(operand, Array) else operand


def numbers_of(operand: Any) -> Any:
    return operand._numbers() if isinstance(operand, Array) else np.array(value(operand, exception=False), dtype=float)


def has_variables(operand: Any) -> bool:
    return operand._has_variables if isinstance(operand, Array) else is_potentially_variable(operand)


def shape_of(operands: Sequence[Any]) -> tuple[int, Sequence[Any] | None, Sequence[Any] | None]:
    """The size, the keys and the labels that the arrays among the operands share."""
    arrays = [operand for operand in operands if isinstance(operand, Array)]
    if len(sizes := list(dict.fromkeys(array._size() for array in arrays))) > 1:
        raise ValueError(f"Arrays of {sizes[0]} and {sizes[1]} entries cannot be combined.")
    keys = next((array._keys for array in arrays if array._keys is not None), None)
    labelled: list[Any] = [array._labels for array in arrays if array._labels is not None]
    first, *others = labelled or [None]
    for labels in others:
        if labels is not first and (odd := next((pair for pair in zip(first, labels) if pair[0] != pair[1]), None)):
            raise ValueError(
                f"Arrays are matched by position, but one has the label {odd[0]!r} where another has {odd[1]!r}. "
                "Put them in one order, or pass plain arrays."
            )
    return sizes[0], keys, first


def as_range(keys: Sequence[Any]) -> Sequence[Any]:
    """Keys that only count are no labels, and a range holds them in no memory."""
    if isinstance(keys, range) or not len(keys) or type(keys[0]) is not int:
        return keys
    counted = range(keys[0], keys[0] + len(keys))
    return counted if all(map(operator.eq, keys, counted)) else keys


def apply(name: str, *given: Any) -> Any:
    if not all(map(may_be_operand, given)):
        return NotImplemented
    operands = tuple(map(as_operand, given))
    if name == "divide" and isinstance(operands[1], (Numbers, Real)) and not np.all(numbers_of(operands[1])):
        raise ZeroDivisionError("An array expression is divided by zero.")
    if name == "add" and isinstance(operands[0], Operation) and operands[0].name == "add":
        operands = *operands[0].operands, operands[1]  # a long sum must not be a deep tree
    return Operation(name, operands)


def may_be_operand(thing: Any) -> bool:
    if isinstance(thing, (Array, Real, list, tuple, range)):
        return True
    if hasattr(thing, "is_numeric_type") and not isinstance(thing, np.ndarray):
        kind = getattr(getattr(thing, "ctype", None), "__name__", None)
        return thing.is_numeric_type() or kind in ("Var", "Param", "Expression")
    return hasattr(thing, "__array__")


def as_operand(thing: Any) -> Any:
    """An Array, a number or a Pyomo scalar. Numbers are copied, as a rule would copy them into its expressions."""
    if not may_be_operand(thing):
        raise TypeError(f"An array expression cannot hold {type(thing).__name__}.")
    is_component = hasattr(thing, "is_constructed") and thing.is_indexed()
    if is_component and not thing.is_constructed():
        raise ValueError(f"'{thing.name}' is not constructed; add it to the model first, or use it inside a rule.")
    if isinstance(thing, Array):
        return thing
    if is_component:
        keys = list(thing.index_set() if thing.index_set().isfinite() and not thing.is_reference() else thing.keys())
        array = _as_array([thing[key] for key in keys])
        array._keys = as_range(keys)
        array._labels = None if isinstance(array._keys, range) else keys
        return array
    if hasattr(thing, "is_numeric_type") and not isinstance(thing, np.ndarray):
        return thing
    if isinstance(thing, Real) or getattr(thing, "ndim", 1) == 0:
        return _as_array([np.asarray(thing).item()])._entry(0)
    array = _as_array(thing)
    if hasattr(thing, "iloc") and not isinstance(as_range(labels := thing.index.tolist()), range):
        array._labels = labels
    return array


def _as_array(given: Any) -> Expression:
    if isinstance(given, (list, tuple)) and any(hasattr(entry, "is_numeric_type") for entry in given):
        entries = np.fromiter(given, dtype=object, count=len(given))
    else:
        entries = np.ma.filled(given.astype(float), np.nan) if np.ma.is_masked(given) else np.array(given)
    if entries.ndim != 1:
        raise ValueError(f"An array expression has one axis, but this operand has the shape {entries.shape}.")
    if entries.dtype.kind in "biuf":
        if len(undefined := np.flatnonzero(entries != entries)):
            raise ValueError(f"An array expression cannot hold NaN, as this operand does at position {undefined[0]}.")
        return Numbers(entries.astype(int) if entries.dtype.kind == "b" else entries)
    for entry in entries:
        if not (isinstance(entry, Real) or (hasattr(entry, "is_numeric_type") and entry.is_numeric_type())):
            raise TypeError(f"An array expression holds real numbers and Pyomo's expressions, not {entry!r}.")
    return Listed(tuple(entries))


def _product(left: Any, right: Any) -> Any:
    if not (may_be_operand(left) and may_be_operand(right)):
        return NotImplemented
    if any(getattr(each, "ndim", 1) > 1 for each in (left, right)):
        return np.asarray(left) @ np.asarray(right)
    operands = as_operand(left), as_operand(right)
    if not all(isinstance(operand, Array) for operand in operands):
        raise ValueError("@ needs an array on each side; multiply by a scalar with *.")
    return total_of(Operation("multiply", operands))


def _relation(left: Any, right: Any, *, equal: bool) -> Any:
    return Relation(left, right, equal) if may_be_operand(left) and may_be_operand(right) else NotImplemented
