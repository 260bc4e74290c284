"""The trades that lead from the holding to a portfolio."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._summary import SMALLEST_POSITION


def trades_to(model: Any, weights: Floats, wealth: float | None, prices: Floats | None) -> pd.DataFrame:
    """Trades in fractions of shares. In money, the purchases shrink by just enough to pay for all the trading."""
    changes = weights - model._holding
    changes[np.abs(changes) <= SMALLEST_POSITION] = 0
    if wealth is not None and (bought := changes > 0).any():
        free = 1 - model._holding.sum() - changes[~bought] @ (1 - model._rates[~bought]) - model._fees @ (changes != 0)
        changes[bought] *= np.clip(free / (changes[bought] @ (1 + model._rates[bought])), 0, 1)
    return _tabulate(model, changes, wealth, None if wealth is None or prices is None else changes * wealth / prices)


def trades_of_shares(model: Any, shares: Floats, budget: float, prices: Floats) -> pd.DataFrame:
    """`shares` are those to buy, or below 0 to sell."""
    return _tabulate(model, shares * prices / budget, budget, shares)


def _tabulate(model: Any, changes: Floats, wealth: float | None, shares: Floats | None) -> pd.DataFrame:
    """Sales come first, since they pay for the purchases; on each side, the largest first."""
    sizes = np.abs(changes)
    table = pd.DataFrame({"side": np.where(changes > 0, "buy", "sell"), "weight": sizes}, index=model._theta.assets)
    if shares is not None:
        table["shares"] = np.abs(shares)
    if wealth is not None:
        table = table.assign(value=sizes * wealth, cost=(model._rates * sizes + model._fees) * wealth)
    order = np.lexsort((-sizes, changes > 0))
    return table.iloc[order[sizes[order] > 0]].rename_axis("asset")
