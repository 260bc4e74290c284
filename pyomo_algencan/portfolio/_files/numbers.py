"""Cells as numbers, all with one decimal mark."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._files.grid import Exact, quoted

MISSING = frozenset(
    {"", ".", "..", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "<na>", "\\n", "k.a."}
    | {"#n/a", "#n/a n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#wert!"}
)
LONGEST_NUMBER = 60
CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₩₽₺₪]|USD|EUR|GB[PpX]|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK"
    r"|HUF|RUB|TRY|zł|Kč|kr\.?|Fr\.|Rs\.?|円|元)"
)
# The sign may stand before or after the currency, at the end, or be a pair of brackets.
DRESSED = re.compile(
    rf"(\(?)([-+−–]?) ?{CURRENCY}? ?([-−]?)([0-9.,](?:[0-9.,'’ ]*[0-9.,])?(?:[eE][-+]?[0-9]+)?)"
    rf" ?(%?) ?{CURRENCY}?(-?)(\)?)"
)
_SHAPE = r"(?:(?:\d+|[1-9]\d{{0,2}}(?:[{0}'’ ]\d{{2,3}})*[{0}'’ ]\d{{3}})(?:[{1}]\d*)?|[{1}]\d+)(?:[eE][-+]?\d+)?"
SHAPES = {".": re.compile(_SHAPE.format(",", ".")), ",": re.compile(_SHAPE.format(".", ","))}
TO_PLAIN = {".": str.maketrans("", "", ",'’ "), ",": str.maketrans(",", ".", ".'’ ")}
NOT_PLAIN = re.compile(r"[^-+0-9.eE\n]")
# So many cells of the other columns are searched for one that settles the decimal mark.
HINTS_SEARCHED = 2000


@dataclass(frozen=True, kw_only=True)
class Style:
    """What is known of a table's decimal mark: the user's word, and whether the rest of it looks continental."""

    decimal: str | None = None
    continental: bool = False


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return bool(_marks_fitting(cell))


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def parse_numbers(cells: Sequence[str], place: Callable[[int], str], style: Style, hints: Iterable[str] = ()) -> Floats:
    """A missing value becomes NaN, and a percentage a fraction. `hints` are the table's other cells."""
    sample = [cell for cell in islice(cells, HINTS_SEARCHED) if not isinstance(cell, Exact)]
    if not sample or any(_marks_fitting(cell) == ["."] for cell in sample):
        with suppress(ValueError):  # the usual file needs none of the patterns
            if not NOT_PLAIN.search("\n".join(cells)):
                return np.array([cell or "nan" for cell in cells], dtype=float)

    texts = {cell: _undressed(cell) for cell in dict.fromkeys(c for c in cells if not isinstance(c, Exact))}
    digits = {cell: parts[1] if parts else "" for cell, parts in texts.items() if not is_missing(cell)}
    mark = _decimal_mark(digits, lambda cell: f"{place(cells.index(cell))}: {quoted(cell)}", style, hints)
    values = dict.fromkeys(texts, np.nan)
    for cell, parts in texts.items():
        if parts and cell in digits:
            values[cell] = float(parts[1].translate(TO_PLAIN[mark])) / parts[0]
    return np.array(
        [_exact(cell, k, place) if isinstance(cell, Exact) else values[cell] for k, cell in enumerate(cells)]
    )


def _exact(cell: str, k: int, place: Callable[[int], str]) -> float:
    try:
        return float(cell)
    except ValueError:
        raise ValueError(f"{place(k)}: {quoted(cell)} is a date or a time, and not a number.") from None


def _undressed(cell: str) -> tuple[int, str] | None:
    """What the sign and a percent sign divide by, and the digits."""
    match = (
        DRESSED.fullmatch(" ".join(unicodedata.normalize("NFKC", cell).split()))
        if len(cell) <= LONGEST_NUMBER
        else None
    )
    if match is None:
        return None
    opening, before, after, digits, percent, behind, closing = match.groups()
    signs = opening + before.strip("+") + after + behind
    if len(signs) > 1 or len(opening) != len(closing):
        return None
    return (-1 if signs else 1) * (100 if percent else 1), digits


def _marks_fitting(cell: str) -> list[str]:
    parts = _undressed(cell)
    return [mark for mark, shape in SHAPES.items() if parts and shape.fullmatch(parts[1])]


def _decimal_mark(digits: dict[str, str], locate: Callable[[str], str], style: Style, hints: Iterable[str]) -> str:
    misfits = {mark: [cell for cell in digits if not shape.fullmatch(digits[cell])] for mark, shape in SHAPES.items()}
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        cell = misfits[mark][0]
        problem = "has another decimal mark than the other cells" if is_number(cell) else "is not a number"
        raise ValueError(f"{locate(cell)} {problem}.")
    marked = [cell for cell in digits if re.search("[.,]", digits[cell])]
    if any(misfits.values()) or not marked:
        return mark
    if style.decimal is not None:
        return style.decimal
    for hint in islice(hints, HINTS_SEARCHED):
        if not isinstance(hint, Exact) and len(fitting := _marks_fitting(hint.rstrip("KMB"))) == 1:
            return fitting[0]
    # Three decimals after a point are common enough to be taken as that, unless whole hundreds stand among them.
    hundreds = any(re.fullmatch(r"[5-9]\d\d", text) for text in digits.values())
    if not (style.continental or hundreds or any("," in digits[cell] for cell in marked)):
        return "."
    raise ValueError(
        f"{locate(marked[0])} could have a decimal mark or a thousands separator, and no other cell settles it. "
        "Give decimal='.' (--decimal point) or decimal=',' (--decimal comma)."
    )
