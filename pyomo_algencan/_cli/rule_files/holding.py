"""The holding now, from a short list or a broker's export with its cash, totals and notes."""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from pyomo_algencan._cli.rule_files.amounts import (
    QUALIFIERS,
    SHARES,
    VALUE,
    WEIGHT,
    WEIGHT_ROUNDING,
    choose_column,
    kind_of_amount,
)
from pyomo_algencan._cli.rule_files.listing import Listing, names_assets, numbers_in, read_listing, words_of
from pyomo_algencan._cli.rule_files.names import Names
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._files.grid import quoted
from pyomo_algencan.portfolio._files.numbers import is_missing, is_number
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.spellings import spelling_of

CASH = re.compile(
    r"\b(?:cash|money market|pending activity|bargeld|barbestand|guthaben|liquidität|liquidités|espèces|efectivo)\b",
    re.I,
)
# These may stand beside such a word, in what is still no company's or fund's name.
CASH_WORDS = QUALIFIERS | {"and", "balance", "equivalents", "investments", "sweep", "fund", "usd", "eur", "gbp", "chf"}
TOTAL_WORDS = frozenset({"total", "totals", "subtotal", "sum", "summe", "gesamt", "gesamtwert", "totale", "totaal"})
# Weights under a heading with a percent sign are fractions all the same, as in a workbook, up to this leverage.
LARGEST_LEVERAGE = 5


class Holding(dict[Any, float]):
    """Weights by asset. `wealth` is the money that they are shares of, or None if the file has only weights."""

    wealth: float | None


def holding_in(
    path: str, assets: pd.Index, prices: pd.Series | None, budget: float | None, options: Options
) -> Holding:
    names = Names(assets)
    listing = _first_table(read_listing(path, names, options, lambda cell: kind_of_amount(cell) is not None))
    owners = {i: asset for i in listing.body if (asset := names.find(listing.grid.cell(i, listing.names))) is not None}
    cash_rows = [i for i in listing.body if i not in owners and _is_cash(listing, i)]
    for i in (*owners, *cash_rows):
        listing.check_width(i)
    kind, j = choose_column(listing, [*owners, *cash_rows], options, priced=prices is not None)
    amounts = _amounts(listing, kind, j, list(owners), cash_rows, options)
    if kind == WEIGHT and _are_percentages(listing, j, [amounts.get(i, 0) for i in (*owners, *cash_rows)]):
        amounts = {i: amount / 100 for i, amount in amounts.items()}

    held = 0.0
    for i, amount in amounts.items():
        if i in owners or i in cash_rows:
            held += amount
        elif amount and not _is_total(listing, i, amount, held):
            raise ValueError(
                f"{listing.place(i)}: {quoted(_label(listing, i))} is not among the assets ({listed(list(assets))}). "
                "Give its prices too, remove the row, or call it cash."
                + " If it is misspelled, give --encoding."
                * (listing.grid.guessed and not _label(listing, i).isascii())
            )
    if not amounts:
        raise ValueError(f"{path} has no row with an asset, such as {assets[0]}, and how much of it is held.")
    positions = _by_asset(listing, owners, amounts)
    if prices is not None and kind == SHARES:
        positions = {asset: shares * prices[asset] for asset, shares in positions.items()}
    total = sum(positions.values()) + sum(amounts.get(i, 0) for i in cash_rows)
    wealth = _wealth(path, kind, total, budget)
    holding = Holding({asset: amount / wealth for asset, amount in positions.items()})
    holding.wealth = None if kind == WEIGHT else wealth
    return holding


def _first_table(listing: Listing) -> Listing:
    """Some exports go on with the transactions, under a header of their own."""
    for k, i in enumerate(listing.body):
        row = listing.grid.rows[i]
        if k and any(map(names_assets, row)) and any(map(kind_of_amount, row)) and not any(map(is_number, row)):
            warnings.warn(f"{listing.place(i)} heads another table, which was left out.", stacklevel=2)
            return replace(listing, body=listing.body[:k])
    return listing


def _label(listing: Listing, i: int) -> str:
    texts = (cell for cell in listing.grid.rows[i] if not is_missing(cell) and not is_number(cell))
    name = listing.grid.cell(i, listing.names)
    return next(texts, "") if is_missing(name) else name


def _figure(listing: Listing, i: int, kind: str) -> str | None:
    """The row's number of this kind. It is empty if the row has none, and None if the table has no such column."""
    cells = [listing.grid.cell(i, j) for j, heading in enumerate(listing.header) if kind_of_amount(heading) == kind]
    return next(filter(is_number, cells), "") if cells else None


