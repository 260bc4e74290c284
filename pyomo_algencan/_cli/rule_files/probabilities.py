"""The scenarios' probabilities, from a list of them or a column of a wider table."""

from __future__ import annotations

import math
import re
from collections import Counter

from pyomo_algencan._cli.rule_files.listing import grids_in, numbers_in, place_in
from pyomo_algencan.portfolio._files.numbers import is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.scenarios import PROBABILITY_HEADINGS
from pyomo_algencan.portfolio._files.vocabulary import folded
from pyomo_algencan.portfolio.blocks._outcomes import PROBABILITY_SLACK

# The header is sought in this many rows.
TITLE_ROWS = 20


def probabilities_in(path: str, options: Options) -> list[float]:
    """The column headed probability, or else the last, without a total below it. They may run along one row too."""
    grid = grids_in(path, options)[0]
    if len(grid.rows) == 1:
        grid = grid.transposed()
    rows = [row[: max(j for j, cell in enumerate(row) if cell) + 1] for row in grid.rows]
    numeric = [row for row in rows if is_number(row[-1])]
    if grid.separator == "," and numeric and all(re.fullmatch(r"0(,\d+)?", ",".join(row)) for row in numeric):
        rows, numeric = [[",".join(row)] for row in rows], []  # decimal commas, and not two columns
    widths = Counter(map(len, numeric))
    top, j = _heading(rows) or (-1, max(widths, key=widths.__getitem__, default=1) - 1)
    column = [row[j] if j < len(row) else "" for row in rows]
    # pandas heads a series that has no name with 0.
    filled = [i for i, cell in enumerate(column) if i > top and is_number(cell) and (i or rows[i] != ["", "0"])]
    if not filled:
        raise ValueError(f"{path} has no probabilities. It needs a row for each scenario, with a number last.")
    first = filled[0] if top < 0 else next(i for i in range(top + 1, len(rows)) if any(map(is_number, rows[i])))
    body = range(first, filled[-1] + 1)
    width = j + 1 if top < 0 else len(rows[top])
    if (i := next((i for i in body if len(rows[i]) > width), None)) is not None:
        raise ValueError(f"{place_in(path, grid, i)}: there are {len(rows[i])} cells, but other rows have {width}.")
    cells = [column[i] for i in body]
    numbers = numbers_in(grid, cells, lambda k: place_in(path, grid, body[k]), options, shares_of_one=True)
    if numbers and any(_is_near(numbers[-1], whole) and _is_near(sum(numbers[:-1]), whole) for whole in (1, 100)):
        numbers.pop()
    return [number / 100 for number in numbers] if _is_near(sum(numbers), 100) else numbers


def _heading(rows: list[list[str]]) -> tuple[int, int] | None:
    """Its row and its column. It is the last, since a title may have the word too."""
    cells = ((i, j, cell) for i, row in enumerate(rows[:TITLE_ROWS]) for j, cell in enumerate(row))
    found = [(i, j) for i, j, cell in cells if folded(cell) in PROBABILITY_HEADINGS and cell.strip("%() ").isalpha()]
    return next(((i, j) for i, j in reversed(found) if len(rows[i]) >= len(rows[min(i + 1, len(rows) - 1)])), None)


def _is_near(number: float, whole: int) -> bool:
    return math.isclose(number, whole, rel_tol=PROBABILITY_SLACK)
