"""How a table's columns behave, whatever they are called: as a price, a volume, a return or a part of the date."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._files.extent import Extent
from pyomo_algencan.portfolio._files.numbers import Style, is_number, parse_numbers
from pyomo_algencan.portfolio._files.spellings import EXCEL_ORIGIN, UNIX_ORIGIN

# A table of more columns than this is no quote, and is judged by its last rows only.
WIDEST_QUOTE, ROWS_OF_WIDE_TABLES = 30, 40
# In fewer rows, any pattern may be chance.
FEWEST_ROWS = 8
# The usual step of a price's logarithm stays below the first, or below the second times the root of its days.
LARGEST_USUAL_STEP, LARGEST_DAILY_STEP = 0.1, 0.03
DATE_PART = re.compile(r"\d+(?:[.,]0+)?|\d\d?[,. ]\d{3}")


class Columns:
    """One asset's rows, oldest first. A column is parsed when it is first asked for, with NaN for any text."""

    def __init__(self, extent: Extent, dates: pd.DatetimeIndex, own: np.ndarray, style: Style) -> None:
        order = own[dates[own].argsort()]
        if len(extent.grid.rows[extent.body[0]]) > WIDEST_QUOTE:
            order = order[-ROWS_OF_WIDE_TABLES:]
        self.dates = dates[order]
        self._rows = [extent.grid.rows[extent.body[k]] for k in order]
        self._style = style
        self._parsed: dict[int, Floats] = {}

    def __getitem__(self, j: int) -> Floats:
        if j not in self._parsed:
            self._parsed[j] = self._parse([row[j] if j < len(row) else "" for row in self._rows])
        return self._parsed[j]

    def _parse(self, cells: list[str]) -> Floats:
        """The reading of the chosen columns reports what is wrong or in doubt."""
        likely = Style(decimal="," if self._style.continental else ".")
        for style, cleaned in ((self._style, False), (self._style, True), (likely, True)):
            with suppress(ValueError):
                numbers = [cell if is_number(cell) else "" for cell in cells] if cleaned else cells
                values = parse_numbers(numbers, str, style, chain.from_iterable(self._rows))
                return np.where(np.abs(values) < 1e30, values, np.nan)
        return np.full(len(cells), np.nan)

    def known(self, j: int) -> Floats:
        return finite(self[j])

    def logs(self, j: int) -> Floats:
        return np.log(np.where(self[j] > 0, self[j], np.nan))

    def is_positive(self, j: int) -> bool:
        """But for a few slips."""
        return bool(self.known(j).size and np.mean(self.known(j) > 0) > 0.9)

    def is_signed(self, j: int) -> bool:
        return bool(self.known(j).size and np.mean(self.known(j) < 0) > 0.1)

    def is_whole(self, j: int) -> bool:
        return bool(self.known(j).size and not (self.known(j) % 1).any())

    def is_price(self, j: int) -> bool:
        """It is positive and moves, but by small steps."""
        steps = np.diff(finite(self.logs(j)))
        return self.is_positive(j) and bool(steps.any()) and usual(steps) < self._largest_step

    def is_volume(self, j: int) -> bool:
        """Large whole numbers that leap about a level."""
        logs = finite(self.logs(j))
        if len(logs) < FEWEST_ROWS or not self.is_whole(j) or self.is_signed(j) or usual(self[j]) < 100:
            return False
        return usual(np.diff(logs)) > self._largest_step and is_restless(logs)

    def moves_with(self, j: int, price: int) -> bool:
        """As a multiple of the price does, but for rounding and a few dividends."""
        return usual(np.diff(self.logs(j) - self.logs(price))) <= 0.1 * usual(np.diff(self.logs(price)))

    def stays_near(self, j: int, price: int) -> bool:
        """As another price of the same day does."""
        gaps = self.logs(j) - self.logs(price)
        return usual(gaps) < 2 * mean_size(np.diff(self.logs(price))) and is_restless(gaps)

    def is_change_of(self, j: int, price: int) -> bool:
        changes = (np.diff(self.logs(price)), np.diff(self[price]))
        return any(are_proportional(self[j][rows], change) for change in changes for rows in (np.s_[1:], np.s_[:-1]))

    def restates_date(self, j: int, *, expected: bool) -> bool:
        """A column that is always 1 in January may be cash, unless a part of the date is `expected`."""
        # Most columns need not be parsed.
        ends = (cell for row in (*self._rows[:1], *self._rows[-1:]) for cell in row[j : j + 1])
        if not all(map(DATE_PART.fullmatch, ends)) or not self.is_whole(j) or np.isnan(values := self[j]).any():
            return False
        telling = values.min() > 1000 or (len(values) >= FEWEST_ROWS and values.min() < values.max())
        return (expected or telling) and any(np.array_equal(values // unit, part) for unit, part in self._calendar)

    @cached_property
    def _largest_step(self) -> float:
        days = usual(np.asarray((self.dates[1:] - self.dates[:-1]) / pd.Timedelta(days=1)))
        return max(LARGEST_USUAL_STEP, LARGEST_DAILY_STEP * days**0.5)

    @cached_property
    def _calendar(self) -> list[tuple[int, np.ndarray]]:
        """Each part of the dates, with the number of a column's units in one of it."""
        return [(unit, np.asarray(part, dtype=float)) for unit, part in _parts(self.dates)]


def _parts(dates: pd.DatetimeIndex) -> Iterator[tuple[int, pd.Index | np.ndarray]]:
    iso, weekday, count = dates.isocalendar(), dates.day_of_week, np.arange(len(dates))
    month, days = 100 * dates.year + dates.month, dates.to_numpy().astype("datetime64[D]").astype(int)
    sunday_first = (weekday + 1) % 7
    # As a spreadsheet counts the weeks: from the one with 1 January, each starting on a Sunday or a Monday.
    weeks = [(dates.day_of_year + 5 - day) // 7 + 1 for day in (weekday, sunday_first)]
    parts = [dates.year, dates.quarter, dates.month, dates.day, dates.day_of_year, iso["year"], iso["week"], *weeks]
    parts += [month, 100 * month + dates.day, days + (UNIX_ORIGIN - EXCEL_ORIGIN).days]
    parts += [base + part for base in (0, 1) for part in (weekday, sunday_first, count, count[::-1], days - days[0])]
    yield from ((1, part) for part in parts)
    yield from ((86_400 * per_second, days) for per_second in (1, 10**3, 10**6, 10**9))


def finite(values: Floats) -> Floats:
    return np.asarray(values[np.isfinite(values)])


def usual(values: Floats) -> float:
    """The median size, or NaN of nothing."""
    return float(np.median(np.abs(known))) if (known := finite(values)).size else np.nan


def mean_size(values: Floats) -> float:
    return float(np.abs(known).mean()) if (known := finite(values)).size else np.nan


def is_restless(values: Floats, least: float = 0.6) -> bool:
    """Noise has steps of 1.4 times its distance from its mean. What wanders, as a price does, has far smaller ones."""
    known = finite(values)
    return len(known) > 2 and mean_size(np.diff(known)) + 1e-9 >= least * mean_size(known - known.mean())


def are_proportional(one: Floats, other: Floats) -> bool:
    both = np.isfinite(one) & np.isfinite(other)
    one, other = one[both], other[both]
    return len(one) > 3 and bool(one @ other > 0.98 * np.linalg.norm(one) * np.linalg.norm(other))
