"""What gzip and zip files hold. A small one can unpack to a thousand times its size, so reading stops at a limit."""

from __future__ import annotations

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

GZIP_START, ZIP_START = b"\x1f\x8b", b"PK\3\4"
CHUNK_BYTES = 2**20
ENCRYPTED = 0x1


@dataclass(frozen=True)
class Member:
    """A file in a zip archive. `size` is what the archive declares, and no more than that is ever unpacked.

    The members share one `reader`, since opening it reads the list of them all. It closes when the last is dropped.
    """

    archive: Path
    reader: zipfile.ZipFile
    name: str
    size: int

    def __str__(self) -> str:
        return f"{self.archive}/{self.name}"

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.name.replace("\\", "/"))


def members_of(file: Path) -> list[Member] | None:
    """None unless the file is a zip archive, and no workbook, which is one too."""
    if not starts_with(file, ZIP_START):
        return None
    try:
        reader = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        if file.suffix.lower() != ".zip":
            return None
        raise ValueError(f"{file}: this zip file is damaged, or was not downloaded completely.") from None
    entries = reader.infolist()
    if any(
        entry.filename.startswith("xl/") or entry.filename in ("[Content_Types].xml", "mimetype") for entry in entries
    ):
        return None
    if len({entry.filename for entry in entries}) < len(entries):
        raise ValueError(f"{file}: two files in this archive have the same name.")
    return [
        Member(file, reader, entry.filename, entry.file_size) for entry in entries if entry.filename[-1:] not in "/\\"
    ]


def starts_with(file: Path, start: bytes) -> bool:
    """A pipe is not looked into, since it can be read only once."""
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(len(start)) == start


def unpacked_size(file: Path | Member, limit: int) -> int:
    """Counted only until it passes `limit`. A gzip file has no record of its size that can be trusted."""
    if isinstance(file, Member):
        return file.size
    if not starts_with(file, GZIP_START):
        return file.stat().st_size
    with opened(file) as stream:
        return sum(map(len, chunks(stream, limit)))


def chunks(stream: IO[bytes] | gzip.GzipFile, limit: int) -> Iterator[bytes]:
    """Up to the first that passes `limit`."""
    while limit >= 0 and (chunk := stream.read(CHUNK_BYTES)):
        limit -= len(chunk)
        yield chunk


@contextmanager
def opened(file: Path | Member) -> Iterator[IO[bytes] | gzip.GzipFile]:
    """The unpacked bytes."""
    try:
        if isinstance(file, Member):
            with _open_member(file.reader, file.name) as member:
                yield member
        else:
            with file.open("rb") as stream:
                yield gzip.GzipFile(fileobj=stream) if stream.peek(2).startswith(GZIP_START) else stream
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError):
        raise ValueError("This compressed file is damaged, or was not downloaded completely.") from None


def _open_member(archive: zipfile.ZipFile, name: str) -> IO[bytes]:
    entry = archive.getinfo(name)
    if entry.flag_bits & ENCRYPTED:
        raise ValueError("This archive has a password. Unpack it first.")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others cannot be read in parts
        raise ValueError("This archive has an unusual compression. Unpack it first.")
    if entry.header_offset < 0:
        raise zipfile.BadZipFile
    return archive.open(entry)
