"""The best portfolio under the common rules, as tables."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._govo import govo_model
from pyomo_algencan.portfolio._studies.shares import positive, share_prices, whole_shares
from pyomo_algencan.portfolio._studies.solving import check_time_limit, no_portfolio, solve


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
    """Find the portfolio with the best GOVO under `rules`, which are the keywords of `govo_model`.

    With a `budget` and `prices` (one per asset, or a history whose latest row counts), the weights also become whole
    numbers of shares that never cost more than the budget. `tee` shows the solver's log.

    Raises `NoPortfolioError` if the rules cannot be met, or if no portfolio is found within `time_limit` seconds.
    """
    check_time_limit(time_limit)
    rules["min_return"] = min_return
    model = govo_model(theta, tail=tail, **rules)
    assets = model._theta.assets
    if budget is not None:
        budget, prices = positive(budget, "budget"), share_prices(prices, assets)

    solution = solve(model, time_limit=time_limit, tee=tee)
    summary = solution.summary
    if summary is None:
        raise no_portfolio(model, rules, solution.status)
    figures = solution.figures() | {
        "govo_bound": solution.bound,
        "nodes": solution.nodes,
        "turnover": math.nan if summary.turnover is None else summary.turnover,
        "cost": summary.cost,
    }

    weights, cash = summary.weights.to_frame().rename_axis("asset"), None
    if budget is not None:
        shares, cash = whole_shares(
            summary.weights.to_numpy(),
            prices,
            budget,
            caps=np.array([math.inf if weight.ub is None else weight.ub for weight in model.x.values()]),
            holding=np.zeros(len(assets)) if model._holding is None else model._holding,
            rates=model._rates,
        )
        weights = weights.assign(shares=shares.astype(np.int64), price=prices, value=shares * prices + 0.0)
    return Portfolio(weights=weights, figures=pd.DataFrame([figures]), cash=cash, model=model)
