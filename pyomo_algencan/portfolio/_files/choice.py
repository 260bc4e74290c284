"""Which columns of a table to read: each that is an asset's, or the one price among a quote's fields."""

from __future__ import annotations

import warnings
from itertools import permutations

import numpy as np

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files import vocabulary as words
from pyomo_algencan.portfolio._files.bars import CLUES_NEEDED, find_bar, find_open_and_close
from pyomo_algencan.portfolio._files.columns import WIDEST_QUOTE, Columns, are_proportional, finite, usual
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.vocabulary import kind_of, kinds_in

COLUMN_OPTION = "column='NAME' (--column NAME)"
EVERY_COLUMN = "all"
FEWEST_SHARES = 1e5
PRICE_FIELDS = (words.ADJUSTED, words.CLOSE, words.PRICE, words.VALUE)
DAYS_PRICES = (words.OPEN, words.HIGH, words.LOW, words.CLOSE, words.ADJUSTED)

Names = dict[int, str]


def label_of(j: int, names: Names) -> str:
    """A column without a heading goes by its number."""
    return names[j] or str(j + 1)


def field_of(columns: Columns, names: Names, source: str, options: Options, *, certain: bool) -> int | None:
    """The column to read if these are one asset's fields, as they are if `certain`. None if they are assets."""
    if options.column is not None:
        if found := [j for j in names if label_of(j, names).casefold() == options.column.casefold()]:
            return found[0]
        if options.column == EVERY_COLUMN and not certain:
            return None
    kinds = {j: kind_of(name) for j, name in names.items()}
    field = _named_field(columns, names, options)
    plain = {words.OPEN, words.HIGH, words.LOW} <= set(kinds.values()) and field is not None
    if field is not None and (plain or certain or not _has_rivals(columns, names, field)):
        quote = True
    elif bar := find_bar(columns, names):
        quote, field = True, bar.close if field is None or kinds[field] == words.VALUE else field
        rest = {j: name for j, name in names.items() if j not in (bar.high, bar.low, *bar.inner)}
        if (other := find_bar(columns, rest)) and not columns.moves_with(other.high, bar.high):
            raise ValueError(f"There are the quotes of several assets. Name the column to read with {COLUMN_OPTION}.")
        if field is not None and bar.clues == CLUES_NEEDED:
            warnings.warn(
                f"{source}: took the columns for one asset's quote, and read {label_of(field, names)} as its close. "
                f"If they are assets, give column={EVERY_COLUMN!r} (--column {EVERY_COLUMN}).",
                stacklevel=2,
            )
    elif pair := find_open_and_close(columns, names):
        raise ValueError(
            f"{label_of(pair[0], names)} and {label_of(pair[1], names)} move as one asset's open and close do. "
            f"Name the one to read with {COLUMN_OPTION}, or give {EVERY_COLUMN!r} if they are assets."
        )
    else:
        known = [kind for kind in kinds.values() if kind in words.FIELDS]
        worded = 2 * len(known) > len(names) and bool({words.OPEN, words.OTHER} & set(known)) and field is None
        quote = certain or (worded and not words.are_tickers(list(names.values())))
        wanted = columns.is_signed if options.returns else columns.is_price
        fitting = [j for j in names if len(names) == 1 or (kinds[j] is None and wanted(j))] if quote else []
        field = fitting[0] if len(fitting) == 1 else None
    if quote and (field is None or options.column is not None):
        raise no_such_field([label_of(j, names) for j in names], options)
    return None if field is None else _adjusted(columns, names, field)


def no_such_field(labels: list[str], options: Options) -> ValueError:
    what = repr(options.column) if options.column else "returns" if options.returns else "closing prices"
    return ValueError(
        f"Found no column of {what} among {listed(labels, 9)}. Name the one to read with {COLUMN_OPTION}."
    )


def _named_field(columns: Columns, names: Names, options: Options) -> int | None:
    """A file of returns that holds prices instead, or the other way round, is refused later, with better words."""
    returns = [j for j in names if kind_of(names[j]) == words.RETURN]
    prices = [j for kind in PRICE_FIELDS for j in names if kind_of(names[j]) == kind]
    if options.returns and prices and not returns:
        returns = [j for j in names if any(columns.is_change_of(j, k) for k in prices) and _says_return(names[j])]
    if not options.returns and returns and any(columns.is_price(j) for j in names if j not in returns):
        returns = []
    return next(iter(returns + prices if options.returns else prices + returns), None)


