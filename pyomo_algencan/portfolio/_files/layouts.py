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
from pyomo_algencan.portfolio._files.bars import find_bar
from pyomo_algencan.portfolio._files.choice import Names, assets_among, field_of, label_of, without_calendar
from pyomo_algencan.portfolio._files.columns import Columns
from pyomo_algencan.portfolio._files.dates import by_day, parse_dates
from pyomo_algencan.portfolio._files.extent import Extent
from pyomo_algencan.portfolio._files.header import Heading, read_header
from pyomo_algencan.portfolio._files.numbers import Style, is_number, is_text, parse_numbers
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.spellings import spelling_of
from pyomo_algencan.portfolio._files.splits import without_splits
from pyomo_algencan.portfolio._files.stacked import with_one_field
from pyomo_algencan.portfolio._files.text import ENCODING_OPTION
from pyomo_algencan.portfolio._files.vocabulary import kind_of, month_of

# So many rows, spread over the table, show whether a column has text.
ROWS_JUDGED = 7
# What research data write for a missing value.
MISSING_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -99999)


@dataclass(frozen=True, kw_only=True, eq=False)
class Piece:
    """Part of a history, whose dates may repeat. `percentages` says that its cells had percent signs.

    `fields` name the columns that were chosen among a quote's.
    """

    frame: pd.DataFrame
    source: str
    percentages: bool
    fields: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Choice:
    """The column of an asset, if the header names one. For a field of a quote, `fields` has all of them."""

    column: int
    asset: str
    fields: Names


def read_pieces(extent: Extent, source: str, default_name: str, options: Options) -> list[Piece]:
    grid, header = extent.grid, read_header(extent)
    _check_widths(extent, header)
    width = len(header or grid.rows[extent.body[0]])
    headings = {j: header[j] if header else Heading() for j in range(width) if j != extent.date_column}
    if header:
        headings = _named(extent, headings)
    extent, headings = with_one_field(*_join_date_parts(extent, headings), options)
    days = extent.column(extent.date_column)
    dates = parse_dates(days, extent.spellings, lambda k: grid.place(extent.body[k]), options.dayfirst)
    dotted = any(spelling.dotted for spelling in extent.spellings.values())
    style = Style(decimal=options.decimal, continental=grid.separator == ";" or dotted)

    ticker = _ticker_column(extent, headings)
    rows = {default_name: np.arange(len(dates))} if ticker is None else _rows_by_ticker(extent, ticker)
    columns = Columns(extent, dates, max(rows.values(), key=len), style)
    headings = {j: heading for j, heading in headings.items() if j != ticker}
    choices = _choose(extent, columns, headings, source, options, one_asset=ticker is not None)
    values, percentages = _parse(extent, choices, style)
    if "" in rows and (stray := np.flatnonzero(~np.isnan(values[rows[""], 0]))).size:
        raise ValueError(f"{grid.place(extent.body[rows[''][stray[0]]])} names no asset.")

    pieces = []
    for name, own in rows.items():
        if name or ticker is None:
            names = [choice.asset or name for choice in choices]
            frame = pd.DataFrame(values[own], index=by_day(dates[own]), columns=names)
            fields = _undo_splits(frame, extent, own, choices, options)
            pieces.append(Piece(frame=frame, source=source, percentages=percentages, fields=fields))
    doubtful = [name for piece in pieces for name in piece.frame.columns if not name.isascii()]
    if grid.guessed and doubtful and (ticker is not None or choices[0].asset):
        warnings.warn(
            f"{source} does not mark its encoding, and was read as Windows-1252. If {listed(doubtful)} is misspelled, "
            f"name another, as in {ENCODING_OPTION}.",
            stacklevel=2,
        )
    return pieces


def _check_widths(extent: Extent, headings: list[Heading]) -> None:
    """A row with a cell too few or too many would give each later asset its neighbour's price."""
    filled = [any(heading) for heading in headings] or list(map(bool, extent.grid.rows[extent.body[0]]))
    width = max(j for j, full in enumerate(filled) if full or j == extent.date_column) + 1
    for i in extent.body:
        row = extent.grid.rows[i]
        surplus = len(row) > width and any(map(is_number, row[width:]))
        if surplus and extent.grid.separator is None:
            raise ValueError(f"{extent.grid.place(i)} has a number in a column with no name.")
        if surplus or 1 < len(row) < width:
            advice = " A number with a comma in it needs quotation marks." * (surplus and extent.grid.separator == ",")
            other = f"the header has {width} names" if headings else f"the first row has {width}"
            raise ValueError(f"{extent.grid.place(i)} has {len(row)} cells, but {other}.{advice}")


