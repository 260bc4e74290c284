"""Where in a grid the dated table lies, among titles, notes and footers."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.grid import Grid, quoted
from pyomo_algencan.portfolio._files.numbers import is_missing, is_number, is_text
from pyomo_algencan.portfolio._files.spellings import Spelling, spelling_of
from pyomo_algencan.portfolio._files.vocabulary import DATE, TIME, kind_of

# The dates are sought in this many rows, in the first and the last of the columns and under a heading that says so.
ROWS_SEARCHED, COLUMNS_SEARCHED = 120, 12
# Some sites put a company's events among its prices.
EVENT = re.compile(r"[\d.,:/ ]+ (?:dividend|stock splits?)", re.I)


class NoDatesError(ValueError):
    """The grid has no dated table at all."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Extent:
    """`body` lists the grid's dated rows. `spellings` has each different date, in their order."""

    grid: Grid
    date_column: int
    body: list[int]
    spellings: dict[str, Spelling]

    def column(self, j: int) -> list[str]:
        return [self.grid.cell(i, j) for i in self.body]

    def has_only_text(self, j: int) -> bool:
        return not any(is_number(self.grid.cell(i, j)) for i in self.body) and any(map(is_text, self.column(j)))


def find_extents(grid: Grid, source: str) -> list[Extent]:
    """One table, or several that stand side by side with dates of their own."""
    dated = _dated_cells(grid)
    if not any(count > 1 for count in dated.values()) and _has_row_of_dates(grid):
        grid = grid.transposed()
        dated = _dated_cells(grid)
    if 2 * max(dated.values(), default=0) < min(len(grid.rows), ROWS_SEARCHED):  # a volume may pass for a month
        dated = max(dated, _counted_cells(grid), key=lambda found: max(found.values(), default=0))
    if not dated:
        raise NoDatesError(
            "No column has dates, such as 2024-01-31, with numbers beside them. "
            "For a matrix of scenarios, use read_scenarios (--matrix)."
        )
    extent = _extent(grid, _finest(grid, dated), source)
    header, first = grid.rows[max(extent.body[0] - 1, 0)], extent.body[0]
    heading = grid.cell(max(first - 1, 0), extent.date_column)
    starts = [
        j
        for j in range(extent.date_column, len(header))
        if re.sub(r"\.\d+$", "", header[j]) == heading and (j == extent.date_column or _has_date(grid, first, j))
    ]
    if len(starts) < 2:
        return [extent]
    return [_extent(grid.columns(start, stop), (0, False), source) for start, stop in zip(starts, [*starts[1:], None])]


def _finest(grid: Grid, dated: Counter[tuple[int, bool]]) -> tuple[int, bool]:
    """The first of the full columns, unless it only has the year or the month of a later one's dates."""
    full = sorted(column for column in dated if 2 * dated[column] > max(dated.values()))
    different = {(j, counts): len(set(_spellings(grid, j, counts))) for j, counts in full}
    return next(column for column in full if 2 * different[column] > max(different.values()))


def _spellings(grid: Grid, j: int, counts: bool) -> list[Spelling]:
    cells = (row[j] for row in grid.rows[:ROWS_SEARCHED] if j < len(row))
    return [spelling for cell in cells if (spelling := spelling_of(cell, counts=counts))]


def _counted_cells(grid: Grid) -> Counter[tuple[int, bool]]:
    """Under no known heading, whole numbers are dates if they run one way, by steps of a year at most."""
    rows = [row for row in grid.rows[:ROWS_SEARCHED] if len(_first_numbers(row)) > 1]
    for j in range(min(COLUMNS_SEARCHED, max(map(len, rows), default=0))):
        cells = [row[j] for row in rows if j < len(row) and re.fullmatch(r"\d+(?:\.0)?", row[j])]
        dates = [spelling for cell in cells if (spelling := spelling_of(cell, counts=True))]
        days = [372 * s.numbers[0] + 31 * s.numbers[1] + s.numbers[2] + s.seconds / 86_400 for s in dates]
        steps = [later - day for day, later in pairwise(days) if later != day]
        regular = max(sum(0 < way * step <= 372 for step in steps) for way in (1, -1))
        if len(steps) > 1 and regular >= 0.8 * len(steps) and len(dates) >= 0.9 * len(rows):
            return Counter({(j, True): len(dates)})
    return Counter()


def _has_date(grid: Grid, i: int, j: int) -> bool:
    return not is_number(grid.cell(i, j)) and spelling_of(grid.cell(i, j)) is not None


def _dated_cells(grid: Grid) -> Counter[tuple[int, bool]]:
    """How many rows have a date and a number, by the date's column and by whether a plain number may be a date."""
    found: Counter[tuple[int, bool]] = Counter()
    headed: set[int] = set()
    for row in grid.rows[:ROWS_SEARCHED]:
        numbers = _first_numbers(row)
        for j in {*range(len(row))[:COLUMNS_SEARCHED], len(row) - 1, *(j for j in headed if j < len(row))}:
            # A price of 201,012 is no month; YYYYMM is a date only in the first column or under its heading.
            if set(numbers) - {j} and (j in headed or j == 0 or not row[j].isdigit()):
                found[j, j in headed] += spelling_of(row[j], counts=j in headed) is not None
        if not +found:
            headed |= {j for j, cell in enumerate(row) if kind_of(cell) in (DATE, TIME)}
    return +found


