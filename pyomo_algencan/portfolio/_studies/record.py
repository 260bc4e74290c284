"""What earlier decisions promised, beside what the period after each one brought."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import Table
from pyomo_algencan.portfolio._summary import Summary

# With fewer independent periods, one bad year makes the whole record.
FEWEST_INDEPENDENT = 5
# An outcome this close to the VaR, as that of a riskless asset is, differs from it by the solver's rounding.
SAME_OUTCOME = 1e-7
PROMISES = ("expected_return", "var", "govo")


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class TrackRecord:
    """`table` has a row for each decision whose `horizon` has passed, by date.

    Its `expected_return`, `var` and `govo` were promised, as growth factors. `outcome` is what holding the weights
    brought, and `breached` whether that was below the VaR. `independent` is the most periods that do not overlap.
    `skipped` dates had no portfolio, and have no row. `differences` says how the decisions were cheaper than asked.
    """

    table: pd.DataFrame
    tail: float
    horizon: int
    independent: int
    skipped: int = 0
    differences: tuple[str, ...] = ()

    @property
    def periods(self) -> int:
        return len(self.table)

    @property
    def breaches(self) -> int:
        return int(self.table["breached"].sum())

    @property
    def allowed(self) -> float:
        """The breaches that a true VaR would have, on average."""
        return self.tail * self.periods

    @property
    def promised(self) -> float:
        """The mean of the expected returns, as a growth factor; NaN without periods."""
        return float(self.table["expected_return"].mean())

    @property
    def got(self) -> float:
        """The mean of the outcomes, as a growth factor; NaN without periods."""
        return float(self.table["outcome"].mean())

    @property
    def too_short(self) -> bool:
        """Whether there are too few independent periods to tell anything."""
        return self.independent < FEWEST_INDEPENDENT


def judge(
    prices: Table,
    decisions: Mapping[int, Summary | None],
    *,
    tail: float,
    horizon: int,
    differences: tuple[str, ...] = (),
) -> TrackRecord:
    """`decisions` are by row, in order. A cost that was taken from a promise is taken from its outcome too."""
    ended = {row: summary for row, summary in decisions.items() if row + horizon < len(prices.rows)}
    made = {row: summary for row, summary in ended.items() if summary is not None}
    table = pd.DataFrame(
        [[getattr(summary, name) for name in PROMISES] for summary in made.values()],
        index=prices.rows[list(made)].rename("date"),
        columns=list(PROMISES),
        dtype=float,
    )
    table["outcome"] = np.array([_outcome(prices, row, horizon, summary) for row, summary in made.items()])
    table["breached"] = table["outcome"] < table["var"] - SAME_OUTCOME

    independent, free_from = 0, -math.inf
    for row in made:
        if row >= free_from:
            independent, free_from = independent + 1, row + horizon
    return TrackRecord(
        table=table,
        tail=float(tail),
        horizon=horizon,
        independent=independent,
        skipped=len(ended) - len(made),
        differences=differences,
    )


def _outcome(prices: Table, row: int, horizon: int, summary: Summary) -> float:
    """Buy and hold. An asset whose prices end within the period stays at its last one."""
    held = prices.values[row : row + horizon + 1, prices.assets.get_indexer(summary.weights.index)]
    growth = np.take_along_axis(held, np.isfinite(held).sum(axis=0, keepdims=True) - 1, axis=0)[0] / held[0]
    return float(growth @ summary.weights.to_numpy()) - summary.cost
