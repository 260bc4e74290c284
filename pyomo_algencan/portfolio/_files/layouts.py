"""From a dated table in any layout to frames with one column per asset."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files import vocabulary as words
from pyomo_algencan.portfolio._files.dates import by_day, parse_dates
from pyomo_algencan.portfolio._files.extent import Extent
from pyomo_algencan.portfolio._files.header import Heading, read_header
from pyomo_algencan.portfolio._files.numbers import Style, is_missing, is_number, parse_numbers
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.spellings import spelling_of
from pyomo_algencan.portfolio._files.text import ENCODING_OPTION
from pyomo_algencan.portfolio._files.vocabulary import kind_of

# So many rows, spread over the table, show whether a column has text.
ROWS_JUDGED = 7
PRICE_FIELDS = (words.ADJUSTED, words.CLOSE, words.PRICE)
# A file of returns that holds prices instead is refused later, with better words.
RETURN_FIELDS = (words.RETURN, *PRICE_FIELDS)


@dataclass(frozen=True, kw_only=True, eq=False)
class Piece:
    """Part of a history, whose dates may repeat. `percentages` says that its cells had percent signs."""

    frame: pd.DataFrame
    source: str
    percentages: bool


def read_pieces(extent: Extent, source: str, default_name: str, options: Options) -> list[Piece]:
    headings = read_header(extent)
    _check_widths(extent, headings)
    extent, headings = _join_times(extent, headings)
    headings = _without_row_numbers(extent, headings)
    ticker = _ticker_column(extent, headings)
    if ticker is not None:
        headings = [Heading() if j == ticker else Heading(field=h.field or h.asset) for j, h in enumerate(headings)]
    if any(heading.field for heading in headings):
        columns = _columns_of_field(headings, options, alone=ticker is not None)
    else:
        columns = _columns_of_assets(extent, headings, source, options)
    names = [headings[j].asset or default_name for j in columns]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"There are two columns named {twice[0]}.")

    labels = [headings[j].asset or headings[j].field for j in columns]
    frame, percentages = _parse(extent, columns, labels, options)
    if ticker is not None:
        frames = _by_ticker(extent, ticker, frame)
    else:
        frames = [frame.set_axis(names, axis=1).set_axis(by_day(frame.index))]
    unnamed = ticker is None and not headings[columns[0]].asset
    doubtful = [name for frame in frames for name in frame.columns if not name.isascii()]
    if extent.grid.guessed and doubtful and not unnamed:
        warnings.warn(
            f"{source} does not mark its encoding, and was read as Windows-1252. If {listed(doubtful)} is misspelled, "
            f"name another, as in {ENCODING_OPTION}.",
            stacklevel=2,
        )
    return [Piece(frame=frame, source=source, percentages=percentages) for frame in frames]


def _check_widths(extent: Extent, headings: list[Heading]) -> None:
    """A row with a cell too few or too many would give each later asset its neighbour's price."""
    width = max(j for j, heading in enumerate(headings) if any(heading) or j == extent.date_column) + 1
    for i in extent.body:
        row = extent.grid.rows[i]
        surplus = len(row) > width and any(map(is_number, row[width:]))
        if surplus and extent.grid.separator is None:
            raise ValueError(f"{extent.grid.place(i)} has a number in a column with no name.")
        if surplus or 1 < len(row) < width:
            advice = " A number with a comma in it needs quotation marks." * (surplus and extent.grid.separator == ",")
            raise ValueError(f"{extent.grid.place(i)} has {len(row)} cells, but the header has {width} names.{advice}")


def _join_times(extent: Extent, headings: list[Heading]) -> tuple[Extent, list[Heading]]:
    """Move a column of times into the dates."""
    j = extent.date_column + 1
    if j >= len(headings) or kind_of(headings[j].asset or headings[j].field) != words.TIME:
        return extent, headings
    cells = [f"{day} {time}" for day, time in zip(extent.column(j - 1), extent.column(j))]
    spellings = {cell: spelling for cell in dict.fromkeys(cells) if (spelling := spelling_of(cell))}
    if not all(cell in spellings for cell in cells):
        return extent, headings
    rows = list(extent.grid.rows)
    for i, cell in zip(extent.body, cells):
        rows[i] = [*rows[i][: j - 1], cell, "", *rows[i][j + 1 :]]
    joined = replace(extent, grid=replace(extent.grid, rows=rows), spellings=spellings)
    return joined, [*headings[:j], Heading(), *headings[j + 1 :]]


def _without_row_numbers(extent: Extent, headings: list[Heading]) -> list[Heading]:
    """They would pass for a steadily rising price."""
    if extent.date_column == 0 or not all(re.fullmatch("[0-9]{1,9}", cell) for cell in extent.column(0)):
        return headings
    counting = set(np.abs(np.diff(np.array(extent.column(0), dtype=int)))) == {1}
    unnamed = headings[0].asset.lower() in ("", "#", "unnamed: 0", "index", "row") and not headings[0].field
    return [Heading(), *headings[1:]] if counting or unnamed else headings


