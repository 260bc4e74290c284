"""Risk from a factor model, which needs no scenarios."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.core.expr import SumExpression

from pyomo_algencan._arrays.products import _counts_from_zero, matvec
from pyomo_algencan.portfolio._checks import magnitude
from pyomo_algencan.portfolio.blocks._matrices import covariance_root, finite_table, places
from pyomo_algencan.portfolio.blocks._weights import by_asset, conclude, new_block, per_asset


def factor_variance(
    x: Any,
    *,
    loadings: Any,
    specific_variance: Any,
    factor_covariance: Any = None,
    benchmark_weights: Any = 0,
    name: str | None = None,
) -> Any:
    """xᵀ(B·F·Bᵀ + D)x, without forming that matrix; with `benchmark_weights`, the squared tracking error.

    `loadings`, B, has a row for each asset and a column for each factor. `factor_covariance`, F, is the identity by
    default. `specific_variance` is the diagonal of D.
    """
    weights, table = by_asset(x), finite_table(loadings, "loadings")
    assets, rows = list(weights), list(table.rows)
    if len(rows) != len(assets):
        raise ValueError(f"loadings needs a row for each of {len(assets)} assets; its shape is {table.values.shape}.")
    order = places(rows, assets, "loadings", "asset", labelled=isinstance(loadings, pd.DataFrame))
    if _counts_from_zero(assets) and table.rows.is_unique:
        assets = [rows[place] for place in order]  # the weights have no labels, but the loadings may
    variances = per_asset(specific_variance, assets, "specific_variance", check=magnitude)
    held = per_asset(benchmark_weights, assets, "benchmark_weights", default=0.0)
    exposures = table.values[order].T
    if factor_covariance is not None:
        argument, labelled = "factor_covariance", isinstance(factor_covariance, pd.DataFrame)
        factors = finite_table(factor_covariance, argument)
        exposures = covariance_root(factors, list(table.assets), argument, "factor", labelled=labelled) @ exposures
    members, centres = list(weights.values()), (exposures @ np.array(held)).tolist()
    starts = exposures @ np.array([weight.value or 0.0 for weight in members]) - centres
    products = matvec(exposures, members) if len(exposures) else ()

    # A variable for each uncorrelated factor keeps the Hessian diagonal, for any solver.
    block = new_block(members, "factor_variance", name)
    block.factors = pyo.RangeSet(0, len(exposures) - 1)
    block.exposure = pyo.Var(block.factors, initialize=dict(enumerate(starts.tolist())))
    block.exposed = pyo.Constraint(block.factors)
    for k, exposure in block.exposure.items():
        block.exposed[k] = products[k] - exposure == centres[k]
    specific = [size * (weight - index) ** 2 for size, weight, index in zip(variances, members, held)]
    return conclude(block, SumExpression([exposure**2 for exposure in block.exposure.values()] + specific))
