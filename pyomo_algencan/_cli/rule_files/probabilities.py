"""The scenarios' probabilities, from a list of them or a column of a wider table."""

from __future__ import annotations

import math
import re
from collections import Counter
from itertools import pairwise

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
    widths = Counter(len(row) for row in rows if is_number(row[-1]))
    if all(re.fullmatch(r"0(,\d+)?", ",".join(row)) for row in rows if is_number(row[-1])) and grid.separator == ",":
        rows, widths = [[",".join(row)] for row in rows], Counter([1])  # decimal commas, and not two columns
    top, j = _heading(rows) or (-1, max(widths, key=widths.__getitem__, default=1) - 1)
    column = [row[j] if j < len(row) else "" for row in rows]
    # pandas heads a series that has no name with 0.
    numeric = [i for i, cell in enumerate(column) if i > top and is_number(cell) and (i or rows[i] != ["", "0"])]
    if not numeric:
        raise ValueError(f"{path} has no probabilities. It needs a row for each scenario, with a number last.")
    body = range(numeric[0], numeric[-1] + 1)
    width = j + 1 if top < 0 else len(rows[top])
    if (i := next((i for i in body if len(rows[i]) > width), None)) is not None:
        raise ValueError(f"{place_in(path, grid, i)}: there are {len(rows[i])} cells, but other rows have {width}.")
    cells = [column[i] for i in body]
    numbers = numbers_in(grid, cells, lambda k: place_in(path, grid, body[k]), options, shares_of_one=True)
    if numbers and any(_is_near(numbers[-1], whole) and _is_near(sum(numbers[:-1]), whole) for whole in (1, 100)):
        numbers.pop()
    return [number / 100 for number in numbers] if _is_near(sum(numbers), 100) else numbers


def _heading(rows: list[list[str]]) -> tuple[int, int] | None:
    """The row and the column of a heading that has a number below it; a title may have the word too."""
    for i, (row, below) in enumerate(pairwise(rows[:TITLE_ROWS])):
        for j, (cell, number) in enumerate(zip(row, below)):
            if folded(cell) in PROBABILITY_HEADINGS and is_number(number) and len(row) >= len(below):
                return i, j
    return None


def _is_near(number: float, whole: int) -> bool:
    return math.isclose(number, whole, rel_tol=PROBABILITY_SLACK)
