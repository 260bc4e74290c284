"""From weights to whole numbers of shares."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import as_table, real_number
from pyomo_algencan.portfolio._scenarios.calendar import oldest_first
from pyomo_algencan.portfolio._studies.solving import SMALLEST_POSITION
from pyomo_algencan.portfolio.blocks._weights import per_asset

# Floats count exactly up to here.
MOST_SHARES = 2**53
# A position that is exactly at its cap may come out this much above it, as a share of the budget.
CAP_ROUNDING = 1e-12


def positive(value: Any, name: str) -> float:
    if real_number(value, name) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}.")
    return float(value)


def share_prices(prices: Any, assets: pd.Index) -> Floats:
    """The price of one share of each asset. Of a history, the latest row counts; other assets are passed over."""
    if prices is None:
        raise ValueError("budget needs prices, to say what one share of each asset costs.")
    if np.ndim(prices) == 2:
        history = oldest_first(as_table(prices, "prices"))
        latest = history.values[-1]
        prices = pd.Series(latest, index=history.assets) if isinstance(prices, pd.DataFrame) else latest
    if hasattr(prices, "keys"):
        if missing := [asset for asset in assets if asset not in prices]:
            raise ValueError(f"prices has no price for the asset {missing[0]}.")
        prices = [prices[asset] for asset in assets]
    return np.array(per_asset(prices, assets, "The price", check=positive))


def whole_shares(
    weights: Floats, prices: Floats, budget: float, *, caps: Floats, holding: Floats, rates: Floats
) -> tuple[Floats, float]:
    """Shares near the weights, and the cash that is left after the cost of trading from `holding`; never below 0."""

    def cash(shares: Floats) -> float:
        values = shares * prices
        return float(budget - values.sum() - rates @ np.abs(values - holding * budget))

    invested = budget * (1 - rates @ np.abs(weights - holding))
    targets = np.where(np.abs(weights) > SMALLEST_POSITION, weights, 0) * invested
    if np.abs(targets / prices).max() >= MOST_SHARES:
        raise ValueError(f"A budget of {budget:g} buys more shares than can be counted.")
    shares = np.trunc(targets / prices)

    # Rounding a short sale towards zero raises less money, and rounding any trade can add to its cost.
    while (debt := -cash(shares)) > 0:
        if not (shares > 0).any():
            raise ValueError(f"A budget of {budget:g} does not cover the cost of trading.")
        j = np.where(shares > 0, shares * prices - targets, -np.inf).argmax()
        shares[j] -= min(shares[j], max(1, debt / np.count_nonzero(shares > 0) // prices[j]))

    # One more share for the positions that lack the most, while the cash lasts.
    lacking = targets - shares * prices
    for j in np.argsort(-lacking, kind="stable"):
        under_cap = (shares[j] + 1) * prices[j] <= (caps[j] + CAP_ROUNDING) * budget
        if targets[j] > 0 and lacking[j] > 0 and under_cap:
            shares[j] += 1
            if cash(shares) < 0:
                shares[j] -= 1
    return shares, cash(shares)
