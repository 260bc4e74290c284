"""Pieces that add measures and rules to a Pyomo model of your own; docs/models.md shows how they combine."""

from pyomo_algencan.portfolio.blocks._factors import factor_variance
from pyomo_algencan.portfolio.blocks._moments import log_growth, mean_absolute_deviation, semivariance, variance
from pyomo_algencan.portfolio.blocks._norms import robust_mean, volatility
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, expected_return
from pyomo_algencan.portfolio.blocks._rules import group_limits, leverage, positions, round_lots, weight_bounds
from pyomo_algencan.portfolio.blocks._tails import (
    conditional_drawdown,
    cvar,
    entropic_var,
    govo,
    max_drawdown,
    worst_case,
)
from pyomo_algencan.portfolio.blocks._trading import fixed_cost, trading_cost, turnover
from pyomo_algencan.portfolio.blocks._value_at_risk import value_at_risk

__all__ = [
    "Outcomes",
    "conditional_drawdown",
    "cvar",
    "entropic_var",
    "expected_return",
    "factor_variance",
    "fixed_cost",
    "govo",
    "group_limits",
    "leverage",
    "log_growth",
    "max_drawdown",
    "mean_absolute_deviation",
    "positions",
    "robust_mean",
    "round_lots",
    "semivariance",
    "trading_cost",
    "turnover",
    "value_at_risk",
    "variance",
    "volatility",
    "weight_bounds",
    "worst_case",
]
