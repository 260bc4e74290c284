"""From typed values, in a frame or a Parquet file, to the grid that a spreadsheet of them would give."""

from __future__ import annotations

import datetime
import decimal
import numbers
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._checks import as_pandas
from pyomo_algencan.portfolio._files.grid import INVISIBLE, Exact, Grid, check_size

# January 1700, as YYYYMM. Smaller whole numbers in an index without a name are no dates.
LEAST_DATE = 170_001


def as_frame(data: Any) -> pd.DataFrame | None:
    data = data.to_frame() if isinstance(data, pd.Series) else as_pandas(data)
    return data if isinstance(data, pd.DataFrame) else None


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Rows are counted from 0, as `iloc` does."""
    frame = labels_as_columns(frame)
    check_size(frame.shape[1], frame.size)
    header = [list(map(str, cells_of(frame.columns.get_level_values(k)))) for k in range(frame.columns.nlevels)]
    body = zip(*(cells_of(column) for _, column in frame.items()))
    rows = {i: list(row) for i, row in enumerate((*header, *body), start=-len(header)) if any(row)}
    return Grid(rows=list(rows.values()), lines=list(rows), word="Row")


def labels_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The index in front of the columns, unless it only counts the rows."""
    index = frame.index
    if _are_times(index):
        names = ["Date"]
    elif index.name is None and index.dtype.kind in "iu" and not (len(index) and index.min() >= LEAST_DATE):
        return frame
    elif isinstance(index, pd.MultiIndex) and index.nlevels == 2 and any(map(_are_times, index.levels)):
        names = ["Date" if _are_times(level) else "Ticker" for level in index.levels]
    else:
        names = ["" if name is None else str(name) for name in index.names]
    return frame.rename_axis(index=names).reset_index(allow_duplicates=True)


def _are_times(labels: pd.Index) -> bool:
    return isinstance(labels, (pd.DatetimeIndex, pd.PeriodIndex))


def cells_of(column: pd.Series | pd.Index) -> list[str]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return [Exact(repr(value).removesuffix(".0")) if value == value else "" for value in column.tolist()]
    return [_cell(value) for value in column.tolist()]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return (value if value.isascii() else value.translate(INVISIBLE)).strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Period):  # as in a file, it stands for its last day
        value = max(value.start_time, value.end_time.normalize())
    if isinstance(value, (datetime.date, datetime.time)):
        return Exact(value.isoformat())
    if isinstance(value, (numbers.Real, decimal.Decimal)) and not isinstance(value, bool):
        return Exact(str(value).removesuffix(".0"))
    return str(value)
