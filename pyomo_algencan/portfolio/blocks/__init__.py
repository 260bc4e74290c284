"""Pieces that add measures and rules to a Pyomo model of your own; docs/models.md shows how they combine."""

from pyomo_algencan.portfolio.blocks._moments import log_growth, mean_absolute_deviation, semivariance, variance
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, expected_return
from pyomo_algencan.portfolio.blocks._rules import group_limits, leverage, positions, weight_bounds
from pyomo_algencan.portfolio.blocks._tails import conditional_drawdown, cvar, entropic_var, govo, worst_case
from pyomo_algencan.portfolio.blocks._trading import trading_cost, turnover

__all__ = [
    "Outcomes",
    "conditional_drawdown",
    "cvar",
    "entropic_var",
    "expected_return",
    "govo",
    "group_limits",
    "leverage",
    "log_growth",
    "mean_absolute_deviation",
    "positions",
    "semivariance",
    "trading_cost",
    "turnover",
    "variance",
    "weight_bounds",
    "worst_case",
]
