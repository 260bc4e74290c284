"""Which files or frames to read, what kind each one is, and the assets' names in their names."""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.archives import (
    GZIP_START,
    ZIP_START,
    Member,
    chunks,
    members_of,
    opened,
    starts_with,
    unpacked_size,
)
from pyomo_algencan.portfolio._files.cells import as_frame, frame_grid
from pyomo_algencan.portfolio._files.grid import Grid
from pyomo_algencan.portfolio._files.parquet import PARQUET_START, parquet_grid
from pyomo_algencan.portfolio._files.text import text_grid
from pyomo_algencan.portfolio._files.workbook import workbook_grids

MOST_FILES, MOST_BYTES = 20_000, 10**9
TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq"})
PACKED_SUFFIXES = frozenset({".gz", ".zip"})
# What systems and spreadsheets leave in a folder.
LITTER = re.compile(r"\.|~\$|__MACOSX$|thumbs\.db$|desktop\.ini$", re.I)
NOTES = re.compile(r"(read ?me|notes?|licen[cs]e)\.txt", re.I)
NO_TABLE = "has no CSV, TSV or xlsx file, nor a Parquet one"
# So much of a file shows its format.
START_BYTES = 300
NPY_START = b"\x93NUMPY"
OTHER_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an old or a password-protected Excel file. Save the table as xlsx or CSV"),
    (rb"\x1f\x8b", "a compressed file inside another. Unpack it first"),
    (
        rb"(?s)BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]",
        "an archive other than gzip or zip. Unpack it first",
    ),
    (rb"PK\x05\x06", "an empty archive"),
    (rb"%PDF-", "a PDF document. Download the table as CSV"),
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


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame that is read in place of a file."""

    data: pd.DataFrame
    name: str = "The frame"

    def __str__(self) -> str:
        return self.name


Source = Path | Member | Frame


def find_files(paths: Iterable[Any]) -> list[Source]:
    """Each is a file, a folder, a zip archive, a pattern such as data/*.csv, a frame, or a list of these."""
    found = [file for path in _flattened(paths) for file in ([path] if isinstance(path, Frame) else _expanded(path))]
    files: list[Source] = []
    for file in dict.fromkeys(found):
        files += unzipped(file) if isinstance(file, Path) else [file]
        if len(files) > MOST_FILES:
            raise ValueError(f"There are {max(len(files), len(found)):,} files, and the limit is {MOST_FILES:,}.")
    if not files:
        raise ValueError("No file was given.")
    return files


def unzipped(file: Path) -> Sequence[Path | Member]:
    """The tables in a zip archive, at any depth, or else the file itself."""
    if (members := members_of(file)) is None:
        return [file]
    members = [
        member for member in members if not any(LITTER.match(part) for part in member.path.parts if part != "..")
    ]
    members.sort(key=lambda member: member.path.stem.lower())
    tables = members if len(members) == 1 else [member for member in members if _is_table(member.path)]
    if not tables:
        raise ValueError(f"The archive {file} {NO_TABLE}.")
    _warn_of_others(file, {member.name for member in members} - {table.name for table in tables})
    return tables


def check_total_size(files: Sequence[Source]) -> None:
    """Compressed files count as what they unpack to."""
    size = 0
    for file in files:
        if not isinstance(file, Frame):
            with blaming(file):
                size += unpacked_size(file, MOST_BYTES - size)
    if size > MOST_BYTES:
        subject = f"{files[0]} has" if len(files) == 1 else f"The {len(files):,} files have"
        raise ValueError(f"{subject} at least {size // 10**6:,} MB, and the limit is {MOST_BYTES // 10**6:,} MB.")


def short_content(file: Source, most_bytes: int) -> bytes | None:
    """None if there is more, or if it cannot be read again."""
    if isinstance(file, Frame) or (isinstance(file, Path) and not file.is_file()):
        return None
    with suppress(ValueError), opened(file) as stream:
        content = stream.read(most_bytes + 1)
        return content if len(content) <= most_bytes else None
    return None


def read_grids(
    file: Source, *, encoding: str | None = None, sheet: str | None = None, worded: bool = False
) -> list[Grid]:
    """At least one grid, none of them empty. The content tells the format, since names often mislead.

    `worded` says that the table may have no numbers.
    """
    if isinstance(file, Frame):
        grids = [frame_grid(file.data)]
    elif (content := _content(file)).startswith(ZIP_START):
        grids = workbook_grids(content, sheet)
    elif PARQUET_START.match(content):
        grids = [parquet_grid(content, MOST_BYTES)]
    else:
        grids = [text_grid(content, encoding, worded=worded)]
    if not grids or not grids[0].rows:
        raise ValueError("It is empty." if isinstance(file, Frame) else "The file is empty.")
    return grids


def _content(file: Path | Member) -> bytes:
    if isinstance(file, Path):
        tables = unzipped(file)
        if len(tables) > 1:
            raise ValueError(f"This archive has {len(tables):,} tables, where one is needed. Unpack it first.")
        file = tables[0]
    if isinstance(file, Member) or not starts_with(file, GZIP_START):  # which would be unpacked only to be measured
        check_total_size([file])
    with opened(file) as stream:
        content = stream.read(START_BYTES)
        for start, what in OTHER_FORMATS:
            if re.match(start, content):
                raise ValueError(f"This is {what}.")
        content = b"".join([content, *chunks(stream, MOST_BYTES)])
    if len(content) > MOST_BYTES:
        raise ValueError(f"There is more than the limit of {MOST_BYTES // 10**6:,} MB to read.")
    return content


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of the file before the message of a mistake in it."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def asset_names(files: Sequence[Source]) -> list[str]:
    """The name that each file's asset gets if the file itself gives none."""
    stems = [COPY_NUMBER.sub("", stem) or stem for stem in map(_stem, files)]
    stooq = [STOOQ_NAME.fullmatch(stem) for stem in stems]
    # Among fund_a to fund_d, the last is no download of daily prices.
    series = {stem[:-2] for stem, match in zip(stems, stooq) if not match and stem[-2:-1] == "_"}
    return [
        match[1].upper() if match and stem[:-2] not in series else DECORATIONS.sub("", stem) or stem
        for stem, match in zip(stems, stooq)
    ]


def _stem(file: Source) -> str:
    if isinstance(file, Frame):
        return "asset"
    return _unpacked_name(file.path if isinstance(file, Member) else file).stem


def _unpacked_name(path: PurePath) -> PurePath:
    """ABC.csv for ABC.csv.gz, while BRK.B.gz stays."""
    inner = PurePath(path.stem)
    return inner if path.suffix.lower() in PACKED_SUFFIXES and inner.suffix.lower() in TABLE_SUFFIXES else path


def _is_table(path: PurePath) -> bool:
    return _unpacked_name(path).suffix.lower() in TABLE_SUFFIXES and not NOTES.fullmatch(path.name)


def _flattened(paths: Iterable[Any]) -> Iterator[Path | Frame]:
    for path in paths:
        if isinstance(path, (str, os.PathLike)):
            if not os.fspath(path):
                raise ValueError("The name of a file is empty.")
            yield Path(os.path.expanduser(path))
        elif (frame := as_frame(path)) is not None:
            yield Frame(frame)
        elif isinstance(path, (list, tuple, Iterator)) and not hasattr(path, "read"):
            yield from _flattened(path)
        elif isinstance(path, (set, frozenset)):
            yield from sorted(_flattened(path), key=str)
        else:
            raise TypeError(
                f"Give the path of a file or a folder, a list of paths, or a frame, not a {type(path).__name__}."
            )


def _expanded(path: Path) -> list[Path]:
    if not path.is_dir():
        matches = [] if path.exists() else sorted(glob.glob(str(path)))
        return [Path(match) for match in matches] or [path]
    entries = sorted((entry for entry in path.iterdir() if not LITTER.match(entry.name)), key=lambda e: e.stem.lower())
    files = [entry for entry in entries if entry.is_file()]
    # An archive beside tables is most often the download that they were unpacked from.
    tables = [file for file in files if _is_table(file)] or [f for f in files if f.suffix.lower() in PACKED_SUFFIXES]
    if not tables:
        raise ValueError(f"The folder {path} {NO_TABLE}. Folders inside it are not searched.")
    _warn_of_others(path, {entry.name for entry in entries} - {table.name for table in tables})
    return tables


def _warn_of_others(place: Path, names: set[str]) -> None:
    if names:
        warnings.warn(f"{place}: passed over {listed(sorted(names))}, as only tables are read.", stacklevel=2)
