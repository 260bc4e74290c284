"""A file's or a sheet's cells as text, and the limits on their number."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import zip_longest

# Thirty years of days of 5,000 assets are 38 million cells. A cell takes about 70 bytes while it is read.
MOST_CELLS = 50_000_000
MOST_COLUMNS = 100_000
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
# How exports keep a spreadsheet from turning 0700 into 700.
PROTECTED = re.compile(r"""="(.*)"|'([-+=@\d].*?)'?""")


class Exact(str):
    """A number or a date that a workbook stored as such, so that no regional spelling applies to it."""

    __slots__ = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """The trimmed cells of the rows that are not empty. Row i is called `word` `lines[i]` in messages.

    `separator` is None for a sheet. `guessed` says that the text was not Unicode and that no encoding was given.
    """

    rows: list[list[str]]
    lines: list[int]
    word: str = "Line"
    separator: str | None = None
    guessed: bool = False
    sheet: str | None = None

    def place(self, i: int) -> str:
        return f"{self.word} {self.lines[i]}"

    def cell(self, i: int, j: int) -> str:
        return self.rows[i][j] if j < len(self.rows[i]) else ""

    def transposed(self) -> Grid:
        check_size(len(self.rows), len(self.rows) * max(map(len, self.rows)))
        return self._with([list(column) for column in zip_longest(*self.rows, fillvalue="")], None, word="Column")

    def columns(self, start: int, stop: int | None) -> Grid:
        return self._with([row[start:stop] for row in self.rows], self.lines, word=self.word)

    def _with(self, rows: list[list[str]], lines: list[int] | None, *, word: str) -> Grid:
        kept = [i for i, row in enumerate(rows) if any(row)]
        numbers = [i + 1 if lines is None else lines[i] for i in kept]
        return replace(self, rows=[rows[i] for i in kept], lines=numbers, word=word)


def check_size(columns: int, cells: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(f"There are {columns:,} columns, and the limit is {MOST_COLUMNS:,}.")
    if cells > MOST_CELLS:
        raise ValueError(f"There are more than {MOST_CELLS:,} cells, which is the limit. A .npy matrix has none.")


def unprotected(cell: str) -> str:
    match = PROTECTED.fullmatch(cell)
    return cell if match is None else match[1] or match[2] or ""


def quoted(cell: str) -> str:
    """A cell for a message, which must stay short whatever the file holds."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")
