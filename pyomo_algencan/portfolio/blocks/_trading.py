"""Turnover, proportional costs and fees, from a current holding."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from pyomo_algencan.portfolio._checks import magnitude, share
from pyomo_algencan.portfolio.blocks._weights import by_asset, conclude, dot, new_block, per_asset, require_bounds


def turnover(x: Any, *, current: Any, name: str | None = None) -> Any:
    """Σ |x − current|, purchases plus sales. Minimise it, or cap it."""
    return _weighted_trades(x, current, 1, "turnover", name)


def trading_cost(x: Any, *, current: Any, rate: Any, name: str | None = None) -> Any:
    """Σ rate·|x − current|, with one rate or one per asset. Pass it to `Outcomes` as `cost`."""
    return _weighted_trades(x, current, rate, "trading_cost", name)


def fixed_cost(x: Any, *, fee: Any, current: Any = 0, name: str | None = None) -> Any:
    """Σ fee over the assets whose weight is not `current`: by default, over the positions. Pass it as `cost`.

    A fee is a share of wealth. The weights that have one need bounds on both sides, and those that they have now are
    written into the rows.
    """
    weights = by_asset(x)
    holding = per_asset(current, weights, "current", default=0.0)
    fees = per_asset(fee, weights, "fee", check=magnitude)
    require_bounds((weight for weight, due in zip(weights.values(), fees) if due), "A fixed cost")
    block = new_block(weights.values(), "fixed_cost", name)
    return conclude(block, add_fees(block, weights, holding, fees, [weight.ub for weight in weights.values()]))


def add_fees(
    block: Any, weights: dict[Any, Any], holding: list[float], fees: list[float], caps: list[float], held: Any = None
) -> Any:
    """Add (l − h)·y ≤ x − h ≤ (u − h)·y, and return Σ fee·y. Where h is 0, a binary of `held` serves as y."""
    charged = {asset: terms for asset, *terms in zip(weights, fees, holding, caps) if terms[0]}
    own = [asset for asset, (_, now, _) in charged.items() if now or held is None]
    block.traded = pyo.Var(own, domain=pyo.Binary)
    block.purchase_cap, block.sale_cap = pyo.Constraint(own), pyo.Constraint(own)
    for asset, switch in block.traded.items():
        weight, (_, now, cap) = weights[asset], charged[asset]
        if cap != now:
            block.purchase_cap[asset] = weight <= now + (cap - now) * switch
        if weight.lb != now:
            block.sale_cap[asset] = now + (weight.lb - now) * switch <= weight
    switches = [block.traded[asset] if asset in block.traded else held[asset] for asset in charged]
    return dot([due for due, _, _ in charged.values()], switches)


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
