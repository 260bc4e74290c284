"""From the bytes of an xlsx file to a grid for each sheet."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

from pyomo_algencan.portfolio._files.grid import INVISIBLE, Exact, Grid, check_size, unprotected
from pyomo_algencan.portfolio._files.text import split

# About ten million cells, which take minutes to read. A small file can unpack to a thousand times its size.
MOST_UNPACKED_BYTES = 400 * 10**6
SHEET_ROWS = 2**20
DAMAGED = "This xlsx file is damaged, or was not saved completely."


def workbook_grids(content: bytes, sheet: str | None) -> list[Grid]:
    """The sheet named, or else every visible one that is not empty."""
    _check_archive(content)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl reports the styles and charts that it cannot keep
            books = [_open(content, values=False), _open(content, values=True)]
            titles = [page.title for page in books[0].worksheets]
            visible = [page.title for page in books[0].worksheets if page.sheet_state == "visible"]
            chosen = visible if sheet is None else [title for title in titles if title.casefold() == sheet.casefold()]
            grids = [_grid(*(book[title] for book in books)) for title in chosen]
    except (MemoryError, _TooLargeError):
        raise
    except Exception:  # each of the libraries under openpyxl has errors of its own
        raise ValueError(DAMAGED) from None
    if sheet is not None and not grids:
        raise ValueError(f"There is no sheet {sheet!r}, only {', '.join(titles)}.")
    return [grid for grid in grids if grid.rows]


class _TooLargeError(ValueError):
    pass


def _check_archive(content: bytes) -> None:
    try:
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise ValueError(DAMAGED) from None
    if not any(part.filename.startswith("xl/") and part.filename.endswith(".xml") for part in parts):
        raise ValueError("This is an archive, and not an xlsx file. Unpack it, or save the table as xlsx or CSV.")
    if (size := sum(part.file_size for part in parts)) > MOST_UNPACKED_BYTES:
        raise ValueError(
            f"This workbook unpacks to {size // 10**6:,} MB, and the limit is {MOST_UNPACKED_BYTES // 10**6} MB. "
            "Save the table as CSV."
        )


def _open(content: bytes, *, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)


def _grid(formulas: Any, values: Any) -> Grid:
    """A formula gives its stored result. One that was never computed gives its text, as the name =1+1 must."""
    rows, computed = {}, False
    for number, cells in _cells(formulas):
        computed = computed or any(cell.data_type == "f" for cell in cells)
        rows[number] = [_text(cell) for cell in cells]
    for number, cells in _cells(values) if computed else ():
        rows[number] = [
            text if cell.value is None and cell.data_type != "str" else _text(cell)
            for cell, text in zip(cells, rows[number])
        ]
    rows = {number: row for number, row in rows.items() if any(row)}
    if rows and not any(any(row[1:]) or isinstance(row[0], Exact) for row in rows.values()):
        # The lines of a CSV file, opened with the wrong separator.
        lines = (rows[number][0] if number in rows else "" for number in range(1, max(rows) + 1))
        return replace(split("\n".join(lines)), word="Row", sheet=formulas.title)
    width = max(map(len, rows.values()), default=0)
    _check_size(width * len(rows))
    padded = [[*row, *repeat("", width - len(row))] for row in rows.values()]
    return Grid(rows=padded, lines=list(rows), word="Row", sheet=formulas.title)


def _cells(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # those that a file declares may be far too large or too small
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if number > SHEET_ROWS:
            raise ValueError(DAMAGED)
        _check_size(count := count + len(cells))
        if cells:
            yield number, cells


def _check_size(cells: int) -> None:
    try:
        check_size(0, cells)
    except ValueError as error:
        raise _TooLargeError(str(error)) from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, (datetime.date, datetime.time)):
        return Exact(value.isoformat())
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return unprotected(str(value).translate(INVISIBLE).strip())
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # a ticker such as 0700
    return Exact(repr(value).removesuffix(".0"))
