"""The readers' options, checked once."""

from __future__ import annotations

import datetime
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

CHOICES: dict[str, tuple[Any, ...]] = {
    "dayfirst": (True, False),
    "decimal": (".", ","),
    "keep": ("assets", "dates", "all"),
    "gaps": ("fill", "drop"),
    "unit": ("fraction", "percent", "factor", "log"),
}


@dataclass(kw_only=True)
class Options:
    """See docs/files.md. Those that settle a doubt apply only where there is one, so one serves a whole folder."""

    returns: bool = False
    dayfirst: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    column: str | None = None
    start: Any = None
    end: Any = None
    exclude: Collection[str] = ()
    keep: str | None = None
    gaps: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
        for name in ("encoding", "sheet", "column"):
            if not isinstance(value := getattr(self, name), (str, type(None))):
                raise TypeError(f"{name} must be a name, not {value!r}.")
        try:
            "a".encode(self.encoding or "utf-8")
        except LookupError:
            raise ValueError(f"{self.encoding!r} is no encoding. Some are cp1250, cp1251, gbk and cp932.") from None
        self.exclude = [self.exclude] if isinstance(self.exclude, str) else [str(name) for name in self.exclude]
        self.start, self.end = _period(self.start, "start"), _period(self.end, "end")

    @property
    def noun(self) -> str:
        return "return" if self.returns else "price"


def _period(value: Any, name: str) -> pd.Period | None:
    """A year, a month or a day, so that an end of 2020 takes in all of that year."""
    if value is None:
        return None
    text = f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else str(value)
    if not pd.isna(pd.to_datetime(text, format="ISO8601", errors="coerce")):
        return pd.Period(text)
    raise ValueError(f"{name} must be a date such as 2020-01-31, not {value!r}.")