def _named(extent: Extent, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Without the columns that have no name, and without row numbers, which would pass for a steadily rising price."""
    for j, heading in headings.items():
        if not heading.name and j > extent.date_column and any(map(is_number, extent.column(j))):
            raise ValueError(f"Column {j + 1} has no name.")
    numbered = extent.date_column > 0 and all(re.fullmatch("[0-9]{1,9}", cell) for cell in extent.column(0))
    if numbered and headings[0].name.lower() not in ("#", "unnamed: 0", "index", "row"):
        numbered = set(np.abs(np.diff(np.array(extent.column(0), dtype=int)))) == {1}
    return {j: heading for j, heading in headings.items() if heading.name and (j or not numbered)}


def _join_date_parts(extent: Extent, headings: dict[int, Heading]) -> tuple[Extent, dict[int, Heading]]:
    """Move into the dates what the next columns add to them: a month and a day to a year, and a time to a day."""
    j = extent.date_column
    for k in range(j + 1, j + 4):
        if k not in headings or not (added := _date_part(extent, k, headings[k].name)):
            break
        cells = [day + part for day, part in zip(extent.column(j), added)]
        spellings = {cell: spelling for cell in dict.fromkeys(cells) if (spelling := spelling_of(cell))}
        if not all(cell in spellings for cell in cells):
            break
        rows = list(extent.grid.rows)
        for i, cell in zip(extent.body, cells):
            rows[i] = [*rows[i][:j], cell, *rows[i][j + 1 :]]
        extent = replace(extent, grid=replace(extent.grid, rows=rows), spellings=spellings)
        headings = {other: heading for other, heading in headings.items() if other != k}
    return extent, headings


def _date_part(extent: Extent, k: int, name: str) -> list[str] | None:
    date, first = (extent.grid.cell(extent.body[0], j) for j in (extent.date_column, k))
    if re.match(r"\d\d?:\d\d", first):
        return [f" {cell}" for cell in extent.column(k)]
    if re.fullmatch(r"\d{6}", first) and kind_of(name) == words.TIME:
        return [f" {cell[:2]}:{cell[2:4]}:{cell[4:]}" for cell in extent.column(k)]
    partial = re.fullmatch(r"\d{4}(?:-\d\d?)?", date) and len(extent.spellings) < len(extent.body)
    if partial and (kind_of(name) == words.DATE or month_of(first) or (first.isdigit() and kind_of(name) is None)):
        return [f"-{month_of(cell) or cell}" for cell in extent.column(k)]
    return None


def _ticker_column(extent: Extent, headings: dict[int, Heading]) -> int | None:
    """The column that says whose price a row has. Under a heading such as Stock, numbers are prices instead."""
    if any(heading.asset for heading in headings.values()):
        return None
    repeats = len(extent.spellings) < 0.75 * len(extent.body)
    kinds = {j: kind_of(heading.name) for j, heading in headings.items()}
    quote = bool({words.ADJUSTED, words.CLOSE, words.PRICE} & set(kinds.values()))
    rows = extent.body[:: 1 + len(extent.body) // ROWS_JUDGED]
    texts = [j for j in kinds if any(is_text(extent.grid.cell(i, j)) for i in rows)]
    candidates = [j for j in kinds if kinds[j] == words.TICKER and (quote or repeats or j in texts)]
    if repeats:  # an exchange or a sector leaves the dates repeated
        others = [j for j in kinds if kinds[j] == words.NAME] + [j for j in texts if kinds[j] is None]
        days = extent.column(extent.date_column)
        pairs = {j: len(set(zip(days, extent.column(j)))) for j in others if not candidates}
        most = max(pairs.values(), default=0)
        candidates += [j for j in pairs if pairs[j] == most and (most > len(extent.spellings) or kinds[j])]
    candidates += [j for j in texts if kinds[j] == words.NAME and quote]
    return candidates[0] if candidates else None


def _rows_by_ticker(extent: Extent, column: int) -> dict[str, np.ndarray]:
    """Under the first spelling of each ticker, whatever the letter case of the others."""
    groups: dict[str, tuple[str, list[int]]] = {}
    for k, ticker in enumerate(extent.column(column)):
        groups.setdefault(ticker.casefold(), (ticker, []))[1].append(k)
    return {ticker: np.array(rows) for ticker, rows in groups.values()}


def _choose(
    extent: Extent, columns: Columns, headings: dict[int, Heading], source: str, options: Options, *, one_asset: bool
) -> list[Choice]:
    whole = {j: heading.whole for j, heading in headings.items()}
    # Opening price and Top price are spelled as Gold price and Oil price are.
    if all(words.PRICE in words.kinds_in(cell) for cell in whole.values()) and find_bar(columns, whole):
        headings = {j: Heading(cell) for j, cell in whole.items()}
    by_asset: dict[str, Names] = {}
    for j, heading in headings.items():
        by_asset.setdefault(heading.asset, {})[j] = heading.name
    if not by_asset:
        raise ValueError("No column of numbers has a name. The header must name the assets.")
    choices = []
    for asset, every in by_asset.items():
        names = {j: name for j, name in every.items() if not extent.has_only_text(j)} or every
        names = names if asset else without_calendar(columns, names)
        certain = bool(asset) or one_asset or list(names.values()) == [""]
        field = field_of(columns, names, source, options, certain=certain)
        if field is not None:
            if every[field] and list(every.values()).count(every[field]) > 1:
                raise ValueError(f"There are two columns named {f'{asset} {every[field]}'.strip()}.")
            choices.append(Choice(column=field, asset=asset, fields=every))
            continue
        if "" in names.values():
            raise ValueError(
                f"{extent.grid.place(extent.body[0])} has a date, but no header above it names the assets."
            )
        kept = [j for j in assets_among(columns, names, options) if not extent.has_only_text(j)]
        if not kept:
            raise ValueError("No column of numbers has a name. The header must name the assets.")
        if notes := [every[j] for j in sorted(set(every) - set(kept))]:
            verb = f"s {listed(notes)}, which have" if notes[1:] else f" {notes[0]}, which has"
            warnings.warn(f"{source}: left out the column{verb} no {options.noun}s.", stacklevel=2)
        choices += [Choice(column=j, asset=names[j], fields={}) for j in kept]
    if twice := [name for name, count in Counter(choice.asset for choice in choices).items() if count > 1]:
        raise ValueError(f"There are two columns named {twice[0]}.")
    return choices


def _parse(extent: Extent, choices: list[Choice], style: Style) -> tuple[np.ndarray, bool]:
    grid, columns = extent.grid, [choice.column for choice in choices]
    rows = [grid.rows[i] if len(grid.rows[i]) > max(columns) else [""] * (max(columns) + 1) for i in extent.body]
    cells = [row[j] for row in rows for j in columns]

    def place(k: int) -> str:
        i, choice = k // len(columns), choices[k % len(columns)]
        return f"{grid.place(extent.body[i])}, {choice.asset or _field_name(choice)}"

    values = parse_numbers(cells, place, style, chain.from_iterable(rows))
    percentages = any("%" in cell for cell in cells[: 100 * len(columns)])
    return np.where(np.isin(values, MISSING_CODES), np.nan, values).reshape(len(rows), -1), percentages


def _field_name(choice: Choice) -> str:
    return choice.fields[choice.column] or f"number {label_of(choice.column, choice.fields)}"


def _undo_splits(
    frame: pd.DataFrame, extent: Extent, own: np.ndarray, choices: list[Choice], options: Options
) -> tuple[str, ...]:
    """Adjust the frame's quotes in place, and name their fields."""
    order, fields = frame.index.argsort(), []
    rows = [extent.body[k] for k in own[order]]
    for k, choice in enumerate(choices):
        if not choice.fields:
            continue
        others = {j: "split" in name.lower() for j, name in choice.fields.items() if j != choice.column}
        prices = adjusted = frame.iloc[:, k].to_numpy()[order]
        if others and not options.returns:
            adjusted = without_splits(prices, lambda i, j: extent.grid.cell(rows[i], j), others)
        if changed := not np.array_equal(adjusted, prices, equal_nan=True):
            frame.iloc[order, k] = adjusted
        fields.append(_field_name(choice) + " (adjusted for splits)" * changed)
    return tuple(dict.fromkeys(fields))
