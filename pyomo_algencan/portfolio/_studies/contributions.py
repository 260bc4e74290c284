"""Where the tail's loss comes from: Euler's contributions to CVaR, by asset and by group."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._summary import SMALLEST_PRINTED_WEIGHT, _weighted_tail, costs_of

# An optimum puts many outcomes at the tail's edge, but only to the solver's tolerance.
TIE = 1e-8
# A loss below this part of the gains and losses that cancel in it would have shares of many thousand percent.
LEAST_NET_LOSS = 0.01


def tail_growth(model: Any, weights: Floats, tie: float = TIE) -> Floats:
    """Each asset's mean growth in the tail of these weights. Scenarios at its edge share the room that is left."""
    outcomes = model._theta.values @ weights
    chances = np.full(len(outcomes), 1 / len(outcomes)) if model._probabilities is None else model._probabilities
    _, edge = _weighted_tail(outcomes, chances, model._tail_mass)
    inside, tied = chances * (outcomes < edge - tie), chances * (np.abs(outcomes - edge) <= tie)
    counted = inside + tied * ((model._tail_mass - inside.sum()) / tied.sum())
    return counted @ model._theta.values / model._tail_mass


def by_asset(model: Any, weights: Floats) -> pd.DataFrame:
    """`tail_loss` adds up to the CVaR, and `tail_share` to 1. An asset bears the cost of its own trade.

    The shares are NaN where there is no loss to share: the tail is a gain, or all but zero.
    """
    losses = weights * (1 - tail_growth(model, weights)) + costs_of(model, weights) + 0.0
    lost = losses.sum() > max(SMALLEST_PRINTED_WEIGHT, LEAST_NET_LOSS * np.abs(losses).sum())
    shares = losses / losses.sum() if lost else np.nan
    return pd.DataFrame({"tail_share": shares, "tail_loss": losses}, index=model._theta.assets)


def by_group(model: Any, assets: pd.DataFrame) -> pd.DataFrame | None:
    """The sums over each group's rows of `assets`."""
    if not model._groups:
        return None
    parts = assets[["weight", "tail_share", "tail_loss"]]
    sums = [parts.iloc[places].sum(skipna=False) for places in model._groups.values()]
    return pd.DataFrame(sums, index=pd.Index(list(model._groups), name="group"))
