"""The scenarios' probabilities, from a list of them or a column of a wider table."""

from __future__ import annotations

import math
import re

from pyomo_algencan._cli.rule_files.listing import grids_in, numbers_in, place_in
from pyomo_algencan.portfolio._files.numbers import is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.scenarios import PROBABILITY_HEADINGS
from pyomo_algencan.portfolio._files.vocabulary import folded
from pyomo_algencan.portfolio.blocks._outcomes import PROBABILITY_SLACK


def probabilities_in(path: str, options: Options) -> list[float]:
    """The column headed probability, or else the last, without a total below it. They may run along one row too."""
    grid = grids_in(path, options)[0]
    if len(grid.rows) == 1:
        grid = grid.transposed()
    rows = [row[: max(j for j, cell in enumerate(row) if cell) + 1] for row in grid.rows]
    numeric = [i for i, row in enumerate(rows) if is_number(row[-1])]
    if not numeric:
        raise ValueError(f"{path} has no probabilities. It needs a row for each scenario, with a number last.")
    if all(re.fullmatch(r"0(,\d+)?", ",".join(rows[i])) for i in numeric):  # decimal commas, and not two columns
        rows = [[",".join(row)] for row in rows]
    headed = [
        (i, j)
        for i, row in enumerate(rows[: numeric[0] + 1])
        for j, cell in enumerate(row)
        if folded(cell) in PROBABILITY_HEADINGS
    ]
    top, j = headed[-1] if headed else (numeric[0] - 1, len(rows[numeric[0]]) - 1)
    if not headed and rows[numeric[0]] == ["", "0"]:
        top += 1  # pandas heads a series that has no name with 0
    body = range(top + 1, numeric[-1] + 1)
    width = max(len(rows[top + 1]), j + 1) if body else 0
    if (i := next((i for i in body if len(rows[i]) > width), None)) is not None:
        raise ValueError(f"{place_in(path, grid, i)}: there are {len(rows[i])} cells, but the first row has {width}.")
    cells = [rows[i][j] if j < len(rows[i]) else "" for i in body]
    numbers = numbers_in(grid, cells, lambda k: place_in(path, grid, body[k]), options, shares_of_one=True)
    if numbers and any(_is_near(numbers[-1], whole) and _is_near(sum(numbers[:-1]), whole) for whole in (1, 100)):
        numbers.pop()
    return [number / 100 for number in numbers] if _is_near(sum(numbers), 100) else numbers


def _is_near(number: float, whole: int) -> bool:
    return math.isclose(number, whole, rel_tol=PROBABILITY_SLACK)
