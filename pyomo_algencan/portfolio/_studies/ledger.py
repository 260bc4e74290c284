"""The accounts of a portfolio that is rebalanced on some dates and drifts with the prices between them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._summary import SMALLEST_POSITION

# A smaller deviation is rounding, and a ratio to it means nothing.
NO_RISK = 1e-12


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """`wealth` is for each row from the first rebalance on, before that row's trade. The rest is for each rebalance.

    `weights` are those after the trade; `turnover` and `cost` are shares of the wealth before it.
    """

    wealth: Floats
    weights: Floats
    turnover: Floats
    cost: Floats

    def figures(self, years: float) -> dict[str, float]:
        """The ratios are for a year, and measure returns from 0, which is what cash earns here."""
        wealth = self.wealth
        solvent = wealth[:-1] > 0
        returns = wealth[1:][solvent] / wealth[:-1][solvent] - 1
        steps_a_year = (len(wealth) - 1) / years
        volatility = returns.std(ddof=1) * math.sqrt(steps_a_year) if len(returns) > 1 else math.nan
        downside = math.sqrt(np.mean(np.minimum(returns, 0) ** 2) * steps_a_year)
        mean = returns.mean() * steps_a_year
        with np.errstate(over="ignore"):  # a gain over minutes, compounded to a year
            annual_return = wealth[-1] ** (1 / years) - 1
        return {
            "growth": wealth[-1],
            "annual_return": annual_return,
            "volatility": volatility,
            "worst_drawdown": (1 - wealth / np.maximum.accumulate(wealth)).max(),
            "turnover": self.turnover.sum(),
            "cost": 1 - np.prod(1 - self.cost),
            "sharpe": mean / volatility if volatility > NO_RISK else math.nan,
            "sortino": mean / downside if downside > NO_RISK else math.nan,
        }


def held_throughout(prices: Floats) -> Ledger:
    """One column of prices, as an index is quoted: with no trades and no costs."""
    return Ledger(wealth=prices / prices[0], weights=np.zeros((0, 0)), turnover=np.zeros(0), cost=np.zeros(0))


def walk(
    prices: Floats,
    rows: list[int],
    start: Floats,
    rates: Floats,
    fees: Floats,
    choose: Callable[[int, Floats, float], Floats | None],
) -> Ledger:
    """At each of `rows`, trade to `choose(row, holding, wealth)`, or keep the holding if that is None.

    `fees` are shares of the first wealth, so they weigh less as wealth grows.
    What the weights leave of 1 is cash, which earns nothing. Wealth that falls to 0 stays there, and chooses no more.
    An asset whose prices have ended is cash too, at its last price and free of cost; `holding` still names it.
    """
    quoted = np.isfinite(prices)
    prices = pd.DataFrame(prices).ffill().fillna(1.0).to_numpy()  # nobody holds an asset before its first price
    wealth = np.zeros(len(prices))
    wealth[rows[0]] = 1
    weights, turnover, cost = np.zeros((len(rows), len(start))), np.zeros(len(rows)), np.zeros(len(rows))
    holding = start
    for i, (row, end) in enumerate(zip(rows, [*rows[1:], len(prices) - 1])):
        target = choose(row, holding, wealth[row])
        target = holding if target is None else target
        weights[i], trades = np.where(quoted[row], [target, np.abs(target - holding)], 0.0)
        paid = (rates * trades).sum() + fees[trades > SMALLEST_POSITION].sum() / wealth[row]
        turnover[i], cost[i] = trades.sum(), min(paid, 1)

        grown = np.ascontiguousarray(prices[row + 1 : end + 1] / prices[row] * target)
        growth = grown.sum(axis=1) + (1 - target.sum())
        solvent = np.logical_and.accumulate(growth > 0)
        wealth[row + 1 : end + 1] = np.where(solvent, wealth[row] * (1 - cost[i]) * growth, 0)
        if wealth[end] == 0:
            break
        holding = grown[-1] / growth[-1]
    return Ledger(wealth=wealth[rows[0] :], weights=weights, turnover=turnover, cost=cost)
