"""Text from a user's files and models, made safe to show."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TextIO

# What a terminal obeys, what breaks or reverses a line, and what UTF-8 or XML cannot hold.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """One line, in which each control character is spelled out as in Python."""
    return UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def listed(names: Sequence[object], shown: int = 5) -> str:
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(map(str, names[:shown])) + more


def write_line(stream: TextIO, line: str) -> None:
    """Write and flush a line, spelling out any character that the stream's encoding lacks."""
    try:
        stream.write(line + "\n")
    except UnicodeEncodeError:
        encoding = getattr(stream, "encoding", None) or "ascii"
        stream.write(line.replace("×", "x").encode(encoding, "backslashreplace").decode(encoding) + "\n")
    stream.flush()
