"""Which column of a holding says how much is held, and whether in shares, as a weight or in money."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache

from pyomo_algencan._cli.rule_files.listing import Listing, numbers_in, words_of
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.numbers import CURRENCY, is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.vocabulary import folded

# Shares come first, since weights and values go stale as prices move.
SHARES, WEIGHT, VALUE = KINDS = ("shares", "weight", "value")
HEADINGS = {
    SHARES: "shares quantity qty units stück stücke stückzahl anzahl menge quantité cantidad quantità aantal antal",
    WEIGHT: "weight weights weighting allocation percent percentage pct gewicht gewichtung poids peso",
    VALUE: "value amount val wert marktwert kurswert betrag valeur montant valor valore waarde",
}
KIND_OF_WORD = {folded(word): kind for kind, words in HEADINGS.items() for word in words.split()}
# These leave a heading's meaning as it is. Any other word may not: cost value, target weight, shares outstanding.
WHOLES = frozenset({"account", "acct", "portfolio", "total", "assets", "holdings"})
QUALIFIERS = WHOLES | {"current", "market", "mkt", "held", "owned", "position", "net", "of", "in", "no", "number"}
# Weights that were rounded for a statement may miss 1 by this much.
WEIGHT_ROUNDING = 0.01


@lru_cache(maxsize=1024)
def kind_of_amount(heading: str) -> str | None:
    bare = re.sub(rf"(?<![^\W_]){CURRENCY}(?![^\W_])", "", heading[:100])
    words = words_of(bare)
    kinds = {KIND_OF_WORD.get(word) for word in words if word not in QUALIFIERS}
    if "%" in heading:
        return WEIGHT if kinds <= {WEIGHT} and (kinds or not words or WHOLES.intersection(words)) else None
    return kinds.pop() if len(kinds) == 1 else None


def _columns_of(listing: Listing, kind: str) -> list[int]:
    """Those that have a number. A heading that is just the kind's name leaves no doubt."""
    found = [j for j in _numeric(listing) if kind_of_amount(listing.header[j]) == kind]
    plain = [j for j in found if listing.header[j].casefold() in HEADINGS[kind].split()[:2]]
    return [min(plain, key=lambda j: listing.header[j].casefold() != kind)] if plain else found


def choose_column(listing: Listing, rows: list[int], options: Options, *, priced: bool) -> tuple[str, int]:
    """`rows` are those of the assets and of cash. Shares need to be `priced`."""
    kind, j = _named(listing, rows, options) if options.column else _evident(listing, rows, options, priced)
    if kind == SHARES and not priced:
        raise ValueError(
            f"{listing.path}: there are no prices to value these shares at. Give a column weight or value."
        )
    return kind, j


def _evident(listing: Listing, rows: list[int], options: Options, priced: bool) -> tuple[str, int]:
    for kind in KINDS if priced else (WEIGHT, VALUE, SHARES):
        if len(found := _columns_of(listing, kind)) > 1:
            raise _question(listing, found)
        if found:
            return kind, found[0]
    numeric = _numeric(listing) or listing.others()[:1]
    if not numeric:
        raise ValueError(f"{listing.path} needs two columns, the first with the assets' names.")
    if len(numeric) == 1 and not any(map(str.isalpha, listing.header[numeric[0]])):
        return (VALUE if _is_money(listing, rows, numeric[0]) else WEIGHT), numeric[0]
    whole = [j for j in numeric if abs(_sum(listing, rows, j, options) - 1) <= WEIGHT_ROUNDING]
    if len(whole) != 1:
        raise _question(listing, numeric)
    return WEIGHT, whole[0]


def _named(listing: Listing, rows: list[int], options: Options) -> tuple[str, int]:
    given, _, name = str(options.column).partition("=")
    kind, name = (given.lower(), name) if given.lower() in KINDS and name else (None, str(options.column))
    found = [j for j in listing.others() if listing.header[j].casefold() == name.strip().casefold()]
    found = found or [j for j in listing.others() if str(j + 1) == name]
    if len(found) != 1:
        problem = "several columns" if found else "no column"
        raise ValueError(f"{listing.path} has {problem} {name!r}. Choose among {_titles(listing, _numeric(listing))}.")
    j = found[0]
    if kind := kind or kind_of_amount(listing.header[j]):
        return kind, j
    if _is_money(listing, rows, j):
        return VALUE, j
    if any("%" in cell for cell in listing.column(j)) or _sum(listing, rows, j, options) <= 1 + WEIGHT_ROUNDING:
        return WEIGHT, j
    raise ValueError(
        f"{listing.path}: the column {name} could have shares, weights or money. "
        f"Give --current-column shares={name}, weight={name} or value={name}."
    )


def _numeric(listing: Listing) -> list[int]:
    return [j for j in listing.others() if any(map(is_number, listing.column(j)))]


def _is_money(listing: Listing, rows: list[int], j: int) -> bool:
    return all(re.search(CURRENCY, listing.grid.cell(i, j)) for i in rows)


def _sum(listing: Listing, rows: list[int], j: int, options: Options) -> float:
    with suppress(ValueError):
        cells = [listing.grid.cell(i, j) for i in rows]
        return sum(numbers_in(listing.grid, cells, str, options, shares_of_one=True))
    return float("nan")


def _titles(listing: Listing, columns: list[int]) -> str:
    return listed([listing.header[j] or f"column {j + 1}" for j in columns], 12)


def _question(listing: Listing, columns: list[int]) -> ValueError:
    return ValueError(
        f"{listing.path} does not say which column is the holding, or its unit. It has {_titles(listing, columns)}. "
        "Give --current-column shares=NAME, weight=NAME or value=NAME, with the column's heading or number."
    )
