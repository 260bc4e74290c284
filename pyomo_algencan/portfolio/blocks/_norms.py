"""Measures that hold a Euclidean norm of the weights."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from pyomo_algencan._arrays.products import _counts_from_zero, matvec
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import magnitude
from pyomo_algencan.portfolio.blocks._matrices import covariance_root, finite_table
from pyomo_algencan.portfolio.blocks._outcomes import Outcomes, expected_return, require_outcomes


def volatility(outcomes: Outcomes) -> Any:
    """The standard deviation of the outcomes; against a benchmark, the tracking error."""
    require_outcomes(outcomes)
    spread = outcomes._table.values - outcomes._means
    if outcomes._benchmark is not None:
        spread = np.column_stack([spread, outcomes._centred_benchmark])
    spread *= np.sqrt(outcomes._probabilities)[:, np.newaxis]
    # The triangle has the same norms as the scenarios, in one row for each column at most.
    root, n = np.asarray(np.linalg.qr(spread, mode="r")), len(outcomes._weights)
    return _norm(outcomes, root[:, :n], root[:, n:].sum(axis=1))


def robust_mean(outcomes: Outcomes, *, radius: float, covariance: Any = None) -> Any:
    """The least mean outcome while the assets' means stay within `radius` standard errors of their estimates.

    `covariance` is that of the estimates. By default it is that of a mean of independent scenarios.
    """
    require_outcomes(outcomes)
    size = magnitude(radius, "radius")
    root = None if covariance is None else _root_by_asset(covariance, outcomes)
    if size == 0 or (root is not None and not len(root)):
        return expected_return(outcomes)
    if root is None:
        error = math.sqrt(outcomes._probabilities @ outcomes._probabilities) * volatility(outcomes)
    else:
        error = _norm(outcomes, root, np.zeros(len(root)))
    return expected_return(outcomes) - size * error


def _root_by_asset(covariance: Any, outcomes: Outcomes) -> Floats:
    table, assets = finite_table(covariance, "covariance"), list(outcomes._table.assets)
    if _counts_from_zero(assets) and not _counts_from_zero(table.assets):
        own = [weight.index() for weight in outcomes._weights]  # theta has no labels, but the weights may
        assets = own if len(set(own)) == len(own) else assets
    return covariance_root(table, assets, "covariance", "asset", labelled=isinstance(covariance, pd.DataFrame))


def _norm(outcomes: Outcomes, matrix: Floats, centres: Floats) -> Any:
    outcomes._start()  # a norm has no slope at zero
    rows = matvec(matrix, outcomes._weights)
    return pyo.sqrt(SumExpression([(row - centre) ** 2 for row, centre in zip(rows, centres.tolist())]))
