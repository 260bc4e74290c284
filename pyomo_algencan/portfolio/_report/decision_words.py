"""A `Portfolio` as the rows and sentences of a decision: the risk before and after, the trades, and the groups."""

from __future__ import annotations

import math
from collections.abc import Callable

import pandas as pd

from pyomo_algencan.portfolio._report.words import (
    HOLDING_FIGURES,
    Figures,
    Rows,
    counted,
    held,
    number,
    rows_of,
    tail_figure,
)
from pyomo_algencan.portfolio._studies.optimize import Portfolio
from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT

# Each is (a figure, its heading, its text).
RISKS: tuple[tuple[str, str, Callable[[float], str]], ...] = (
    ("govo", "CVaR, the tail's mean loss", lambda growth: number(1 - growth, ".2%")),
    ("var", "VaR, the loss at its edge", lambda growth: number(1 - growth, ".2%")),
    ("expected_return", "Expected return", lambda growth: number(growth - 1, "+.2%")),
    ("govo", "GOVO, 1 - CVaR", lambda growth: number(growth, ".4f")),
    ("turnover", "Turnover", lambda share: number(share, ".2%")),
    ("cost", "Cost, counted above", lambda share: number(share, ".2%")),
)


def risk_rows(figures: pd.Series) -> Rows:
    """A column each for the holding, the optimum, its whole shares and fresh scenarios, where they are known."""
    titles = {"before_": "Before", "": "Optimum", "shares_": "Whole shares", "fresh_": "Fresh scenarios"}
    titles = {
        prefix: title for prefix, title in titles.items() if not math.isnan(figures.get(f"{prefix}govo", math.nan))
    }
    if "before_" in titles:
        titles[""] = "After"
    rows = []
    for name, heading, text in RISKS:
        values = [figures.get(prefix + name, math.nan) for prefix in titles]
        if not math.isnan(figures[name]) and (name != "cost" or figures[name] or figures.get("shares_cost")):
            rows.append([heading, *("" if math.isnan(value) else text(value) for value in values)])
    return ["", *titles.values()], rows


def trade_rows(result: Portfolio, trades: pd.DataFrame) -> Rows:
    """Each asset that is held or traded: its weight before and after, its part in the tail, and its trade."""
    assets = result.weights.assign(before=result.model._holding)
    kept = held(assets)
    shown = pd.concat([kept, assets.loc[[asset for asset in trades.index if asset not in kept.index]]])
    figures: Figures = (("before", "Before", ".2%"), ("weight", "After", ".2%"), tail_figure(assets))
    header, rows = rows_of(shown, "Asset", (*figures, ("shares", "Shares after", ",.0f")))

    sizes: Figures = (("weight", "Weight", ".2%"),)
    if "value" in trades:
        whole = "shares" in trades and (trades["shares"] % 1 == 0).all()
        sizes = (("shares", "Shares", ",.0f" if whole else ",.2f"), ("value", "Value", ",.2f"))
        sizes += (("cost", "Cost", ",.2f"),) if trades["cost"].any() else ()
    headings, orders = rows_of(trades, "Trade", sizes)
    cells = {asset: [side, *order[1:]] for (asset, side), order in zip(trades["side"].items(), orders)}
    nothing = [""] * len(headings)
    return header + headings, [row + cells.get(asset, nothing) for asset, row in zip(shown.index, rows)]


def settlement(result: Portfolio, trades: pd.DataFrame) -> str:
    """How the sales, the purchases, the costs and the cash add up."""
    if trades.empty:
        return "There is nothing to trade."
    if "value" in trades:
        size, form, cash, cost = "value", ",.2f", result.figures["before_cash"].item(), trades["cost"].sum()
    else:
        size, form, cash, cost = "weight", ".2%", 1 - result.model._holding.sum(), 0.0
    sold, bought = (trades[size][trades["side"] == side].sum() for side in ("sell", "buy"))
    costs = f" - costs {cost:{form}}" if cost else ""
    return (
        f"{counted(len(trades), 'trade')}: cash {number(cash, form)} + sales {sold:{form}} - purchases {bought:{form}}"
        f"{costs} = {number(cash + sold - bought - cost, form)} left in cash."
    )


def group_rows(groups: pd.DataFrame) -> Rows:
    """Groups that have no part in the portfolio are left out."""
    shown = (groups[["weight", "tail_loss"]].abs() >= SMALLEST_PRINTED_WEIGHT).any(axis=1)
    return rows_of(groups[shown], "Group", (HOLDING_FIGURES[0], tail_figure(groups)))


def no_shares_of_loss(result: Portfolio) -> str | None:
    if result.weights["tail_share"].notna().any():
        return None
    why = "is a gain" if result.figures["cvar"].item() < -SMALLEST_PRINTED_WEIGHT else "loses next to nothing"
    return f"The tail {why}, so there is no loss to share out. The tail losses add up to the CVaR; below 0 is a gain."
