"""Tables for standard output; messages and progress for standard error."""

from __future__ import annotations

import io
import os
import sys
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pyomo_algencan._support.text import printable

SEARCH_PREFIX = "Search:"
BAR_CELLS, USUAL_COLUMNS = 20, 80
LABEL_WIDTH = 12


class _StatusLine:
    """The last line of a terminal, which is written over and at last wiped. Nothing goes to a file or a pipe."""

    def __init__(self) -> None:
        self._width = 0

    def show(self, text: str) -> None:
        if not sys.stderr.isatty():
            return
        columns = 0
        with suppress(OSError, ValueError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns
        text = printable(text)[: (columns or USUAL_COLUMNS) - 1]  # a line that wraps cannot be written over
        print(f"\r{text:<{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = max(self._width, _width(text))

    def wipe(self) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


_status = _StatusLine()


class SearchLog(io.TextIOBase):
    """Passes the search's lines of the solver's log on to standard error."""

    def write(self, text: str) -> int:
        for line in text.splitlines():
            if line.startswith(SEARCH_PREFIX):
                tell(line)
        return len(text)


def tell(message: object) -> None:
    _status.wipe()
    print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def activity(name: str) -> Iterator[Callable[[int, int], None]]:
    """Show what is being done. The value is a `progress(done, total)` for work that can be counted."""
    start = time.monotonic()

    def progress(done: int, total: int) -> None:
        bar = "#" * (BAR_CELLS * done // total)
        left = f", about {(time.monotonic() - start) * (total - done) / done:.0f} s left" if 1 < done < total else ""
        _status.show(f"{name} [{bar:<{BAR_CELLS}}] {done:,} of {total:,}{left}")

    _status.show(f"{name}...")
    try:
        yield progress
    finally:
        _status.wipe()


@contextmanager
def one_line_warnings(prefix: str) -> Iterator[None]:
    """Each different warning is told once, without Python's file name and line of source."""
    told = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"{prefix}{message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def print_sections(*sections: object) -> None:
    print("\n\n".join(str(section) for section in sections if section), flush=True)


def labelled(notes: Mapping[str, str]) -> str:
    return "\n".join(f"{name + ':':<{LABEL_WIDTH - 1}} {printable(note)}" for name, note in notes.items())


def tabulate(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The first column is set to the left, and the others to the right."""
    cells = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(_width, column)) for column in zip(*cells)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths)]
        lines.append("  ".join([row[0] + gaps[0], *(gap + cell for gap, cell in zip(gaps[1:], row[1:]))]).rstrip())
    return "\n".join(lines)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(mark) in "WF") for mark in text if not unicodedata.combining(mark))