def _is_cash(listing: Listing, i: int) -> bool:
    """A fund may have cash in its name, and an account may be of that type. Their shares do not cost 1."""
    label = _label(listing, i)
    words = set(words_of(label))
    if words & TOTAL_WORDS:  # of cash alone, it is the cash unless that is listed above
        return (
            "cash" in words
            and words <= TOTAL_WORDS | {"cash"}
            and not any(_is_cash(listing, k) for k in listing.body if k < i)
        )
    shares, value = _figure(listing, i, SHARES), _figure(listing, i, VALUE)
    at_par = bool(shares and value) and len({re.sub(r"\D", "", str(cell)).strip("0") for cell in (shares, value)}) == 1
    if shares == "" or at_par:
        return any(map(CASH.search, listing.grid.rows[i]))
    return bool(CASH.search(label)) and words <= CASH_WORDS | {
        word for found in CASH.findall(label) for word in words_of(found)
    }


def _amounts(
    listing: Listing, kind: str, j: int, positions: list[int], cash_rows: list[int], options: Options
) -> dict[int, float]:
    """By row, for all but notes. A row with no shares, as cash has, may still have a value."""
    grid, cells = listing.grid, {}
    for i in listing.body:
        cell, worth = grid.cell(i, j), _figure(listing, i, VALUE) if kind == SHARES else None
        if i not in positions and worth and (i in cash_rows or is_missing(cell)):
            cell = worth
        if i in cash_rows and is_missing(cell) and kind != WEIGHT and any(map(is_number, grid.rows[i])):
            raise ValueError(f"{listing.place(i)}: write the amount of cash in column {j + 1}.")
        if (
            i in positions
            or is_number(cell)
            or (cell[:1].isdigit() and any(grid.rows[i][:j]) and not spelling_of(cell))
        ):
            cells[i] = cell
    rows = list(cells)
    numbers = numbers_in(
        grid, list(cells.values()), lambda k: listing.place(rows[k]), options, shares_of_one=kind == WEIGHT
    )
    return {i: -abs(number) if _is_short(listing, i) else number for i, number in zip(rows, numbers)}


def _is_short(listing: Listing, i: int) -> bool:
    sides = (["side"], ["direction"], ["position"], ["long", "short"])
    return any(
        cell.casefold() == "short" and words_of(heading) in sides
        for heading, cell in zip(listing.header, listing.grid.rows[i])
    )


def _are_percentages(listing: Listing, j: int, weights: list[float]) -> bool:
    """Whether 60 means 60%. With no heading, it may as well be shares."""
    heading = listing.header[j]
    if not any(map(str.isalpha, heading.replace("%", "p"))) or any("%" in cell for cell in listing.column(j)):
        return False
    marked = re.search("%|percent|pct", heading, re.I) and sum(map(abs, weights)) > LARGEST_LEVERAGE
    return bool(marked) or math.isclose(sum(weights), 100, rel_tol=WEIGHT_ROUNDING)


def _is_total(listing: Listing, i: int, amount: float, above: float) -> bool:
    """Total SA is a company, unless it has no shares or its number is the sum of those above it."""
    words = set(words_of(_label(listing, i)))
    if words and not words & TOTAL_WORDS:
        return False
    plain = bool(words) and words <= TOTAL_WORDS | CASH_WORDS | {"grand", "value"}
    uncounted = _figure(listing, i, SHARES) == "" and (bool(words) or i == listing.body[-1])
    return plain or uncounted or math.isclose(amount, above, rel_tol=1e-3)


def _by_asset(listing: Listing, owners: dict[int, Any], amounts: dict[int, float]) -> dict[Any, float]:
    """An asset's rows add up if they are of different accounts."""
    accounts = [j for j in listing.others() if words_of(listing.header[j])[:1] in (["account"], ["konto"], ["depot"])]
    positions: dict[Any, float] = {}
    seen = set()
    for i, asset in owners.items():
        if (key := (asset, *(listing.grid.cell(i, j) for j in accounts))) in seen:
            raise ValueError(f"{listing.place(i)}: {asset} is listed twice. Put its sum in one row.")
        seen.add(key)
        positions[asset] = positions.get(asset, 0) + amounts[i]
    return positions


def _wealth(path: str, kind: str, total: float, budget: float | None) -> float:
    if kind == WEIGHT:
        if total > 1 + WEIGHT_ROUNDING:
            raise ValueError(
                f"{path}: the weights sum to {total:g}. Write them as 0.25 or 25%, or head the column value or shares."
            )
        return max(total, 1)
    wealth = total if budget is None else budget
    if wealth <= 0:
        raise ValueError(f"{path}: the holding is worth {total:,.2f}, which has no weights. Add a row for cash.")
    if total > wealth * (1 + WEIGHT_ROUNDING):
        raise ValueError(f"{path}: the holding is worth {total:,.2f}, but --budget, which includes it, is less.")
    return wealth
