"""From the bytes of a text file to a grid: the encoding and the separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from pyomo_algencan.portfolio._files.grid import INVISIBLE, Grid, check_size, unprotected

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Commas and spaces come last: they also appear inside numbers, dates and names, which the others do not.
SEPARATORS = "\t;|, "
DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])"?[^\w\n]*$', re.I | re.M)
SAMPLE_LINES, SAMPLE_CHARACTERS = 300, 2**22
# Ten million lines are forty years of days of 1,000 assets, at one price a line.
MOST_LINES = 10_000_000
ENCODING_OPTION = "encoding='cp1250' (--encoding cp1250)"


def text_grid(content: bytes, encoding: str | None, *, worded: bool = False) -> Grid:
    """`worded` says that the table may have no numbers, so that lines without any count as its rows too."""
    text, guessed = _decode(content, encoding)
    if "\0" in text:
        raise ValueError("This is not a text file. Save the table as CSV or xlsx.")
    return split(text, guessed=guessed, worded=worded)


def split(text: str, *, guessed: bool = False, worded: bool = False) -> Grid:
    if not text.isascii() or "\x1a" in text:
        text = text.translate(INVISIBLE)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if declared := DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        text = _unwrapped(text)
        separator = _separator([line for line in _sample(text) if worded or re.search(r"\d", line)])
    if (lines := text.count("\n")) > MOST_LINES:
        raise ValueError(f"There are {lines:,} lines, and the limit is {MOST_LINES:,}.")
    if separator == " ":
        text = re.sub(r"(?m)^[ #]+| +$", "", text)
    check_size(0, lines + (0 if separator == " " else text.count(separator)))

    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    protected = '="' in text or "'" in text
    rows, numbers, cells = [], [], 0
    try:
        for row in reader:
            check_size(len(row), cells := cells + len(row))
            row = [unprotected(cell.strip()) for cell in row] if protected else [cell.strip() for cell in row]
            if any(row):
                rows.append(row)
                numbers.append(reader.line_num)
    except csv.Error as error:
        raise ValueError(f"Line {reader.line_num} is not valid CSV: {error}. Is a quotation mark left open?") from None
    return Grid(rows=rows, lines=numbers, separator=separator, guessed=guessed)


def _decode(content: bytes, given: str | None) -> tuple[str, bool]:
    """What the file marks comes first, so that one option serves a folder in which only some files need it."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if encoding is None and given is None:
        encoding = _unmarked_utf16(content[:400])
    if encoding is None and b"\0" not in content[:400]:
        with suppress(UnicodeDecodeError):
            return content.decode("utf-8"), False
    if encoding := encoding or given:
        try:
            return content.decode(encoding), False
        except UnicodeError:
            raise ValueError(f"The text is not in {encoding}. Name its encoding, as in {ENCODING_OPTION}.") from None
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and commas have a zero byte each, always on the same side."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4 or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _sample(text: str) -> list[str]:
    lines = (line.strip() for line in text[:SAMPLE_CHARACTERS].split("\n"))
    return list(islice(filter(None, lines), SAMPLE_LINES))


def _unwrapped(text: str) -> str:
    """A spreadsheet that took each line for one cell saves it in quotation marks."""
    sample = _sample(text)
    if len(sample) < 2 or not all(map(_is_one_quoted_cell, sample)) or not re.search("[,;\t]", sample[0]):
        return text
    return "\n".join(line.strip()[1:-1].replace('""', '"') for line in text.split("\n"))


def _is_one_quoted_cell(line: str) -> bool:
    return line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")


def _separator(sample: list[str]) -> str:
    """The first one that splits nearly as many lines alike as any does."""
    # Quoted text has no separators, and a tab after a comma is only padding.
    bare = [re.sub(r"(?<=[,;])\t", "", re.sub(r'"[^"]*"', "x", line)) for line in sample]
    alike = {mark: _lines_alike(bare, mark) for mark in SEPARATORS}
    return next((mark for mark in SEPARATORS if 2 * alike[mark] > max(alike.values())), ",")


def _lines_alike(lines: list[str], mark: str) -> int:
    counts = Counter(len(line.split(None if mark == " " else mark)) for line in lines)
    return max((lines for cells, lines in counts.items() if cells > 1), default=0)