def _says_return(name: str) -> bool:
    return "%" in name or words.RETURN in kinds_in(name)


def _has_rivals(columns: Columns, names: Names, field: int) -> bool:
    """Whether another column is an asset in its own right, so that the field's heading is only an asset's name."""
    kind, others = kind_of(names[field]), {j: kind_of(name) for j, name in names.items() if j != field}
    if columns.is_signed(field):
        signed = [j for j in others if columns.is_signed(j) or kind == words.VALUE]
        return any(not are_proportional(columns[j], columns[field]) for j in signed if others[j] != words.RETURN)
    if kind == words.VALUE:
        return any(columns.is_price(j) or (others[j] is None and columns.is_positive(j)) for j in others)
    if words.are_tickers(list(names.values())):
        fields, rivals = [], [j for j in others if columns.is_positive(j) and not columns.is_volume(j)]
    else:
        fields = [j for j in others if others[j] in (*DAYS_PRICES, words.VOLUME, words.OTHER)]
        if fields and kind in (words.ADJUSTED, words.CLOSE):
            return False
        rivals = [j for j in others if j not in fields and columns.is_price(j)]
    return sum(not columns.moves_with(j, field) and not columns.stays_near(j, field) for j in rivals) > len(fields)


def _adjusted(columns: Columns, names: Names, close: int) -> int:
    """An adjusted close moves with the close, and is a share of it that rises in steps toward 1."""
    if kind_of(names[close]) in (words.ADJUSTED, words.RETURN):
        return close
    for j, name in names.items():
        if j == close or kind_of(name) not in (None, words.CLOSE) or not columns.is_positive(j):
            continue
        shares = finite(columns.logs(j) - columns.logs(close))
        if not shares.size or not columns.moves_with(j, close):
            continue
        hints = kinds_in(name)
        if words.ADJUSTED in hints and not hints & {words.OPEN, words.HIGH, words.LOW}:
            return j
        ends_level, rises = abs(shares[-1]) < 1e-4, np.log(0.5) < shares[-1] < 0 and shares[-1] > shares[0] + 1e-3
        if (ends_level and shares[0] < -1e-3) or (rises and np.abs(np.diff(shares)).max() > 1e-3):
            return j
    return close


def without_calendar(columns: Columns, names: Names) -> Names:
    """Where one column restates the date, others are expected to."""
    unnamed = {j: name for j, name in names.items() if kind_of(name) not in words.FIELDS}
    dated = [j for j, name in unnamed.items() if columns.restates_date(j, expected=kind_of(name) == words.DATE)]
    if dated:
        dated += [j for j in unnamed if columns.restates_date(j, expected=True)]
    return {j: name for j, name in names.items() if j not in dated} or names


def assets_among(columns: Columns, names: Names, options: Options) -> list[int]:
    """All but volumes, and what is computed from the others: their changes, or among returns their prices."""
    kept = [j for j in names if names[j].lower() != "volume"]
    if options.column == EVERY_COLUMN:
        return kept
    kept = [j for j in kept if not columns.is_volume(j)] or kept
    signed = [j for j in kept if columns.is_signed(j)]
    prices = [j for j in kept if columns.is_price(j)] if 0 < len(signed) <= WIDEST_QUOTE else []
    pairs = [(j, k) for j in signed for k in prices[:WIDEST_QUOTE] if columns.is_change_of(j, k)]
    derived = {price if options.returns else change for change, price in pairs}
    if not options.returns and len(kept) <= WIDEST_QUOTE:
        derived |= _sizes(columns, kept)
    return [j for j in kept if j not in derived]


def _sizes(columns: Columns, kept: list[int]) -> set[int]:
    """A fund's or a company's worth, which is a price times a great many shares, and the count of those."""
    levels = {j: usual(columns[j]) for j in kept if columns.is_positive(j)}
    found: set[int] = set()
    for worth, price in permutations(levels, 2):
        if levels[worth] > FEWEST_SHARES * levels[price] and columns.is_price(price):
            implied = columns.logs(worth) - columns.logs(price)
            counts = [j for j in levels if levels[j] > levels[price] and usual(columns.logs(j) - implied) < 1e-3]
            if counts or columns.moves_with(worth, price):
                found |= {worth, *counts}
    return found
