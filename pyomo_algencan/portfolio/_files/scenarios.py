"""Read a ready matrix of scenarios."""

from __future__ import annotations

import os
import re
import tokenize
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from pyomo_algencan._arrays.borrowing import first_nonfinite
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import as_table
from pyomo_algencan.portfolio._files.grid import Grid
from pyomo_algencan.portfolio._files.joining import SHEET_OPTION, without_excluded
from pyomo_algencan.portfolio._files.numbers import Style, is_missing, is_number, parse_numbers
from pyomo_algencan.portfolio._files.options import Options
from pyomo_algencan.portfolio._files.sources import NPY_START, blaming, read_grids
from pyomo_algencan.portfolio._files.units import as_fractions, look_like_factors, look_like_prices, unit_option
from pyomo_algencan.portfolio._files.vocabulary import DATE, folded, kind_of

LABEL_HEADINGS = frozenset({"", "scenario", "scenarios", "index", "row", "id", "path", "unnamed"})
PROBABILITY_HEADINGS = frozenset({"probability", "probabilities", "prob"})


def read_scenarios(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    exclude: Collection[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read theta, with one row per scenario and one column per asset, from a CSV, TSV, xlsx or .npy file.

    The result has growth factors: 1.05 for a gain of 5%. `unit` says if the file has a "fraction" (0.05), a "percent"
    (5) or a "log" instead. A .npy file of float64 factors is mapped, read-only, and not loaded. Where the file names no
    assets, they are "0", "1" and so on. The other options are those of `read_prices`.
    """
    options = Options(unit=unit, exclude=exclude, decimal=decimal, encoding=encoding, sheet=sheet)
    file = Path(os.path.expanduser(path))
    with blaming(file):
        if is_npy(file):
            theta, percentages = _mapped(file), False
        else:
            grids = read_grids(file, encoding=encoding, sheet=sheet)
            if len(grids) > 1:
                raise ValueError(
                    f"There are the sheets {listed([g.sheet for g in grids])}. Choose with {SHEET_OPTION}."
                )
            theta, percentages = _parsed(grids[0], options)
        if exclude:
            theta = theta[without_excluded(list(theta.columns), options)]
        if weights := [name for name in theta.columns if folded(name) in PROBABILITY_HEADINGS]:
            raise ValueError(
                f"The column {weights[0]} is no asset. Leave it out with exclude={weights[0]!r} (--exclude "
                f"{weights[0]}), and pass it as probabilities= (--probabilities FILE)."
            )
        theta = _as_factors(theta, unit, percentages)
        _check_finite(theta)
    return theta


def is_npy(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return stream.read(len(NPY_START)) == NPY_START


def _mapped(file: Path) -> pd.DataFrame:
    try:
        values = np.load(file, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TypeError, tokenize.TokenError):
        raise ValueError("This .npy file is damaged, or holds Python objects instead of numbers.") from None
    if values.dtype.kind not in "fiu" or values.ndim != 2 or values.size == 0:
        raise ValueError(
            f"The array has shape {values.shape} and type {values.dtype}, but must be a matrix of numbers, "
            "with one row per scenario and one column per asset."
        )
    return _frame(np.asarray(values, dtype=float), [str(j) for j in range(values.shape[1])])


def _frame(values: np.ndarray, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(values, index=pd.RangeIndex(len(values), name="scenario"), columns=names, copy=False)


def _parsed(grid: Grid, options: Options) -> tuple[pd.DataFrame, bool]:
    """A title above the matrix and notes below it have fewer cells than it, or no numbers."""
    width = Counter(_filled_width(row) for row in grid.rows[:1000] if is_number(row[_filled_width(row) - 1]))
    if not width:
        raise ValueError("There is no row of numbers.")
    n = width.most_common(1)[0][0]
    numeric = [i for i, row in enumerate(grid.rows) if any(is_number(cell) for cell in row[min(1, n - 1) : n])]
    first = next((i for i in numeric if len(grid.rows[i]) >= n), 0)
    first += _is_header(grid, first, n)
    body = range(first, numeric[-1] + 1)
    if not body:
        raise ValueError("There are no scenarios below the header.")
    for i in body:
        if len(grid.rows[i]) < n or any(grid.rows[i][n:]):
            raise ValueError(f"{grid.place(i)} has {_filled_width(grid.rows[i])} cells, but other rows have {n}.")

    header = grid.rows[first - 1] if first and _filled_width(grid.rows[first - 1]) >= max(n - 1, 1) else []
    header = [""] * (n - len(header)) + header[:n] if header else []
    skip = int(n > 1 and _has_labels([grid.rows[i][0] for i in body], header))
    names = [name.lstrip("# ") if j == 0 else name for j, name in enumerate(header)][skip:]
    names = names or [str(j) for j in range(n - skip)]
    if "" in names:
        raise ValueError(f"Column {names.index('') + skip + 1} has no name.")
    cells = [cell for i in body for cell in grid.rows[i][skip:n]]

    def place(k: int) -> str:
        return f"{grid.place(body[k // len(names)])}, {names[k % len(names)]}"

    values = parse_numbers(cells, place, Style(decimal=options.decimal, continental=grid.separator == ";"))
    if np.isnan(values).any():
        raise ValueError(f"{place(int(np.isnan(values).argmax()))}: the value is missing.")
    return _frame(values.reshape(len(body), -1), [str(name) for name in names]), "%" in cells[0]


def _filled_width(row: list[str]) -> int:
    return next(j for j in range(len(row), 0, -1) if row[j - 1])


def _is_header(grid: Grid, i: int, n: int) -> bool:
    """Names may be numbers, as 0, 1, 2 or 0700 are; they are then whole, and all differ."""
    cells = grid.rows[i][min(1, n - 1) : n]
    if any(not is_number(cell) and not is_missing(cell) for cell in cells):
        return True
    whole = all(re.fullmatch("[0-9]+", cell) for cell in cells) and len(set(cells)) == len(cells)
    below = [cell for row in grid.rows[i + 1 : i + 4] for cell in row[:n]]
    return whole and cells != ["1"] * (n > 2) and not all(map(str.isdigit, below))


def _has_labels(cells: list[str], header: list[str]) -> bool:
    if header and (kind_of(header[0]) == DATE or (folded(header[0]) in LABEL_HEADINGS and not header[0].isdigit())):
        return True
    counting = len(cells) > 2 and cells in ([str(k + base) for k in range(len(cells))] for base in (0, 1))
    return counting or not any(map(is_number, cells))


def _as_factors(theta: pd.DataFrame, unit: str | None, percentages: bool) -> pd.DataFrame:
    values = as_table(theta, "The table").values
    if unit is None and look_like_prices(values):
        raise ValueError(
            "These look like prices, and not like outcomes near 1. Read them with read_prices (no --matrix), "
            f"or give {unit_option('factor')}."
        )
    if unit is None and not look_like_factors(values):
        raise ValueError(
            "These do not look like growth factors, such as 1.05 for a gain of 5%. If that gain is 0.05 or 5%, give "
            f"{unit_option('fraction')}; if 5, {unit_option('percent')}; if 1.05, {unit_option('factor')}."
        )
    if unit in (None, "factor"):
        return theta
    return _frame(1 + as_fractions(values, "fraction" if percentages else str(unit)), list(theta.columns))


def _check_finite(theta: pd.DataFrame) -> None:
    if place := first_nonfinite(values := theta.to_numpy()):
        raise ValueError(f"Asset {theta.columns[place[1]]} in scenario {place[0]} is {values[place]}.")
