"""Finding an asset or a group by the name that a user wrote."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo_algencan._support.text import printable


class Names:
    """Finds a name as it is, as `--output` wrote it, or in another letter case where that fits only one."""

    def __init__(self, known: Iterable[Any]) -> None:
        from pyomo_algencan._cli.spreadsheets import csv_cell

        self._exact: dict[str, Any] = {}
        self._folded: dict[str, list[Any]] = {}
        for name in known:
            self._exact.setdefault(csv_cell(printable(name)), name)
            self._exact.setdefault(printable(name), name)
            self._exact[str(name)] = name
            self._folded.setdefault(str(name).strip().casefold(), []).append(name)

    def find(self, text: str) -> Any:
        alike = self._folded.get(text.strip().casefold(), [])
        return self._exact.get(text, alike[0] if len(alike) == 1 else None)
