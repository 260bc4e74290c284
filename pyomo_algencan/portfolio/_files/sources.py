"""Which files to read, what kind each one is, and the assets' names in their names."""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.grid import Grid
from pyomo_algencan.portfolio._files.text import text_grid
from pyomo_algencan.portfolio._files.workbook import workbook_grids

MOST_FILES, MOST_BYTES = 20_000, 10**9
TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"})
# What systems and spreadsheets leave in a folder.
LITTER = re.compile(r"\.|~\$|__MACOSX$|thumbs\.db$|desktop\.ini$", re.I)
NOTES = re.compile(r"(read ?me|notes?|licen[cs]e)\.txt", re.I)
NPY_START = b"\x93NUMPY"
OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old or a password-protected Excel file. Save the table as xlsx or CSV"),
    (rb"\x1f\x8b|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed file. Unpack it first"),
    (rb"%PDF-", "a PDF document. Download the table as CSV"),
    (rb"PAR1[\0\x15]", "a Parquet file. Save the table as CSV"),
    (rb"(?i)\s*<(!doctype|html|\?xml|table)", "a web page, as a failed download gives. Download the table as CSV"),
    (rb'\s*(\[\s*)?\{\s*"', "JSON. Download the table as CSV"),
    (NPY_START, "a matrix without dates. Read it with read_scenarios (--matrix)"),
)
# What sites and browsers add to an asset's name.
DECORATIONS = re.compile(
    r"^(?:historical[ _]?(?:data|quotes|prices)[ _-]+(?=.*[a-z])|download data - (?:[a-z]+_)+|(?:daily|weekly|monthly)_"
    r"(?:adjusted_)?|prices?[_-]|macrotrends_data_download_)"
    r"|(?:[ _-]+(?:(?:stock|etf|share) price history|histori(?:cal|sche)[ _]dat(?:a|en)|history|daily|weekly|monthly"
    r"|prices?|data)|, 1?[dwm](?:_\w+)?)$",
    re.I,
)
COPY_NUMBER = re.compile(r" ?\(\d+\)$")
STOOQ_NAME = re.compile(r"([^A-Z]+?)(?:_(?:us|uk|de|jp|hk|hu))?_[dwmqy]")


def find_files(paths: Iterable[Any]) -> list[Path]:
    """Each path is a file, a folder, a pattern such as data/*.csv, or a list of these."""
    files = list(dict.fromkeys(file for path in _flattened(paths) for file in _expanded(path)))
    if not files:
        raise ValueError("No file was given.")
    if len(files) > MOST_FILES:
        raise ValueError(f"There are {len(files):,} files, and the limit is {MOST_FILES:,}.")
    return files


def check_total_size(files: list[Path]) -> None:
    if (size := sum(file.stat().st_size for file in files)) > MOST_BYTES:
        subject = f"{files[0]} has" if len(files) == 1 else f"The {len(files):,} files have"
        raise ValueError(f"{subject} {size // 10**6:,} MB, and the limit is {MOST_BYTES // 10**6:,} MB.")


def read_grids(
    file: Path, *, encoding: str | None = None, sheet: str | None = None, worded: bool = False
) -> list[Grid]:
    """At least one grid, none of them empty. The content tells the format, since names often mislead."""
    check_total_size([file])
    with file.open("rb") as stream:
        content = stream.read(2**16)
        for start, what in OTHER_FORMATS:
            if re.match(start, content[:200]):
                raise ValueError(f"This is {what}.")
        content += stream.read(file.stat().st_size if file.is_file() else MOST_BYTES)
    if len(content) > MOST_BYTES:
        raise ValueError(f"There is more than the limit of {MOST_BYTES // 10**6:,} MB to read.")
    grids = (
        workbook_grids(content, sheet)
        if content.startswith(b"PK\3\4")
        else [text_grid(content, encoding, worded=worded)]
    )
    if not grids or not grids[0].rows:
        raise ValueError("The file is empty.")
    return grids


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of the file before the message of a mistake in it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def asset_names(files: list[Path]) -> list[str]:
    """The name that each file's asset gets if the file itself gives none."""
    stems = [COPY_NUMBER.sub("", file.stem) or file.stem for file in files]
    stooq = [STOOQ_NAME.fullmatch(stem) for stem in stems]
    # Among fund_a to fund_d, the last is no download of daily prices.
    series = {stem[:-2] for stem, match in zip(stems, stooq) if not match and stem[-2:-1] == "_"}
    return [
        match[1].upper() if match and stem[:-2] not in series else DECORATIONS.sub("", stem) or stem
        for stem, match in zip(stems, stooq)
    ]


def _flattened(paths: Iterable[Any]) -> Iterator[Path]:
    for path in paths:
        if isinstance(path, (str, os.PathLike)):
            if not os.fspath(path):
                raise ValueError("The name of a file is empty.")
            yield Path(os.path.expanduser(path))
        elif isinstance(path, (list, tuple, Iterator)) and not hasattr(path, "read"):
            yield from _flattened(path)
        elif isinstance(path, (set, frozenset)):
            yield from sorted(_flattened(path))
        else:
            raise TypeError(f"Give the path of a file or a folder, or a list of paths, not a {type(path).__name__}.")


def _expanded(path: Path) -> list[Path]:
    if not path.is_dir():
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        return [Path(match) for match in matches] or [path]
    entries = sorted((entry for entry in path.iterdir() if not LITTER.match(entry.name)), key=lambda e: e.stem.lower())
    tables = [
        entry
        for entry in entries
        if entry.suffix.lower() in TABLE_SUFFIXES and entry.is_file() and not NOTES.fullmatch(entry.name)
    ]
    if not tables:
        raise ValueError(f"The folder {path} has no CSV, TSV or xlsx file. Folders inside it are not searched.")
    if others := sorted({entry.name for entry in entries} - {table.name for table in tables}):
        warnings.warn(f"{path}: passed over {listed(others)}, as only CSV, TSV and xlsx tables are read.", stacklevel=2)
    return tables
