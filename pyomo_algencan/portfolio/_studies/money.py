"""Arguments in money: the budget, the prices of shares, and fees."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import magnitude, real_number
from pyomo_algencan.portfolio._files.frames import as_history
from pyomo_algencan.portfolio.blocks._weights import per_asset


def positive(value: Any, name: str) -> float:
    if real_number(value, name) <= 0:
        raise ValueError(f"{name} must be above 0, not {value}.")
    return float(value)


def share_prices(prices: Any, assets: pd.Index) -> Floats:
    """The price of one share of each asset. Of a history, the latest row counts; other assets are passed over."""
    if prices is None:
        raise ValueError("budget needs prices, to say what one share of each asset costs.")
    if hasattr(prices, "columns") or np.ndim(prices) == 2:
        history = as_history(prices, "prices", ends=True)
        latest = history.values[-1]
        prices = pd.Series(latest, index=history.assets) if hasattr(prices, "columns") else latest
    if hasattr(prices, "keys"):
        if missing := [asset for asset in assets if asset not in prices]:
            raise ValueError(f"prices has no price for the asset {missing[0]}.")
        prices = [prices[asset] for asset in assets]
    return np.array(per_asset(prices, assets, "The price", check=positive))


def in_weights(rules: dict[str, Any], budget: Any, assets: pd.Index) -> dict[str, Any]:
    """The rules as `govo_model` takes them. With a budget the fee is money, and becomes a share of that."""
    wealth = None if budget is None else positive(budget, "budget")
    if wealth is None or rules.get("fee") is None:
        return rules
    fees = np.array(per_asset(rules["fee"], assets, "fee", check=magnitude))
    if fees.max() >= wealth:
        raise ValueError(f"A fee of {fees.max():,.2f} would take the whole budget of {wealth:,.2f}.")
    return rules | {"fee": fees / wealth}
