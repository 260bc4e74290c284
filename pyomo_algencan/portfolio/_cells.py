"""From a text file to cells, and from cells to dates and numbers. What has two readings is refused."""

from __future__ import annotations

import codecs
import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from pyomo_algencan._problem import Floats

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SEPARATORS = "\t;|,"
MISSING = frozenset({"", "-", "na", "n/a", "#n/a", "nan", "null", "none"})

POINT_NUMBER = re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
COMMA_NUMBER = re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?")

DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{4}-\d\d$|\d{8}$|\d{1,2}[- ][a-z]{3,9}[- ]\d|[a-z]{3,9} \d\d?,", re.I
)
TIME_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?(?:Z|UTC|[-+]\d\d:?\d\d)$")
MIDNIGHT = re.compile(r" 0?0:00(?::00)?$")
DATE_FORMATS = (
    *(f"%d{mark}%m{mark}{year}" for mark in "/-." for year in ("%Y", "%y")),
    *(f"%m{mark}%d{mark}{year}" for mark in "/-" for year in ("%Y", "%y")),
    *("%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)


def read_rows(path: Path) -> dict[int, list[str]]:
    """The trimmed cells of each row that is not empty, by line number."""
    text = _decode(path.read_bytes())
    lines = text.splitlines()
    # Commas come last: they also appear inside numbers and names, which the other separators do not.
    filled = sum(bool(line.strip()) for line in lines)
    separator = next((mark for mark in SEPARATORS if 2 * sum(mark in line.strip() for line in lines) > filled), ",")
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = {}
    try:
        for row in reader:
            rows[reader.line_num] = [cell.strip() for cell in row]
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not valid CSV: {error}.") from None
    return {line: cells for line, cells in rows.items() if any(cells)}


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in content:
        raise ValueError("This is not a text file in UTF-8. Save the table as CSV in UTF-8.")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"Line {line} is in an encoding that the file does not mark. Save it as UTF-8.") from None


def parse_dates(cells: list[str], lines: list[int]) -> pd.DatetimeIndex:
    """Read all cells in one format. A time zone is dropped, so each date stays the exchange's own."""
    texts = [MIDNIGHT.sub("", TIME_ZONE.sub(r"\1", cell)) for cell in cells]
    readings = [pd.to_datetime(texts, format=form, errors="coerce") for form in ("ISO8601", *DATE_FORMATS)]
    best = min(readings, key=lambda dates: dates.isna().sum())
    if best.hasnans:
        i = best.isna().argmax()
        raise ValueError(f"Line {lines[i]}: cannot read {cells[i]!r} as a date. Write all dates as YYYY-MM-DD.")
    for other in readings:
        if not other.hasnans and (other != best).any():
            i = (other != best).argmax()
            raise ValueError(
                f"Line {lines[i]}: {cells[i]!r} could have the day or the month first. Write the dates as YYYY-MM-DD."
            )
    return best


def parse_numbers(rows: list[list[str]], lines: list[int], names: list[str]) -> Floats:
    """Read all cells with one decimal mark; a missing value becomes NaN."""
    cells = [None if cell.lower() in MISSING else cell for row in rows for cell in row]

    def refuse(position: int, problem: str) -> ValueError:
        i, j = divmod(position, len(names))
        return ValueError(f"Line {lines[i]}, column {names[j]}: {cells[position]!r} {problem}.")

    def first_misfit(pattern: re.Pattern[str]) -> int:
        return next((k for k, cell in enumerate(cells) if cell and not pattern.fullmatch(cell)), len(cells))

    point, comma = first_misfit(POINT_NUMBER), first_misfit(COMMA_NUMBER)
    if max(point, comma) < len(cells):
        raise refuse(max(point, comma), "is not a number in the format of the others")
    if point == comma:
        # Both marks fit. Three decimals after a point are common enough to be taken as that; a comma is in doubt.
        for k, cell in enumerate(cells):
            if cell and "," in cell:
                raise refuse(k, "could have a decimal comma or a thousands separator. Write it as 1.234 or as 1234")
    to_plain = str.maketrans("", "", ",") if point == len(cells) else str.maketrans(",", ".", ".")
    return np.array([float(cell.translate(to_plain)) if cell else np.nan for cell in cells]).reshape(len(rows), -1)
