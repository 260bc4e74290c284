"""Checks of arguments, with errors that name the place."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats, Mask
from pyomo_algencan._stored import stored


@stored
@dataclass(frozen=True, eq=False)
class Table:
    """A matrix with one column per asset. The values are the user's own array wherever that holds float64."""

    values: Floats
    rows: pd.Index
    assets: pd.Index

    def __deepcopy__(self, memo: dict[int, Any]) -> Table:
        return self  # a cloned model borrows the same array

    def first(self, wrong: Mask) -> tuple[float, str, str]:
        """The value, the row's label and the asset of the first marked cell."""
        i, j = np.unravel_index(wrong.argmax(), wrong.shape)
        return float(self.values[i, j]), label(self.rows[i]), label(self.assets[j])


def label(key: Any) -> str:
    return str(key).removesuffix(" 00:00:00") if isinstance(key, pd.Timestamp) else str(key)


def is_arrow(data: Any) -> bool:
    """Whether it is a polars frame, lazy or not, or an Arrow table. Neither library is imported to tell."""
    return hasattr(type(data), "schema") and (hasattr(data, "to_pandas") or hasattr(data, "collect_schema"))


def as_pandas(data: Any) -> Any:
    """A polars frame or an Arrow table as a DataFrame, and anything else as it is."""
    if not is_arrow(data):
        return data
    return (data if hasattr(data, "to_pandas") else data.collect()).to_pandas()


def as_table(data: Any, name: str) -> Table:
    """Read a DataFrame, an array or nested lists; `name` is the argument's name in errors."""
    if isinstance(data, Table):
        return data
    if is_arrow(data):  # it has no index, so a first column of labels is that
        frame = as_pandas(data)
        labelled = frame.shape[1] > 1 and (frame.dtypes.iloc[0].kind not in "fiu" or frame.columns[0] == "scenario")
        data = frame.set_index(frame.columns[0]) if labelled else frame
    if isinstance(data, pd.DataFrame):
        _check_columns(data, name)
        plain = all(isinstance(dtype, np.dtype) for dtype in data.dtypes)  # pandas 2 turns NA into NaN only in astype
        table = Table((data if plain else data.astype(float)).to_numpy(dtype=float), data.index, data.columns)
    else:
        values = _as_matrix(data, name)
        table = Table(values, pd.RangeIndex(values.shape[0]), pd.RangeIndex(values.shape[1]))
    if table.values.size == 0:
        raise ValueError(f"{name} is empty: its shape is {table.values.shape}.")
    return table


def _check_columns(frame: pd.DataFrame, name: str) -> None:
    if frame.columns.has_duplicates:
        raise ValueError(f"{name} has two columns named {frame.columns[frame.columns.duplicated()][0]}.")
    for column, dtype in frame.dtypes.items():
        if dtype.kind not in "fiu":
            raise ValueError(
                f"Column {column} of {name} holds {dtype} values, not numbers. Dates and labels belong in the index."
            )


def _as_matrix(data: Any, name: str) -> Floats:
    if isinstance(data, (list, tuple)):
        for i, row in enumerate(data):
            if np.size(row) != np.size(data[0]):
                raise ValueError(f"Row {i} of {name} has {np.size(row)} entries, but row 0 has {np.size(data[0])}.")
    values = np.asarray(data.astype(float).filled(np.nan) if np.ma.is_masked(data) else data)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a DataFrame or an array of real numbers, not of {values.dtype}.")
    if values.ndim != 2:
        raise ValueError(f"{name} must be a matrix with one column per asset, but its shape is {values.shape}.")
    return values.astype(float, copy=False)


def real_number(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    return float(value)


def magnitude(value: Any, name: str) -> float:
    if (number := real_number(value, name)) < 0:
        raise ValueError(f"{name} must be at least 0, not {value}.")
    return number


def share(value: Any, name: str) -> float:
    number = real_number(value, name)
    if not 0 <= number <= 1:
        raise ValueError(f"{name} must be from 0 to 1, such as 0.05 for 5%, but it is {value}.")
    return number


def fee_share(value: Any, name: str) -> float:
    if (number := magnitude(value, name)) > 1:
        raise ValueError(f"{name} is a share of wealth, such as 0.0001 for 5 in 50,000, but it is {value}.")
    return number


def whole_number(value: Any, name: str, *, least: int | None = None) -> int:
    if not real_number(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def check_prices(prices: Table, *, ends: bool = False) -> None:
    """Raise unless there are two dates or more, and every price is positive and finite.

    With `ends`, an asset may be NaN before its first price and after its last.
    """
    values = prices.values
    if len(values) < 2:
        raise ValueError("Prices on at least two dates are needed to compute a return.")
    if np.mean(values < 0) > 0.1:  # about half of all returns are negative, and a stray typo is far rarer
        raise ValueError("These look like returns, not prices: many are negative. Pass prices_from_returns(returns).")
    _check_above(prices, 0, "price", "a positive number", ends)


def check_returns(returns: Table, *, ends: bool = False) -> None:
    _check_above(returns, -1, "return", "a fraction above -1, such as 0.05 for 5%", ends)


def _check_above(table: Table, floor: float, noun: str, rule: str, ends: bool) -> None:
    wrong = ~(np.isfinite(table.values) & (table.values > floor))
    if ends:
        known = ~np.isnan(table.values)
        wrong &= np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    if wrong.any():
        value, date, asset = table.first(wrong)
        place = f"on {date}" if isinstance(table.rows, pd.DatetimeIndex) else f"in row {date}"
        problem = "missing" if math.isnan(value) else f"{value:g}"
        raise ValueError(f"The {noun} of {asset} {place} is {problem}, but every {noun} must be {rule}.")
