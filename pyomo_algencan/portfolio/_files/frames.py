"""A frame as a history. It gets what a file gets, by way of the same grid unless it is plainly dates and numbers."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._checks import Table, as_table
from pyomo_algencan.portfolio._files import vocabulary as words
from pyomo_algencan.portfolio._files.cells import as_frame, cells_of, labels_as_columns
from pyomo_algencan.portfolio._files.dates import by_day, parse_dates
from pyomo_algencan.portfolio._files.gaps import close_gaps
from pyomo_algencan.portfolio._files.joining import join, read_files
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.sources import Frame
from pyomo_algencan.portfolio._files.spellings import spelling_of
from pyomo_algencan.portfolio._scenarios.calendar import oldest_first

# So much of a frame is read as a file would be, to see whether each of its columns is an asset.
ROWS_TRIED, COLUMNS_TRIED = 40, 24
# The readers leave this in `attrs`, since their options may have settled which columns are assets.
SETTLED = "assets_settled"
# The fields of a quote that are read only if they are asked for.
UNREAD_FIELDS = frozenset({words.OPEN, words.HIGH, words.LOW, words.VOLUME})


def as_history(data: Any, name: str, *, returns: bool = False, ends: bool = False) -> Table:
    """Prices or returns by asset, oldest first, with short gaps closed. What has no dates is taken as it is.

    With `ends`, an asset is NaN before its first value and after its last. Returns keep a first row of NaN.
    """
    frame = as_frame(data)
    if frame is None or not _has_dates(frame):
        return oldest_first(as_table(data, name), name)
    options = Options(returns=returns, keep="all" if ends else None)
    with _naming_the_reader(name, returns):
        frame = _without_unread_fields(frame)
        table = _plain(frame, options)
        if table is None or table.index.has_duplicates:
            table = _with_labels(join(read_files([Frame(frame, name)], options), options), frame)
        history = oldest_first(as_table(table, name), name)
        return _without_gaps(history, options) if np.isnan(history.values).any() else history


def _has_dates(frame: pd.DataFrame) -> bool:
    if frame.empty or isinstance(frame.index, (pd.DatetimeIndex, pd.PeriodIndex)):
        return not frame.empty
    sample = labels_as_columns(frame.iloc[_spread(len(frame))])
    columns = [sample.iloc[:, j] for j in range(sample.shape[1]) if j < COLUMNS_TRIED or j == sample.shape[1] - 1]
    labels = sample.shape[1] - frame.shape[1]
    across = pd.Series(frame.columns[-COLUMNS_TRIED:].get_level_values(-1))
    return _are_dates(across) or any(_are_dates(column, label=j < labels) for j, column in enumerate(columns))


def _are_dates(column: pd.Series, *, label: bool = False) -> bool:
    """Numbers are dates only among the labels of the rows, or under a heading that says so."""
    headed = _is_headed(column.name)
    if column.dtype.kind in "fiu" and not (headed or (label and column.dtype.kind != "f")):
        return False
    spelled = [spelling_of(cell, counts=headed) is not None for cell in cells_of(column.dropna())]
    return 2 * sum(spelled) > len(spelled)


def _is_headed(name: Any) -> bool:
    return words.kind_of(str(name[0] if isinstance(name, tuple) else name)) in (words.DATE, words.TIME)


def _spread(rows: int) -> Any:
    return np.unique(np.linspace(0, rows - 1, ROWS_TRIED).astype(int)) if rows else []


def _plain(frame: pd.DataFrame, options: Options) -> pd.DataFrame | None:
    """The frame indexed by its dates, if all else in it is the numbers of assets."""
    if frame.empty or frame.columns.has_duplicates:
        return None
    others = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiu"]
    if len(others) == 1 and frame.index.dtype.kind in "iu" and frame.index.name is None and frame.shape[1] > 1:
        frame = frame.set_index(frame.columns[others[0]])
    elif others:
        return None
    if (dates := _dates(frame.index, options)) is None:
        return None
    frame = frame if dates is frame.index else frame.set_axis(dates)
    return frame if _are_assets(frame, options) else None


def _dates(labels: pd.Index, options: Options) -> pd.DatetimeIndex | None:
    if isinstance(labels, pd.MultiIndex) or labels.hasnans:
        return None
    if isinstance(labels, (pd.DatetimeIndex, pd.PeriodIndex)):
        return labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    cells, counts = cells_of(labels), _is_headed(labels.name)
    spellings = {cell: spelling for cell in cells if (spelling := spelling_of(cell, counts=counts))}
    if not all(cell in spellings for cell in cells):
        return None
    return by_day(parse_dates(cells, spellings, "Row {}".format, options.dayfirst)).rename(labels.name)


def _are_assets(frame: pd.DataFrame, options: Options) -> bool:
    """Whether a file with some of these rows would be read as these columns."""
    if isinstance(frame.columns, pd.MultiIndex):
        return _level_of_fields(frame.columns) is None
    if frame.attrs.get(SETTLED) or frame.shape[1] == 1 or frame.columns.inferred_type != "string":
        return True
    half = COLUMNS_TRIED // 2
    columns = [j for j in range(frame.shape[1]) if not half <= j < frame.shape[1] - half]
    sample = frame.iloc[_spread(len(frame)), columns]
    if not np.isfinite(sample.astype(float).to_numpy()).any():
        return True
    with warnings.catch_warnings(), suppress(ValueError):
        warnings.simplefilter("ignore")
        pieces = read_files([Frame(sample)], options)
        return [name for piece in pieces for name in piece.frame.columns] == cells_of(sample.columns)
    return False


def _level_of_fields(columns: pd.MultiIndex) -> int | None:
    """The level that has Close or the like, and mostly other such words."""
    for level in range(columns.nlevels):
        kinds = [words.kind_of(str(name)) for name in columns.unique(level)]
        if {words.CLOSE, words.ADJUSTED, words.PRICE, words.RETURN} & set(kinds) and 2 * kinds.count(None) < len(kinds):
            return level
    return None


def _without_unread_fields(frame: pd.DataFrame) -> pd.DataFrame:
    """They are most of a download of many assets, and turning numbers into cells takes time."""
    level = _level_of_fields(frame.columns) if isinstance(frame.columns, pd.MultiIndex) else None
    if level is None:
        return frame
    fields = frame.columns.get_level_values(level)
    frame = frame.loc[:, [words.kind_of(str(field)) not in UNREAD_FIELDS for field in fields]]
    only_closes = frame.columns.nlevels == 2 and len(frame.columns.unique(level)) == 1
    return frame.droplevel(level, axis=1).rename_axis(columns=None) if only_closes else frame


def _with_labels(table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    """A column's label may be a number, by which the user's rules name it."""
    labels = {} if isinstance(frame.columns, pd.MultiIndex) else dict(zip(cells_of(frame.columns), frame.columns))
    return table.rename(columns=labels)


def _without_gaps(history: Table, options: Options) -> Table:
    table = pd.DataFrame(history.values, index=history.rows, columns=history.assets)
    start = table.iloc[: int(options.returns and table.iloc[0].isna().all())]
    closed = close_gaps(table, options)
    closed = pd.concat([start, closed]) if len(start) else closed
    return replace(history, values=closed.to_numpy(), rows=closed.index, assets=closed.columns)


@contextmanager
def _naming_the_reader(name: str, returns: bool) -> Iterator[None]:
    """The options that messages name are the readers'."""
    try:
        yield
    except ValueError as error:
        if "(--" not in str(error):
            raise
        reader = "read_returns" if returns else "read_prices"
        raise ValueError(f"{error} Such options go to {reader}({name}, ...), which takes a frame too.") from None
