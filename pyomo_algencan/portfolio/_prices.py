"""Read a table of prices from a file."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

from pyomo_algencan.portfolio._cells import DATE, parse_dates, parse_numbers, read_rows
from pyomo_algencan.portfolio._checks import as_table, check_prices, label

# Headers of a quote download, whose columns are fields of one asset and would pass for assets. One alone may
# head a single asset's prices, and LOW and OPEN are tickers too.
QUOTE_FIELDS = frozenset(
    {"open", "high", "low", "close", "adj close", "close/last", "price", "volume", "vol.", "ticker", "symbol"}
    | {"otwarcie", "najwyzszy", "najnizszy", "zamkniecie", "wolumen"}
)
ALSO_TICKERS = frozenset({"low", "open"})


def read_prices(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read a CSV file with a header, a column of dates, and one column of prices per asset.

    Returns the prices indexed by date, oldest first. No price is dropped or filled in: a missing or unreadable
    one raises ValueError, naming its place.
    """
    try:
        return _price_table(read_rows(Path(path).expanduser()))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _price_table(rows: dict[int, list[str]]) -> pd.DataFrame:
    header, body = _split_header(rows)
    lines = list(body)
    date_column = next(j for j, cell in enumerate(body[lines[0]]) if DATE.match(cell))
    columns = _asset_columns(header, body, date_column)
    names = [header[j] for j in columns]

    dates = parse_dates([cells[date_column] for cells in body.values()], lines)
    if dates.has_duplicates:
        twice = dates[dates.duplicated()][0]
        first, second = np.flatnonzero(dates == twice)[:2]
        raise ValueError(f"The date {label(twice)} is on line {lines[first]} and again on line {lines[second]}.")
    values = parse_numbers([[cells[j] for j in columns] for cells in body.values()], lines, names)
    prices = pd.DataFrame(values, index=dates.rename("Date"), columns=names).sort_index()

    table = as_table(prices, "The file")
    _refuse_late_listing(prices)
    check_prices(table)
    return prices


def _split_header(rows: dict[int, list[str]]) -> tuple[list[str], dict[int, list[str]]]:
    """The header is the first row with two cells or more; what stands above it is a title."""
    if not rows:
        raise ValueError("The file is empty.")
    lines = list(rows)
    start = next((k for k, line in enumerate(lines) if sum(map(bool, rows[line])) > 1), 0)
    if start > 0 and any(map(DATE.match, rows[lines[start]])) and not rows[lines[start - 1]][0]:
        start -= 1  # one asset, and no name over the dates
    header, body = rows[lines[start]], {line: rows[line] for line in lines[start + 1 :]}

    fields = QUOTE_FIELDS.intersection(name.lower() for name in header)
    if len(fields) > 1 and fields != ALSO_TICKERS:
        raise ValueError(
            f"The columns ({', '.join(header[:7])}) are fields of a quote, not assets. "
            "Make a table with a date column and one column of adjusted closes per asset."
        )
    if DATE.match(header[0]):
        raise ValueError(f"Line {lines[start]} starts with a date, but should be a header that names the assets.")
    if not body:
        raise ValueError("There are no prices below the header.")
    if not any(map(DATE.match, rows[lines[start + 1]])):
        raise ValueError(f"Line {lines[start + 1]} has no date. Below the header, each row needs one, as YYYY-MM-DD.")
    for line, cells in body.items():
        if any(header[len(cells) :]) or any(cells[len(header) :]):
            raise ValueError(f"Line {line} has {len(cells)} cells, but the header has {len(header)}.")
    return header, {line: cells + [""] * (len(header) - len(cells)) for line, cells in body.items()}


def _asset_columns(header: list[str], body: dict[int, list[str]], date_column: int) -> list[int]:
    columns = [j for j, name in enumerate(header) if name and j != date_column]
    for j, name in enumerate(header):
        if not name and j != date_column and any(cells[j] for cells in body.values()):
            raise ValueError(f"Column {j + 1} has no name.")
        # Row numbers before the dates would pass for a steadily rising price.
        if name and j < date_column and all(cells[j].isdigit() for cells in body.values()):
            raise ValueError(f"Column {name} looks like row numbers. If it holds prices, put the dates first.")
    if not columns:
        raise ValueError("There is no column of prices. Separate the columns by commas, semicolons or tabs.")
    return columns


def _refuse_late_listing(prices: pd.DataFrame) -> None:
    for asset in prices.columns[prices.iloc[0].isna()]:
        first = prices[asset].first_valid_index()
        if first is None:
            raise ValueError(f"{asset} has no prices. Remove its column.")
        raise ValueError(
            f"{asset} has no price before {label(first)}. "
            "Remove the earlier rows to keep the asset, or its column to keep the dates."
        )
