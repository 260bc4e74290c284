"""What each column of a dated table holds, by the one or more rows above it."""

from __future__ import annotations

import re
from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from pyomo_algencan.portfolio._files.extent import Extent
from pyomo_algencan.portfolio._files.grid import quoted
from pyomo_algencan.portfolio._files.numbers import is_number
from pyomo_algencan.portfolio._files.vocabulary import (
    ADJUSTED,
    ALSO_TICKERS,
    CLOSE,
    DATE,
    FIELDS,
    NAME,
    PRICE,
    RETURN,
    TICKER,
    TIME,
    VALUE,
    are_tickers,
    kind_of,
)

MOST_HEADER_ROWS = 8
PRICED = frozenset({ADJUSTED, CLOSE, PRICE, RETURN})
UNIT = re.compile(r"[(\[].*[)\]]|in .*|USD|EUR|GBP|\W+")
PAIR = re.compile(r"\('(.*)', '(.*)'\)")


class Heading(NamedTuple):
    """`asset` is empty unless the header names both an asset and its field. One `name` may be either of them.

    `whole` is the cell, if both were found in one.
    """

    name: str = ""
    asset: str = ""
    whole: str = ""


def read_header(extent: Extent) -> list[Heading]:
    """One for each column, that of the dates included, where it is empty. None at all if there is no header."""
    if not (rows := _header_rows(extent)):
        return []
    k = next((k for k in reversed(range(len(rows))) if _are_fields(_others(rows[k], extent))), None)
    headings = None if k is None else _with_assets(rows, k, extent)
    if headings is None:
        names = _row_of_names(rows, extent) if k is None else rows[k]
        headings = _split_names(names, extent.date_column) or [Heading(name) for name in names]
    headings[extent.date_column] = Heading()
    return headings


def _header_rows(extent: Extent) -> list[list[str]]:
    """The rows just above the body that name any other column than the dates', padded to the table's width."""
    grid, first, j = extent.grid, extent.body[0], extent.date_column
    width = len(grid.rows[first])
    above = [list(row) for row in grid.rows[max(first - MOST_HEADER_ROWS, 0) : first]]
    if above and j == 0 and len(above[-1]) == width - 1 and kind_of(above[-1][0]) not in (DATE, TIME):
        above[-1] = ["", *above[-1]] if width > 2 or len(above) == 1 else above[-1]  # R names no column of row names
    rows = [row for row in above if any(_others(row, extent))]
    if not rows:
        return []
    last, corner = rows[-1], (rows[-1] + [""] * j)[j : j + 1]
    if any(re.search(r"\d[.,]\d", cell) and is_number(cell) for cell in last) and re.search(r"\d", "".join(corner)):
        raise ValueError(f"{grid.place(first - 1)}: cannot read {quoted(corner[0])} as a date. Write it as YYYY-MM-DD.")
    width = max(j + 1, *map(len, rows))
    return [row + [""] * (width - len(row)) for row in rows]


def _others(row: list[str], extent: Extent) -> list[str]:
    return [cell for j, cell in enumerate(row) if cell and j != extent.date_column]


def _are_fields(cells: list[str]) -> bool:
    """Whether they may be. If no other row has their assets, the numbers decide."""
    kinds = {kind_of(cell) for cell in cells}
    priced = kinds & PRICED or kinds <= FIELDS
    return bool(priced) and (not are_tickers(cells) or TICKER in kinds)


def _with_assets(rows: list[list[str]], k: int, extent: Extent) -> list[Heading] | None:
    """Row k has the fields, and the row below or above it may have their assets."""
    fields, named = rows[k], _others(rows[k], extent)
    repeated = len(set(named)) < len(named)
    if k + 1 < len(rows) and _are_assets(rows[k + 1], len(set(named)), extent):
        return [Heading(field if asset else "", asset) for asset, field in zip(rows[k + 1], _spread(fields, extent))]
    if k > 1 and _are_fields(_others(rows[k - 1], extent)):  # the fields' long names, above their codes
        return _with_assets([*rows[: k - 1], *rows[k:]], k - 1, extent)
    assets = _others(rows[k - 1], extent) if k else []
    labelled = bool(assets) and kind_of(rows[k - 1][extent.date_column]) in (TICKER, NAME)
    if assets and (repeated or labelled or (len(assets) == len(named) and len(set(assets)) == 1)):
        return [Heading(field, asset if field else "") for asset, field in zip(_spread(rows[k - 1], extent), fields)]
    if k and repeated and rows[k - 1][extent.date_column]:
        return [Heading(field, rows[k - 1][extent.date_column] if field else "") for field in fields]
    return None


def _are_assets(row: list[str], n_fields: int, extent: Extent) -> bool:
    """Each asset has every field. A row of units has no such order."""
    cells = _others(row, extent)
    if kind_of(row[extent.date_column]) in (TICKER, NAME):
        return True
    return set(Counter(cells).values()) == {n_fields} and not any(map(UNIT.fullmatch, cells))


def _spread(row: list[str], extent: Extent) -> list[str]:
    """A merged cell has its text in its first column only."""
    cells = ["" if j == extent.date_column else cell for j, cell in enumerate(row)]
    return list(accumulate(cells, _later_text))


def _later_text(before: str, cell: str) -> str:
    return cell or before


def _row_of_names(rows: list[list[str]], extent: Extent) -> list[str]:
    """Rows of currencies or long names may stand above or below the one that is wanted."""
    fullest = max(len(_others(row, extent)) for row in rows)
    full = [row for row in reversed(rows) if len(_others(row, extent)) == fullest]
    distinct = [row for row in full if len(set(_others(row, extent))) == fullest]
    headed = [row for row in reversed(rows) if kind_of(row[extent.date_column]) in (DATE, TICKER)]
    return (headed or distinct or full)[0]


def _split_names(names: list[str], date_column: int) -> list[Heading] | None:
    """Names such as ABC.Close, Close_ABC and ('Close', 'ABC'), if all are such.

    An unknown word is a field too, if it stands beside each of several assets that have a price.
    """
    splits = {j: _splits(name) for j, name in enumerate(names) if name and j != date_column}
    known = {j: _likeliest(options) for j, options in splits.items()}
    assets = {split.asset for split in known.values() if split and kind_of(split.name) in PRICED}
    owners = Counter(split.name for options in splits.values() for split in options if split.asset in assets)
    headings = [Heading()] * len(names)
    for j, options in splits.items():
        shared = (split for split in options if split.asset in assets and owners[split.name] == len(assets) > 1)
        if (heading := known[j] or next(shared, None)) is None:
            return None
        headings[j] = heading
    return headings if assets else None


def _splits(name: str) -> list[Heading]:
    if kind_of(name) in FIELDS:
        return []
    if pair := PAIR.fullmatch(name):
        parts = [(pair[1], pair[2])]
    else:
        parts = [(name[: mark.start()], name[mark.end() :]) for mark in re.finditer(r"[ _.:|/-]+", name[:100])]
    return [Heading(field, asset, name) for both in parts for asset, field in (both, both[::-1]) if asset]


def _likeliest(splits: list[Heading]) -> Heading | None:
    """The longer field is Adj Close rather than Close, and Close rather than the ticker LOW."""
    known = (split for split in splits if kind_of(split.name) in FIELDS - {VALUE})
    return max(known, key=lambda split: (split.name not in ALSO_TICKERS, len(split.name)), default=None)
