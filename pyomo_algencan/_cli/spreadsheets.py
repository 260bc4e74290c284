"""Tables as the bytes of a CSV or xlsx file, in which text stays text."""

from __future__ import annotations

import csv
import datetime
import io
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pyomo_algencan._support.text import printable

# A spreadsheet runs a CSV cell that starts with one of these, quoted or not, unless an apostrophe comes first.
FORMULA_STARTS = ("=", "+", "-", "@")
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
COLUMN_WIDTHS = (12, 40)


def as_csv(table: pd.DataFrame) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([csv_cell(cell) for cell in row] for row in _rows(table))
    # Without the mark, Excel reads UTF-8 as a local encoding.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def csv_cell(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS) else cell


def as_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        if len(table) >= SHEET_ROWS or table.shape[1] >= SHEET_COLUMNS:
            raise ValueError(f"The table of {title} is too large for an xlsx sheet. Write a .csv file.")
        sheet = book.create_sheet(title)
        for i, row in enumerate(_rows(table), start=1):
            for j, value in enumerate(row, start=1):
                cell = sheet.cell(i, j, value)
                if isinstance(value, str):
                    # openpyxl takes "=A1" for a formula and "#N/A" for an error; the prefix outlasts an edit.
                    cell.data_type, cell.quotePrefix = "s", True
        narrowest, widest = COLUMN_WIDTHS
        for column in sheet.columns:
            column[0].font = Font(bold=True)
            longest = max(len(str(cell.value)) for cell in column if not isinstance(cell.value, float))
            sheet.column_dimensions[column[0].column_letter].width = min(max(longest + 2, narrowest), widest)
        sheet.freeze_panes = "B2"
    book.save(content := io.BytesIO())
    return content.getvalue()


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The header and then the rows, as Python's own types. The index is written if it has a name."""
    named = table.index.name is not None
    yield [printable(name) for name in [table.index.name] * named + list(table.columns)]
    keys = table.index
    if isinstance(keys, pd.DatetimeIndex):
        keys = keys.tz_localize(None)
        keys = keys.date if keys.is_normalized else keys.to_pydatetime()
    for key, row in zip(keys, table.astype(object).to_numpy().tolist()):
        yield [_cell(cell) for cell in [key] * named + row]


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # the sum turns -0.0 into 0.0
    return value if value is None or isinstance(value, (int, datetime.date)) else printable(value)
