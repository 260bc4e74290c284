"""The best portfolio under the common rules, as tables."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import as_table
from pyomo_algencan.portfolio._govo import govo_model, objective_of
from pyomo_algencan.portfolio._studies import contributions
from pyomo_algencan.portfolio._studies.money import in_weights, positive, share_prices
from pyomo_algencan.portfolio._studies.shares import whole_shares
from pyomo_algencan.portfolio._studies.solving import SINGLE_SECONDS, no_portfolio, solve, time_allowed
from pyomo_algencan.portfolio._studies.trades import trades_of_shares, trades_to
from pyomo_algencan.portfolio._summary import Summary, summary_of

RISK_FIGURES = ("expected_return", "govo", "var")


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class Portfolio:
    """`weights` has a row for each asset, and `figures` one row. `cash` is what a budget leaves, or else None.

    `trades` has a row for each asset that is traded, with its `side`, "buy" or "sell", and sizes that are above 0. It
    is None without a holding. `groups` has a row for each group, or is None. A `tail_share` is NaN where the tail is a
    gain or all but zero; `tail_loss`, which adds up to the CVaR, is always known.
    """

    weights: pd.DataFrame
    figures: pd.DataFrame
    cash: float | None
    model: Any = field(repr=False)
    trades: pd.DataFrame | None = None
    groups: pd.DataFrame | None = None


def optimize(
    theta: Any,
    *,
    tail: float = 0.01,
    min_return: float | None = None,
    time_limit: float | None = None,
    budget: float | None = None,
    wealth: float | None = None,
    prices: Any = None,
    tee: Any = False,
    **rules: Any,
) -> Portfolio:
    """Find the portfolio with the least CVaR, or VaR, under `rules`, which are the keywords of `govo_model`.

    With a `budget` and `prices` (one per asset, or a history whose latest row counts), the weights also become whole
    numbers of shares that keep the rules within the budget, and a `fee` is in money. `tee` shows the solver's log.
    `wealth`, in place of a budget, puts the trades from `current` in money, and with `prices` in shares.

    Raises `NoPortfolioError` if the rules cannot be met, or if no portfolio is found within `time_limit` seconds. With
    `risk="var"` or a `fee`, that is 10 by default.
    """
    time_limit = time_allowed(time_limit, rules, SINGLE_SECONDS)
    assets = as_table(theta, "theta").assets
    rules = in_weights(rules, budget, assets) | {"min_return": min_return}
    model = govo_model(theta, tail=tail, **rules)
    if wealth is not None:
        wealth = positive(wealth, "wealth")
        if budget is not None or model._holding is None:
            raise ValueError("wealth is what current is worth, so it needs current, and no budget.")
    priced = budget is not None or (wealth is not None and prices is not None)
    prices = share_prices(prices, assets) if priced else None

    solution = solve(model, time_limit=time_limit, tee=tee)
    summary = solution.summary
    if summary is None:
        raise no_portfolio(model, rules, solution.status, time_limit)
    figures = solution.figures() | {
        "govo_bound": math.nan,
        "nodes": solution.nodes,
        "turnover": math.nan if summary.turnover is None else summary.turnover,
        "cost": summary.cost,
        f"{objective_of(model)}_bound": solution.bound,
    }

    optimum, holding = summary.weights.to_numpy(), model._holding
    held = holding is not None and (holding.any() or wealth is not None)
    weights, cash, trades = summary.weights.to_frame().rename_axis("asset"), None, None
    if budget is not None:
        order = whole_shares(model, rules, optimum, prices, float(budget))
        weights = weights.assign(shares=order.shares.astype(np.int64), price=prices, value=order.shares * prices + 0.0)
        if held:
            weights["trade"], trades = order.trades, trades_of_shares(model, order.trades, float(budget), prices)
        cash = order.cash
        figures |= _named("shares", order.summary, (*RISK_FIGURES, "turnover", "cost", "cvar"))
    elif held:
        trades = trades_to(model, optimum, wealth, prices)
    before = summary_of(model, holding, 0.0, 1 - holding.sum()) if held else None
    figures |= _named("before", before, (*RISK_FIGURES, "cvar"))
    money = wealth if budget is None else budget
    figures["before_cash"] = (1 - holding.sum()) * money if held and money is not None else math.nan
    weights = weights.assign(**contributions.by_asset(model, optimum))
    groups = contributions.by_group(model, weights)
    return Portfolio(
        weights=weights, figures=pd.DataFrame([figures]), cash=cash, model=model, trades=trades, groups=groups
    )


def _named(prefix: str, summary: Summary | None, names: tuple[str, ...]) -> dict[str, float]:
    figures = {f"{prefix}_{name}": getattr(summary, name, None) for name in names}
    return {name: math.nan if figure is None else figure for name, figure in figures.items()}
