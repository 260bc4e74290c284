"""The small files that rules name: the assets' groups, the holding now, and the scenarios' probabilities."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from pyomo_algencan._cli.spreadsheets import csv_cell
from pyomo_algencan._support.text import listed, printable
from pyomo_algencan.portfolio._files.sources import blaming, read_grids

# Weights that were rounded for a statement may sum to this much more than 1.
WEIGHT_ROUNDING = 0.01
ASSET_HEADINGS = frozenset({"", "asset", "name", "ticker", "symbol", "stock", "security"})
GROUP_HEADINGS = ("group", "sector")
HOLDING_HEADINGS = {"shares": ("shares", "quantity"), "weight": ("weight", "weights"), "value": ("value", "amount")}


class Names:
    """Finds a name as it is, as `--output` wrote it, or in another letter case where that fits only one."""

    def __init__(self, known: Iterable[Any]) -> None:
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


def read_groups(path: str, assets: pd.Index) -> dict[Any, str]:
    """One list of sectors may serve many price files, so its other assets are passed over."""
    names, rows = Names(assets), _rows(path, columns=2)
    header = _take_header(rows, names)
    column = next((header.index(heading) for heading in GROUP_HEADINGS if heading in header), 1)
    groups: dict[Any, str] = {}
    for line, cells in rows.items():
        asset, group = names.find(cells[0]), cells[column]
        if asset is not None and group and groups.setdefault(asset, group) != group:
            raise ValueError(f"{path}, line {line}: {asset} is in two groups, {groups[asset]} and {group}.")
    if not groups:
        raise ValueError(f"{path} gives no asset a group. Each row needs an asset, such as {assets[0]}, and its group.")
    if others := [asset for asset in assets if asset not in groups]:
        warnings.warn(f"{path} has no group for {listed(others)}, so no group's limit counts them.", stacklevel=2)
    return groups


def read_holding(path: str, assets: pd.Index, prices: pd.Series | None, budget: float | None) -> dict[Any, float]:
    """Weights, from a column of weights, of money or of shares. Money is a share of `budget`, or else of its sum."""
    names, rows = Names(assets), _rows(path, columns=2)
    kind, column = _holding_column(path, _take_header(rows, names), prices is not None)
    amounts: dict[Any, float] = {}
    cash = 0.0
    for line, cells in rows.items():
        asset, amount = names.find(cells[0]), _number(cells[column], f"{path}, line {line}")
        if asset in amounts:
            raise ValueError(f"{path}, line {line}: {asset} is listed twice.")
        if asset is not None:
            amounts[asset] = amount * (prices[asset] if prices is not None and kind == "shares" else 1)
        elif cells[0].casefold() == "cash":
            cash += amount
        elif amount:
            raise ValueError(f"{path}, line {line}: {cells[0]!r} is not among the assets ({listed(list(assets))}).")

    total = sum(amounts.values()) + cash
    if kind == "weight":
        if total > 1 + WEIGHT_ROUNDING:
            raise ValueError(
                f"{path}: the weights sum to {total:g}. Write them as 0.25 or 25%, or head the column value or shares."
            )
        wealth = max(total, 1)
    else:
        wealth = total if budget is None else budget
        if wealth <= 0:
            raise ValueError(f"{path}: the holding is worth {total:,.2f}, which has no weights. Add a row for cash.")
        if total > wealth * (1 + WEIGHT_ROUNDING):
            raise ValueError(f"{path}: the holding is worth {total:,.2f}, but --budget, which includes it, is less.")
    return {asset: amount / wealth for asset, amount in amounts.items()}


def read_probabilities(path: str) -> list[float]:
    """The last cell of each row, in the order of the scenarios."""
    rows = _rows(path, columns=1)
    first = next(iter(rows))
    if rows[first][-1][:1].isalpha():
        del rows[first]
    return [_number(cells[-1], f"{path}, line {line}") for line, cells in rows.items()]


def _holding_column(path: str, header: list[str], priced: bool) -> tuple[str, int]:
    """Shares come first, since weights and values go stale as prices move."""
    for kind, headings in HOLDING_HEADINGS.items():
        for heading in headings:
            if heading in header and (priced or kind != "shares"):
                return kind, header.index(heading)
    if set(header) & set(HOLDING_HEADINGS["shares"]):
        raise ValueError(f"{path}: there are no prices to value these shares at. Give a column weight or value.")
    return "weight", 1


def _take_header(rows: dict[int, list[str]], names: Names) -> list[str]:
    """Remove the first row if it holds headings, and return those in lower case."""
    first = next(iter(rows))
    header = [cell.casefold() for cell in rows[first]]
    known = {*GROUP_HEADINGS, *(heading for headings in HOLDING_HEADINGS.values() for heading in headings)}
    if names.find(rows[first][0]) is not None or not (header[0] in ASSET_HEADINGS or known & set(header[1:])):
        return []
    del rows[first]
    return header


def _rows(path: str, *, columns: int) -> dict[int, list[str]]:
    """The trimmed cells of each row that is not empty, by line; all rows have as many as the first."""
    with blaming(path):
        grid = read_grids(Path(path).expanduser())[0]
    rows = dict(zip(grid.lines, grid.rows))
    width = len(next(iter(rows.values())))
    if width < columns:
        raise ValueError(f"{path} needs two columns, the first with the assets' names.")
    for line, row in rows.items():
        if any(row[width:]):
            raise ValueError(f"{path}, line {line}: there are {len(row)} cells, but the first row has {width}.")
    return {line: (row + [""] * width)[:width] for line, row in rows.items()}


def _number(cell: str, place: str) -> float:
    digits = cell.removesuffix("%").strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        raise ValueError(f"{place}: {cell!r} could have a decimal comma or a thousands separator. Write it without.")
    if digits.count(",") == 1 and digits.rfind(",") > digits.rfind("."):
        digits = digits.replace(".", "").replace(",", ".")
    try:
        value = float(digits.replace(",", ""))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{place}: {cell!r} is not a number.")
    return value / 100 if cell.endswith("%") else value
