"""Splits: undone where the file gives their factors, and told of where it does not."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._support.text import listed
from pyomo_algencan.portfolio._checks import label
from pyomo_algencan.portfolio._files.columns import usual

# A change by this factor from one row to the next is more often a split or a slip than a market's move.
SUSPECT_JUMP = 4.5
# A smaller one is suspect if it is so many of the asset's usual moves, and a whole factor but for a few of them.
# After a crash, unlike a split, the next moves are wild too.
CALM_MOVES, STEPS_AFTER = 3, 5
UNUSUAL_MOVES, MOVES_BESIDE, LEAST_BESIDE = 6, 6, 0.04
# Under a heading that does not say so, a factor is a split's only at a step of this size, which it explains this well.
LEAST_UNNAMED_SPLIT, LARGEST_REST = np.log(1.4), 0.12
FACTOR = re.compile(r"(\d{1,9}(?:[.,]\d+)?)(?: ?(?::|/|-?for-?) ?(\d{1,9}(?:\.\d+)?))?")


def without_splits(prices: Floats, cells: Callable[[int, int], str], others: dict[int, bool]) -> Floats:
    """The prices, oldest first, in today's shares. `others` says of each other column whether it is headed as splits.

    Vendors write 4 or 0.25 for one split, and some have adjusted the prices already, so the step of the price decides.
    """
    rows = np.flatnonzero((prices > 0) & np.isfinite(prices))
    steps = np.diff(np.log(prices[rows]))
    adjusted = prices.copy()
    for k in range(len(steps)) if any(others.values()) else np.flatnonzero(np.abs(steps) > LEAST_UNNAMED_SPLIT):
        for j, named in others.items():
            if not (named or abs(steps[k]) > LEAST_UNNAMED_SPLIT) or (factor := _factor(cells(rows[k + 1], j))) == 1:
                continue
            factor = max(factor, 1 / factor) if steps[k] < 0 else min(factor, 1 / factor)
            rest = abs(steps[k] + np.log(factor))
            if rest < abs(steps[k]) / 2 if named else rest < LARGEST_REST and _factor(cells(rows[k], j)) == 1:
                adjusted[: rows[k + 1]] /= factor
                break
    return adjusted


def _factor(cell: str) -> float:
    """1 where there is none."""
    if not (match := FACTOR.fullmatch(cell[:40])):
        return 1
    new, old = float(match[1].replace(",", ".")), float(match[2] or 1)
    return new / old if new and old else 1


def warn_of_jumps(prices: pd.DataFrame) -> None:
    steps = np.diff(np.log(prices.to_numpy()), axis=0)
    rows, columns = np.nonzero(np.abs(steps) > np.log(1.7))
    moves = {j: usual(steps[:, j]) for j in set(columns)}
    jumps = [
        f"{prices.columns[j]} from {prices.iat[i, j]:g} to {prices.iat[i + 1, j]:g} on {label(prices.index[i + 1])}"
        for i, j in zip(rows, columns)
        if _is_suspect(abs(steps[i, j]), moves[j], usual(steps[i + 1 : i + 1 + STEPS_AFTER, j]))
    ]
    if jumps:
        warnings.warn(
            f"Check for a split or a slip: {listed(jumps, 3)}. The prices are used as they are.", stacklevel=4
        )


def _is_suspect(step: float, move: float, after: float) -> bool:
    if step > np.log(SUSPECT_JUMP):
        return True
    whole = step > np.log(2.4) or abs(step - np.log(2)) < max(MOVES_BESIDE * move, LEAST_BESIDE)
    return bool(whole and step > UNUSUAL_MOVES * move and not after > CALM_MOVES * move)