def _ticker_column(extent: Extent, headings: list[Heading]) -> int | None:
    """The column that says whose price a row has. Under a heading such as Stock, numbers are prices instead."""
    if any(heading.asset and heading.field for heading in headings):
        return None
    repeats = len(extent.spellings) < 0.75 * len(extent.body)
    quote = any(heading.field for heading in headings)
    kinds = {j: kind_of(heading.asset or heading.field) for j, heading in enumerate(headings) if any(heading)}
    rows = extent.body[:: 1 + len(extent.body) // ROWS_JUDGED]
    texts = [j for j in kinds if any(_is_text(extent.grid.cell(i, j)) for i in rows)]
    candidates = [j for j in kinds if kinds[j] == words.TICKER and (quote or repeats or j in texts)]
    candidates += [j for j in kinds if kinds[j] == words.NAME and (repeats or (quote and j in texts))]
    candidates += [j for j in texts if kinds[j] is None and repeats and len(set(extent.column(j))) > 1]
    return candidates[0] if candidates else None


def _is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _columns_of_field(headings: list[Heading], options: Options, *, alone: bool) -> list[int]:
    """For each asset, its best field. With `alone`, a single column is that field whatever it is called."""
    by_asset: dict[str, list[int]] = {}
    for j, heading in enumerate(headings):
        if heading.field and (kind_of(heading.field) or options.column or not heading.asset):
            by_asset.setdefault(heading.asset, []).append(j)
    columns: list[int] = []
    for asset, own in by_asset.items():
        if options.column is not None:
            found = [j for j in own if headings[j].field.casefold() == options.column.casefold()]
        else:
            wanted = RETURN_FIELDS if options.returns else (*PRICE_FIELDS, words.RETURN)
            ranked = ([j for j in own if kind_of(headings[j].field) == kind] for kind in wanted)
            found = next(filter(None, ranked), own if alone and len(own) == 1 else [])
            found = [j for j in found if headings[j].field == headings[found[0]].field]
        if not found:
            what = repr(options.column) if options.column else "returns" if options.returns else "closing prices"
            fields = listed([headings[j].field for j in own], 9)
            raise ValueError(
                f"Found no column of {what}{' for ' * bool(asset)}{asset} among {fields}. "
                "Name the one to read with column='NAME' (--column NAME)."
            )
        if len(found) > 1:
            raise ValueError(f"There are two columns named {f'{asset} {headings[found[0]].field}'.strip()}.")
        columns += found
    return columns


def _columns_of_assets(extent: Extent, headings: list[Heading], source: str, options: Options) -> list[int]:
    if options.column is not None and (own := [j for j, h in enumerate(headings) if h.asset == options.column]):
        headings[own[0]] = Heading(field=options.column)  # a quote in a language that is not known
        return own[:1]
    columns, notes = [], []
    for j, heading in enumerate(headings):
        cells = (extent.grid.cell(i, j) for i in extent.body)
        if not heading.asset:
            if j > extent.date_column and any(map(is_number, cells)):
                raise ValueError(f"Column {j + 1} has no name.")
        elif heading.asset.lower() == "volume" or (
            not any(map(is_number, cells)) and any(map(_is_text, extent.column(j)))
        ):
            notes.append(heading.asset)
        else:
            columns.append(j)
    if not columns:
        raise ValueError("No column of numbers has a name. The header must name the assets.")
    if notes:
        warnings.warn(f"{source}: left out the column {listed(notes)}, which has no {options.noun}s.", stacklevel=2)
    return columns


def _parse(extent: Extent, columns: list[int], labels: list[str], options: Options) -> tuple[pd.DataFrame, bool]:
    grid = extent.grid
    rows = [grid.rows[i] if len(grid.rows[i]) > 1 else [""] * (max(columns) + 1) for i in extent.body]
    cells = [row[j] for row in rows for j in columns]

    def place(k: int) -> str:
        i, j = divmod(k, len(columns))
        return f"{grid.place(extent.body[i])}, {labels[j]}"

    days = extent.column(extent.date_column)
    dates = parse_dates(days, extent.spellings, lambda k: grid.place(extent.body[k]), options.dayfirst)
    dotted = any(spelling.dotted for spelling in extent.spellings.values())
    style = Style(decimal=options.decimal, continental=grid.separator == ";" or dotted)
    values = parse_numbers(cells, place, style, chain.from_iterable(rows))
    percentages = any("%" in cell for cell in cells[: 100 * len(columns)])
    return pd.DataFrame(values.reshape(len(rows), -1), index=dates), percentages


def _by_ticker(extent: Extent, column: int, frame: pd.DataFrame) -> list[pd.DataFrame]:
    tickers = extent.column(column)
    for k, ticker in enumerate(tickers):
        if not ticker and not np.isnan(frame.iat[k, 0]):
            raise ValueError(f"{extent.grid.place(extent.body[k])} names no asset.")
    first_spelling: dict[str, str] = {}
    names = {ticker: first_spelling.setdefault(ticker.casefold(), ticker) for ticker in dict.fromkeys(tickers)}
    groups = frame.groupby(np.array([names[ticker] for ticker in tickers], dtype=object), sort=False)
    return [own.set_axis([ticker], axis=1).set_axis(by_day(own.index)) for ticker, own in groups if ticker]
