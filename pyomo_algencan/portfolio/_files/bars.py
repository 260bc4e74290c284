"""Open, high, low and close, found by their numbers.

The high and the low enclose the other two on every date. So may two assets, but the gap between assets wanders, while a
day's range is new each day and about as wide as a day's move. In few rows that may be chance, so clues are counted.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from pyomo_algencan.portfolio._files import vocabulary as words
from pyomo_algencan.portfolio._files.columns import (
    FEWEST_ROWS,
    WIDEST_QUOTE,
    Columns,
    finite,
    is_restless,
    mean_size,
    usual,
)
from pyomo_algencan.portfolio._files.vocabulary import kind_of, kinds_in

CLUES_NEEDED = 3
# From so many rows on, what wanders and what does not can be told apart.
MANY_ROWS = 20
# Vendors' bars have a few errors, and an auction may close outside the day's range.
SHARE_ENCLOSED = 0.95
# A range is at most this share of the price, or so many usual moves. A tight one is at most so many.
WIDEST_RANGE, MOST_MOVES, TIGHT_MOVES = 0.1, 8, 4.5
# The mean step of a close's place in its range. It is 1/3 where every place is as likely as any other.
LIVELY_STEP = 0.2
# The open and the close change places on half of the days, and two assets on far fewer.
CROSSING_SHARE = 0.3
# An open that is nearer to the last close by so many units of chance is no accident.
CLEAR_LEAD = 3.5


@dataclass(frozen=True, kw_only=True)
class Bar:
    """`inner` are the columns between the high and the low. `close` is None if nothing tells which of them it is."""

    high: int
    low: int
    inner: list[int]
    close: int | None
    clues: int


def find_bar(columns: Columns, names: dict[int, str]) -> Bar | None:
    """`names` has the columns' headings, which are empty in a table without a header."""
    if not 3 <= len(names) <= WIDEST_QUOTE:
        return None
    positive = [j for j in names if columns.is_positive(j)]
    above = {(j, k): _is_above(columns, j, k) for j, k in permutations(positive, 2)}
    bars = []
    for high, low in permutations(positive, 2):
        if abs(positive.index(high) - positive.index(low)) <= 3 and above[high, low] and not above[low, high]:
            inner = [j for j in positive if j not in (high, low) and above[high, j] and above[j, low]]
            if inner and (clues := _clues(columns, names, high, low, inner)) >= CLUES_NEEDED:
                close = _close(columns, names, high, low, inner)
                bars.append(Bar(high=high, low=low, inner=inner, close=close, clues=clues))
    return max(bars, key=lambda bar: (min(len(bar.inner), 2), bar.clues), default=None)


def find_open_and_close(columns: Columns, names: dict[int, str]) -> tuple[int, int] | None:
    """The only two prices of a table, if one begins where the other ended. So may a share that trades in two places."""
    prices = [j for j in names if columns.is_price(j)] if len(names) <= WIDEST_QUOTE else []
    pairs = permutations(prices, 2) if len(prices) == 2 else ()
    return next((pair for pair in pairs if _lead(columns, *pair) > CLEAR_LEAD and columns.stays_near(*pair)), None)


def _is_above(columns: Columns, j: int, k: int) -> bool:
    gaps = finite(columns[j] - columns[k])
    return len(gaps) > 1 and bool(np.mean(gaps >= 0) >= SHARE_ENCLOSED)


