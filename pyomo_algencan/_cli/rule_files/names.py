"""Finding an asset or a group by the name that a user wrote."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import Any

from pyomo_algencan._support.text import printable


def plain(name: str) -> str:
    """The same for names that differ only in letter case, in spaces, or in how Unicode spells a letter."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Names:
    """Finds a name as it is, as `--output` wrote it, or in another letter case where that fits only one."""

    def __init__(self, known: Iterable[Any]) -> None:
        from pyomo_algencan._cli.spreadsheets import csv_cell  # it imports pandas

        self._exact: dict[str, Any] = {}
        self._folded: dict[str, list[Any]] = {}
        for name in known:
            self._exact.setdefault(csv_cell(printable(name)), name)
            self._exact.setdefault(printable(name), name)
            self._exact[str(name)] = name
            self._folded.setdefault(plain(str(name)), []).append(name)

    def find(self, text: str) -> Any:
        alike = self._folded.get(plain(text), [])
        return self._exact.get(text, alike[0] if len(alike) == 1 else None)