def _first_numbers(row: list[str]) -> list[int]:
    """Two are enough to tell that one stands beside the date."""
    columns = (j for j, cell in enumerate(row) if cell and is_number(cell))
    return [j for j in (next(columns, None), next(columns, None)) if j is not None]


def _has_row_of_dates(grid: Grid) -> bool:
    last_cells = (list(filter(None, row))[1:][-3:] for row in grid.rows[:ROWS_SEARCHED])
    return any(
        len(cells) > 1 and all(spelling_of(cell) and not cell.isdigit() for cell in cells) for cells in last_cells
    )


def _extent(grid: Grid, column: tuple[int, bool], source: str) -> Extent:
    j, counts = column
    cells = [grid.cell(i, j) for i in range(len(grid.rows))]
    spelled = {cell: spelling_of(cell, counts=counts) for cell in dict.fromkeys(cells)}
    dated = [i for i, cell in enumerate(cells) if spelled[cell]]
    first = next((i for i in dated if _is_data(grid.rows[i], j) and not _heads(grid, i + 1, j)), None)
    if first is None:
        raise ValueError("One of the tables that stand side by side has no numbers.")
    while first > 0 and spelled[cells[first - 1]]:
        first -= 1
    if (stop := _next_table(grid, j, first, {i for i in dated if i >= first})) is not None:
        warnings.warn(f"{source}: read the first table only. {grid.place(stop)} starts another.", stacklevel=2)
        cells, dated = cells[:stop], [i for i in dated if i < stop]
    # A lone date below the table is the day of the download.
    last = next(i for i in reversed(dated) if i <= first or len(grid.rows[i]) > 1)
    body = [i for i in dated if first <= i <= last and not EVENT.fullmatch(grid.cell(i, j + 1)[:60])]

    headers = {tuple(row) for row in grid.rows[:first]}
    labelled = []
    for i in range(first, len(cells)):
        if spelled[cells[i]] or tuple(grid.rows[i]) in headers or grid.rows[i][0].startswith("#"):
            continue
        if i < last and _heads(grid, i, j):
            raise ValueError(f"{grid.place(i)} heads another table. Put each table in a file of its own.")
        if _is_data(grid.rows[i], j) and (i < last or not _is_label(grid.rows[i], j)):
            problem = f"cannot read {quoted(cells[i])} as a date" if cells[i] else "there are numbers but no date"
            raise ValueError(f"{grid.place(i)}: {problem}. Write it as YYYY-MM-DD, or remove the row.")
        if i < last or 2 * sum(map(is_number, grid.rows[i])) > sum(map(is_number, grid.rows[first])):
            labelled.append(f"{grid.place(i).lower()} ({quoted(next(filter(None, grid.rows[i])))})")
    if labelled:
        warnings.warn(f"{source}: left out {listed(labelled)}, for want of a date.", stacklevel=2)
    if not body:
        raise ValueError("There are dividends or splits, but no prices.")
    spellings = {cells[i]: spelling for i in body if (spelling := spelled[cells[i]])}
    return Extent(grid=grid, date_column=j, body=body, spellings=spellings)


def _next_table(grid: Grid, j: int, first: int, dated: set[int]) -> int | None:
    """Where text starts a table that is no further page of the first: it has other numbers for a date, or no dates."""
    breaks = [i for i in range(first + 1, len(grid.rows) - 1) if i not in dated and not _is_data(grid.rows[i], j)]
    texts, header, start = set(breaks), grid.rows[max(first - 1, 0)], first
    seen: dict[str, list[list[str]]] = {}
    for i in sorted(dated) if breaks else ():
        seen.setdefault(grid.cell(i, j), []).append(grid.rows[i])
    for i in breaks:
        start = start if i - 1 in texts else i
        row, below = grid.rows[i], grid.rows[i + 1]
        if _heads(grid, i, j) and row not in grid.rows[:first]:
            return None  # of other assets, which must not be lost
        if i + 1 in dated:  # the first return may be missing
            another = any(_differs(grid.rows[k], seen[grid.cell(k, j)]) for k in (i + 1, i + 2) if k in dated)
        else:
            headed = len(row) >= len(header) > 1 and all(row[j + 1 : len(header)])
            another = headed and _is_data(below, j) and not _is_label(below, j)
        if another:
            return start
    return None


def _differs(row: list[str], of_its_date: list[list[str]]) -> bool:
    """From an earlier row of the same asset."""
    return any(other != row and _labels(other) == _labels(row) for other in of_its_date[: of_its_date.index(row)])


def _labels(row: list[str]) -> list[str]:
    return [cell for cell in row if not is_missing(cell) and not is_number(cell)]


def _is_data(row: list[str], date_column: int) -> bool:
    return bool(set(_first_numbers(row)) - {date_column})


def _heads(grid: Grid, i: int, date_column: int) -> bool:
    return i < len(grid.rows) and kind_of(grid.cell(i, date_column)) == DATE


def _is_label(row: list[str], date_column: int) -> bool:
    """Whether a row below the table is one such as Average, and not a last row whose date is wrong."""
    label = next((cell for cell in row[: date_column + 1] if not is_missing(cell)), "")
    return any(map(str.isalpha, label)) and len(re.findall(r"\d+", label)) < 2
