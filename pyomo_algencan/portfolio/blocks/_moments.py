"""Measures that average over all scenarios."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import MaxExpression, SumExpression

from pyomo_algencan._arrays.constraint import ArrayConstraint
from pyomo_algencan._arrays.products import matvec
from pyomo_algencan._arrays.variable import ArrayVar
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, require_outcomes
from pyomo_algencan.portfolio.blocks._weights import conclude, dot, new_block


def mean_absolute_deviation(outcomes: Outcomes, *, name: str | None = None) -> Any:
    """The mean distance of an outcome from the mean. Minimise it, or cap it."""
    require_outcomes(outcomes)
    block = new_block(outcomes._weights, "mean_absolute_deviation", name)
    block.scenarios = pyo.RangeSet(0, len(outcomes) - 1)
    block.shortfall = ArrayVar(block.scenarios, domain=pyo.NonNegativeReals)
    block.below = ArrayConstraint(block.scenarios, expr=outcomes._deviations() + block.shortfall >= 0)
    # The deviations above and below the mean balance, so one side counts twice.
    return conclude(block, (2 * outcomes._probabilities) @ block.shortfall)


def variance(outcomes: Outcomes) -> Any:
    """The mean squared distance from the mean; against a benchmark, the squared tracking error."""
    require_outcomes(outcomes)
    roots = np.sqrt(outcomes._probabilities)
    spread = (outcomes._table.values - outcomes._means) * roots[:, np.newaxis]
    rows = matvec(spread.T @ spread, outcomes._weights)
    form = SumExpression([weight * row for weight, row in zip(outcomes._weights, rows)])
    if outcomes._benchmark is None:
        return form
    index = outcomes._centred_benchmark * roots
    return form - dot(2 * index @ spread, outcomes._weights) + float(index @ index)


def semivariance(outcomes: Outcomes) -> Any:
    """The mean squared shortfall below the mean."""
    require_outcomes(outcomes)
    probabilities = outcomes._probabilities.tolist()
    # max(0, u)² has a continuous slope, so it needs no variable for each scenario.
    with PauseGC():
        return SumExpression(
            [probabilities[i] * MaxExpression((0, -outcomes._deviation(i))) ** 2 for i in outcomes._possible()]
        )


def log_growth(outcomes: Outcomes) -> Any:
    """The mean logarithm of the outcome, less that of a benchmark: the Kelly criterion."""
    require_outcomes(outcomes)
    possible, probabilities = outcomes._possible(), outcomes._probabilities
    index = 0.0
    if outcomes._benchmark is not None:
        if outcomes._benchmark[possible].min() <= 0:
            raise ValueError("Log growth needs a benchmark above 0: give growth factors, such as 1.05 for +5%.")
        index = float(probabilities[possible] @ np.log(outcomes._benchmark[possible]))
    outcomes._start()
    with PauseGC():
        terms = [float(probabilities[i]) * pyo.log(outcomes._products[i] - outcomes._cost) for i in possible]
    return SumExpression(terms) - index
