"""The outcomes of fixed weights over some scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._checks import as_table, label
from pyomo_algencan.portfolio._summary import _weighted_tail
from pyomo_algencan.portfolio.blocks._tails import tail_size


@dataclass(frozen=True, kw_only=True, eq=False)
class Spread:
    """`tail` is the probability over which `govo` is the mean, and `var` is where it ends."""

    outcomes: Floats
    probabilities: Floats
    tail: float
    govo: float
    var: float
    mean: float


def spread(outcomes: Floats, tail: float, probabilities: Any = None) -> Spread:
    """As in `govo_model`, a tail of equally likely scenarios holds a whole number of them."""
    m = len(outcomes)
    k = tail_size(m, tail=tail)
    if probabilities is None:
        tail, probabilities = k / m, np.ones(m)
    probabilities = np.asarray(probabilities, dtype=float)
    if probabilities.shape != (m,):
        raise ValueError(f"probabilities must have one entry for each of the {m} scenarios.")
    probabilities = probabilities / probabilities.sum()
    govo, var = _weighted_tail(outcomes, probabilities, tail)
    mean = probabilities @ outcomes
    return Spread(
        outcomes=outcomes, probabilities=probabilities, tail=tail, govo=float(govo), var=float(var), mean=float(mean)
    )


def outcomes_of(weights: pd.Series, scenarios: Any, name: str) -> Floats:
    """Labelled scenarios may have their assets in any order; `name` is their argument's name in errors."""
    table = as_table(scenarios, name)
    if isinstance(scenarios, pd.DataFrame):
        if missing := [asset for asset in weights.index if asset not in table.assets]:
            raise ValueError(f"{name} has no column for the asset {label(missing[0])}.")
        weights = weights.reindex(table.assets, fill_value=0.0)
    elif len(table.assets) != len(weights):
        raise ValueError(f"{name} has {len(table.assets)} columns, but there are {len(weights)} assets.")
    with np.errstate(invalid="ignore"):
        outcomes = table.values @ weights.to_numpy(dtype=float)
    if not np.isfinite(outcomes).all():
        raise ValueError(f"Scenario {label(table.rows[np.isfinite(outcomes).argmin()])} of {name} is not finite.")
    return outcomes


def frontier_figures(frontier: pd.DataFrame) -> pd.DataFrame:
    """A frontier without its weights, with one level of columns."""
    return pd.DataFrame({name: frontier[name] for name, _ in frontier.columns if name != "weights"})


def frontier_outcomes(frontier: pd.DataFrame, theta: Any, fresh: Any, probabilities: Any) -> dict[Any, list[Floats]]:
    """For each point with a portfolio: its outcomes on `theta`, and then on `fresh` if there is one."""
    found = {}
    for point, weights in frontier["weights"].dropna().iterrows():
        gross = [outcomes_of(weights, theta, "theta")]
        if fresh is not None:
            gross.append(outcomes_of(weights, fresh, "fresh"))
        # The frontier's figures are net of the cost of trading, which is the same in every scenario.
        cost = spread(gross[0], 1, probabilities).mean - frontier["expected_return"][point]
        found[point] = [outcomes - cost for outcomes in gross]
    return found
