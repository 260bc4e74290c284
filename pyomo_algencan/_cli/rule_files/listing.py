"""A table with a row for each asset: where it lies among titles and notes, and the numbers in its cells."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from pyomo_algencan._cli.rule_files.names import Names
from pyomo_algencan.portfolio._files.grid import Grid, quoted
from pyomo_algencan.portfolio._files.numbers import Style, is_number, parse_numbers
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.sources import blaming, read_grids
from pyomo_algencan.portfolio._files.vocabulary import NAME, TICKER, folded, kind_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Listing:
    """`names` is the column of the assets. `header` has a cell for each column, all empty if the file has none."""

    path: str
    grid: Grid
    names: int
    header: list[str]
    body: list[int]

    def place(self, i: int) -> str:
        return place_in(self.path, self.grid, i)

    def column(self, j: int) -> list[str]:
        return [self.grid.cell(i, j) for i in self.body]

    def others(self) -> list[int]:
        return [j for j in range(len(self.header)) if j != self.names]

    def check_width(self, i: int) -> None:
        if any((row := self.grid.rows[i])[len(self.header) :]):
            advice = " A cell with a comma in it needs quotation marks." * (self.grid.separator == ",")
            raise ValueError(
                f"{self.place(i)}: there are {len(row)} cells, but the first row has {len(self.header)}.{advice}"
            )


def grids_in(path: str, options: Options) -> list[Grid]:
    """A workbook may have several."""
    with blaming(path):
        return read_grids(Path(path).expanduser(), encoding=options.encoding, worded=True)


def place_in(path: str, grid: Grid, i: int) -> str:
    return f"{path}, {grid.place(i).lower()}"


def read_listing(path: str, names: Names, options: Options, is_heading: Callable[[str], bool]) -> Listing:
    """The first sheet that names an asset. The names may run down any column, or along a row."""
    grids = grids_in(path, options)
    grid = next((grid for grid in grids if _matches(grid, names)), grids[0])
    down = _matches(grid, names)
    along = max(len({names.find(cell) for cell in row if not is_number(cell)} - {None}) for row in grid.rows)
    if len(grid.rows) > 1 and along > max(down.values(), default=1):
        grid = grid.transposed()
        down = _matches(grid, names)
    if max(map(len, grid.rows)) < 2:
        raise ValueError(f"{path} needs two columns, the first with the assets' names.")
    headed = [j for row in grid.rows[:20] for j, cell in enumerate(row) if names_assets(cell)]
    j = max(down, key=lambda j: (down[j], j in headed, -j), default=next(iter(headed), 0))
    first = next((i for i in range(len(grid.rows)) if names.find(grid.cell(i, j)) is not None), len(grid.rows) - 1)
    top = _header_row(grid, first, j, is_heading)
    if top is None:
        body = [i for i, row in enumerate(grid.rows) if i >= first or sum(map(bool, row)) > 1]
        return Listing(path=path, grid=grid, names=j, header=[""] * len(grid.rows[first]), body=body)
    header = grid.rows[top]
    if len(header) == len(grid.rows[first]) - 1 and is_heading(header[0]):  # R names no column of row names
        header = ["", *header]
    body = [i for i in range(top + 1, len(grid.rows)) if grid.rows[i] != grid.rows[top]]
    return Listing(path=path, grid=grid, names=j, header=header, body=body)


def words_of(text: str) -> list[str]:
    """Without a remark in brackets. MarketValue and market_value have two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", text[:100]))
    return [folded(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def names_assets(heading: str) -> bool:
    return kind_of(heading) in (TICKER, NAME)


def numbers_in(
    grid: Grid, cells: Sequence[str], place: Callable[[int], str], options: Options, *, shares_of_one: bool = False
) -> list[float]:
    """The file settles its decimal mark before --decimal does, since that may be meant for the prices."""
    if shares_of_one:  # they have no thousands
        style = Style(decimal="," if any("," in cell for cell in cells) else ".")
    else:
        with suppress(ValueError):
            return _finite(cells, place, Style(continental=True), grid)
        style = Style(decimal=options.decimal, continental=grid.separator != ",")
    return _finite(cells, place, style, grid)


def _finite(cells: Sequence[str], place: Callable[[int], str], style: Style, grid: Grid) -> list[float]:
    numbers: list[float] = parse_numbers(cells, place, style, chain.from_iterable(grid.rows)).tolist()
    for k, number in enumerate(numbers):
        if not abs(number) < float("inf"):
            raise ValueError(f"{place(k)}: {quoted(cells[k])} is not a number.")
    return numbers


def _matches(grid: Grid, names: Names) -> Counter[int]:
    """How many different assets each column names."""
    found = {(j, names.find(cell)) for row in grid.rows for j, cell in enumerate(row) if cell}
    return Counter(j for j, asset in found if asset is not None)


def _header_row(grid: Grid, first: int, names: int, is_heading: Callable[[str], bool]) -> int | None:
    """Of the rows above the first asset, the one most like a header. Those of other assets may stand between."""
    likeness = {}
    for i, row in enumerate(grid.rows[:first]):
        corner, others = grid.cell(i, names), [cell for j, cell in enumerate(row) if cell and j != names]
        known = names_assets(corner) + any(map(is_heading, row))
        wordy = not any(map(is_number, others))
        if not known and any(cell and cell == grid.cell(first, j) for j, cell in enumerate(row)):
            continue  # it shares a group with the first asset
        if (others and (wordy or not corner or names_assets(corner))) or (row == [corner] and is_heading(corner)):
            likeness[i] = (wordy, known, len(others), i if known else -i)
    return max(likeness, key=likeness.__getitem__, default=None)
