"""The best portfolio under the common rules, as tables."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import as_table
from pyomo_algencan.portfolio._govo import goal_of, govo_model, risk_of
from pyomo_algencan.portfolio._studies.money import in_weights, share_prices
from pyomo_algencan.portfolio._studies.shares import whole_shares
from pyomo_algencan.portfolio._studies.solving import SINGLE_SECONDS, no_portfolio, solve, time_allowed

SHARE_FIGURES = ("expected_return", "govo", "var", "turnover", "cost")


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio:
    """`weights` has a row for each asset, and `figures` one row. `cash` is what a budget leaves, or else None."""

    weights: pd.DataFrame
    figures: pd.DataFrame
    cash: float | None
    model: Any = field(repr=False)


def optimize(
    theta: Any,
    *,
    tail: float = 0.01,
    min_return: float | None = None,
    time_limit: float | None = None,
    budget: float | None = None,
    prices: Any = None,
    tee: Any = False,
    **rules: Any,
) -> Portfolio:
    """Find the portfolio with the best GOVO, or VaR, under `rules`, which are the keywords of `govo_model`.

    With a `budget` and `prices` (one per asset, or a history whose latest row counts), the weights also become whole
    numbers of shares that keep the rules within the budget, and a `fee` is in money. `tee` shows the solver's log.

    Raises `NoPortfolioError` if the rules cannot be met, or if no portfolio is found within `time_limit` seconds. With
    `risk="var"` or a `fee`, that is 10 by default.
    """
    time_limit = time_allowed(time_limit, rules, SINGLE_SECONDS)
    assets = as_table(theta, "theta").assets
    rules = in_weights(rules, budget, assets) | {"min_return": min_return}
    model = govo_model(theta, tail=tail, **rules)
    if budget is not None:
        prices = share_prices(prices, assets)

    solution = solve(model, time_limit=time_limit, tee=tee)
    summary = solution.summary
    if summary is None:
        raise no_portfolio(model, rules, solution.status, time_limit)
    figures = solution.figures() | {
        "govo_bound": math.nan,
        "nodes": solution.nodes,
        "turnover": math.nan if summary.turnover is None else summary.turnover,
        "cost": summary.cost,
        f"{goal_of(risk_of(model))}_bound": solution.bound,
    }

    weights, cash = summary.weights.to_frame().rename_axis("asset"), None
    if budget is not None:
        order = whole_shares(model, rules, summary.weights.to_numpy(), prices, float(budget))
        weights = weights.assign(shares=order.shares.astype(np.int64), price=prices, value=order.shares * prices + 0.0)
        if model._fees.any() and model._holding.any():
            weights["trade"] = order.trades
        cash = order.cash
        for name in SHARE_FIGURES:
            figures[f"shares_{name}"] = math.nan if (figure := getattr(order.summary, name)) is None else figure
    return Portfolio(weights=weights, figures=pd.DataFrame([figures]), cash=cash, model=model)
