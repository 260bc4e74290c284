"""Turnover and proportional costs, from a current holding."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from pyomo_algencan.portfolio._checks import share
from pyomo_algencan.portfolio.blocks._weights import by_asset, conclude, dot, new_block, per_asset


def turnover(x: Any, *, current: Any, name: str | None = None) -> Any:
    """Σ |x − current|, purchases plus sales. Minimise it, or cap it."""
    return _weighted_trades(x, current, 1, "turnover", name)


def trading_cost(x: Any, *, current: Any, rate: Any, name: str | None = None) -> Any:
    """Σ rate·|x − current|, with one rate or one per asset. Pass it to `Outcomes` as `cost`."""
    return _weighted_trades(x, current, rate, "trading_cost", name)


def _weighted_trades(x: Any, current: Any, rate: Any, kind: str, name: str | None) -> Any:
    weights = by_asset(x)
    holding = per_asset(current, weights, "current", default=0.0)
    rates = per_asset(rate, weights, "rate", check=share)
    block = new_block(weights.values(), kind, name)
    block.assets = pyo.Set(initialize=list(weights))
    add_trades(block, weights, holding)
    return conclude(block, traded(block, rates))


def add_trades(block: Any, weights: dict[Any, Any], holding: list[float]) -> None:
    block.bought = pyo.Var(block.assets, domain=pyo.NonNegativeReals)
    block.sold = pyo.Var(block.assets, domain=pyo.NonNegativeReals)
    block.trade = pyo.Constraint(block.assets)
    for (asset, weight), held in zip(weights.items(), holding):
        block.trade[asset] = weight - block.bought[asset] + block.sold[asset] == held


def traded(block: Any, rates: list[float]) -> Any:
    return dot(rates + rates, [*block.bought.values(), *block.sold.values()])
