"""Read prices or returns by date, and check that they are what they are said to be."""

from __future__ import annotations

import os
import warnings
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._checks import as_table, check_prices, check_returns
from pyomo_algencan.portfolio._files.frames import SETTLED
from pyomo_algencan.portfolio._files.gaps import close_gaps
from pyomo_algencan.portfolio._files.joining import join, read_files
from pyomo_algencan.portfolio._files.layouts import Piece
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.sources import Source, blaming, find_files
from pyomo_algencan.portfolio._files.splits import warn_of_jumps
from pyomo_algencan.portfolio._files.units import as_fractions, evident_unit, sample_of

Paths: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Iterable[str | os.PathLike[str] | pd.DataFrame]

FEWEST_ROWS_JUDGED = 20
RETURNS_ADVICE = "Read them with read_returns (--returns)."


def read_prices(
    path: Paths,
    *more: Paths,
    start: Any = None,
    end: Any = None,
    exclude: Collection[str] = (),
    keep: str | None = None,
    gaps: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | None = None,
) -> pd.DataFrame:
    """Read files, folders or frames in the layouts of common downloads: CSV, TSV, xlsx or Parquet, or gzip or zip.

    Returns one column of prices per asset, indexed by date, oldest first. An adjusted close is preferred to a close.

    `start`, `end` and `exclude` select dates and assets. Where an asset starts late or ends early, `keep` says
    whether to keep all "assets" or all "dates". Short gaps are filled with the last price; `gaps` can say to "fill"
    or to "drop" all. A warning names whatever is dropped or filled in.

    The other options settle what a file leaves open. If one is needed, a ValueError names it.
    """
    doubts: dict[str, Any] = {"dayfirst": dayfirst, "decimal": decimal, "encoding": encoding, "sheet": sheet}
    options = Options(start=start, end=end, exclude=exclude, keep=keep, gaps=gaps, column=column, **doubts)
    files = find_files([path, *more])
    pieces = read_files(files, options)
    table = join(pieces, options)
    with _blaming_one(files):
        known = sample_of(table.to_numpy())
        if any(piece.percentages for piece in pieces) or np.count_nonzero(known < 0) > max(1, 0.1 * known.size):
            raise ValueError(f"These look like returns, and not like prices. {RETURNS_ADVICE}")
        _refuse_impossible(table)
        prices = close_gaps(table, options)
        check_prices(as_table(prices, "The table"), ends=True)
    _warn_of_oddities(prices)
    return _with_fields(prices, pieces)


def read_returns(path: Paths, *more: Paths, unit: str | None = None, **options: Any) -> pd.DataFrame:
    """Read returns by date as `read_prices` reads prices, with its options. They come as fractions: 0.05 for 5%.

    `unit` says how the file writes them, where that is in doubt: as a "fraction", a "percent" without its sign, a
    growth "factor" or its "log". Pass the result through `prices_from_returns` to `simulate` or `backtest`.
    """
    settings = Options(returns=True, unit=unit, **options)
    files = find_files([path, *more])
    pieces = read_files(files, settings)
    table = join(pieces, settings)
    with _blaming_one(files):
        signed = {asset for piece in pieces if piece.percentages for asset in piece.frame.columns}
        if bare := [asset for asset in table.columns if asset not in signed]:
            headings = [*bare, *(field for piece in pieces if not piece.percentages for field in piece.fields)]
            table[bare] = as_fractions(table[bare].to_numpy(), unit or evident_unit(table[bare], headings))
        returns = close_gaps(table, settings)
        check_returns(as_table(returns, "The table"), ends=True)
    return _with_fields(returns, pieces)


def _with_fields(table: pd.DataFrame, pieces: list[Piece]) -> pd.DataFrame:
    """Note which columns of quotes were read."""
    assets = set(table.columns)
    used = (piece for piece in pieces if not assets.isdisjoint(piece.frame.columns))
    if fields := list(dict.fromkeys(str(field) for piece in used for field in piece.fields)):
        table.attrs["columns"] = fields
    table.attrs[SETTLED] = True
    return table


def _blaming_one(files: list[Source]) -> AbstractContextManager[None]:
    return blaming(files[0]) if len(files) == 1 else nullcontext()


def _refuse_impossible(prices: pd.DataFrame) -> None:
    """Before gaps are filled, which would copy such a price."""
    table = as_table(prices, "The table")
    if (wrong := (table.values <= 0) | np.isinf(table.values)).any():
        value, date, asset = table.first(wrong)
        raise ValueError(
            f"The price of {asset} on {date} is {value:g}, but a price must be a positive number. "
            "Correct it, or empty the cell if it is unknown."
        )


def _warn_of_oddities(prices: pd.DataFrame) -> None:
    warn_of_jumps(prices)
    logs = np.log(prices.ffill().bfill().to_numpy())
    steps = np.diff(logs, axis=0)
    # Prices wander, so that their steps are small beside their range. Growth factors stay near 1, and do not.
    restless = np.median(steps.var(axis=0) - logs.var(axis=0)) > 0
    if len(prices) >= FEWEST_ROWS_JUDGED and restless and np.abs(np.median(logs, axis=0)).max() < 0.05:
        warnings.warn(f"These prices look like growth factors. If they are: {RETURNS_ADVICE.lower()}", stacklevel=3)