def _clues(columns: Columns, names: dict[int, str], high: int, low: int, inner: list[int]) -> int:
    ranges, widths = columns.logs(high) - columns.logs(low), columns[high] - columns[low]
    move, many = mean_size(np.diff(columns.logs(inner[-1]))), len(finite(ranges)) >= MANY_ROWS
    if not usual(ranges) <= max(WIDEST_RANGE, MOST_MOVES * move):
        return 0
    fixed = any(np.ptp(finite(gaps)) <= 0.05 * usual(gaps) and is_restless(gaps) for gaps in (ranges, widths))
    closing = any(kind_of(names[j]) in (words.CLOSE, words.ADJUSTED) for j in inner)
    if many and not (fixed or closing or is_restless(ranges)):
        return 0
    own = [high, low, *inner]
    places = [(columns[j] - columns[low]) / np.where(widths > 0, widths, np.nan) for j in inner]
    lively = sum(mean_size(np.diff(place)) > LIVELY_STEP for place in places) >= min(len(inner), 2)
    others = [j for j in names if j not in own and columns.is_positive(j)]
    volumes = [j for j in others if (columns.is_whole(j) and not columns.is_whole(high)) or not columns.is_price(j)]
    strangers = [j for j in others if j not in volumes and not any(columns.moves_with(j, k) for k in own)]
    lead = max((_lead(columns, *pair) for pair in permutations(inner, 2)), default=0)
    days = finite(columns.logs(inner[-1]) - columns.logs(inner[0]))
    crossings = int(np.count_nonzero(np.diff(np.sign(days[days != 0]))))
    wicks = [columns.logs(edge) - columns.logs(j) for edge in (high, low) for j in inner[-2:]]
    fresh = len(ranges) >= FEWEST_ROWS and all(is_restless(gaps, 0.9) for gaps in (ranges, *wicks))
    hinted = _hints_at(names[high], words.HIGH) and _hints_at(names[low], words.LOW)
    return (
        3 * closing
        + 2 * (not names[high])
        + hinted
        + any(kind_of(names[j]) == words.PRICE or _hints_at(names[j], words.OPEN) for j in inner)
        + any(usual(columns[j]) > 1 or not columns.is_whole(j) for j in volumes)
        + _is_usual_order(high, low, inner)
        + (usual(ranges) <= TIGHT_MOVES * move and len(inner) > 1)
        + (fixed or fresh)
        + (crossings >= CROSSING_SHARE * len(ranges))
        + lively * (1 + many)
        + (lead > 2)
        + (lead > CLEAR_LEAD)
        - min(len(strangers), 2) * (not closing)
        - (not hinted and all(words.looks_like_ticker(names[j]) for j in own))
        - 2 * bool(widths[0] == 0 and not many)  # indices that were rebased to one start
    )


def _hints_at(name: str, kind: str) -> bool:
    return kind in kinds_in(name) or name.lower() == kind[0]


def _is_usual_order(high: int, low: int, inner: list[int]) -> bool:
    return abs(high - low) == 1 and min(high, low) - 1 in inner and max(high, low) + 1 in inner


def _lead(columns: Columns, opening: int, close: int) -> float:
    """How much nearer an open is to the last close than a close is to the last open, in units of chance."""
    first, last = columns.logs(opening), columns.logs(close)
    days = finite(last - first)
    if not min(np.sum(days > 0), np.sum(days < 0)) > 0.1 * len(days):
        return 0
    night, across = mean_size(first[1:] - last[:-1]), mean_size(last[1:] - first[:-1])
    return float(np.log((across + 1e-12) / (night + 1e-12)) * np.sqrt(len(days)))


def _close(columns: Columns, names: dict[int, str], high: int, low: int, inner: list[int]) -> int | None:
    """By its heading, or as the one at which the next day opens, or by its place."""
    for kind in (words.CLOSE, words.PRICE):
        if named := [j for j in inner if kind_of(names[j]) == kind]:
            return named[0]
    rest = [j for j in inner if not _hints_at(names[j], words.OPEN)]
    if len(named := [j for j in rest if _hints_at(names[j], words.CLOSE)] or rest) == 1:
        return named[0]
    usual_close = max(high, low) + 1 if _is_usual_order(high, low, inner) else None
    leads = {pair: _lead(columns, *pair) for pair in permutations(inner, 2) if pair[1] in named}
    best = max(leads, key=leads.__getitem__, default=None)
    return best[1] if best and leads[best] > (1.5 if usual_close is None else 3) else usual_close
