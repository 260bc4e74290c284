"""The figures of a solved portfolio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio.blocks._tails import ROUNDING

# Smaller weights print as 0.00%.
SMALLEST_PRINTED_WEIGHT = 5e-5
# A smaller weight, or change of one, is the solver's rounding and not a position or a trade.
SMALLEST_POSITION = 1e-6


@public_in("pyomo_algencan.portfolio")
@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    """A portfolio's figures, as growth factors (1.05 is a gain of 5%), and the weight of every asset."""

    govo: float
    var: float
    expected_return: float
    weights: pd.Series
    turnover: float | None = None
    cost: float = 0.0

    def __str__(self) -> str:
        figures = [
            ("GOVO", self.govo, "mean outcome in the tail"),
            ("VaR", self.var, "best outcome in the tail"),
            ("Expected return", self.expected_return, "mean of all outcomes"),
        ]
        lines = [f"{name:<16}{value:8.4f}  {value - 1:+8.2%}   {meaning}" for name, value, meaning in figures]
        if self.turnover is not None:
            lines.append(f"{'Turnover':<26}{self.turnover:8.2%}   purchases plus sales")
        if self.cost:
            lines.append(f"{'Cost':<26}{self.cost:8.2%}   already taken from the outcomes")

        held = self.weights[self.weights.abs() >= SMALLEST_PRINTED_WEIGHT].sort_values(ascending=False, kind="stable")
        width = max(len(str(name)) for name in ["Asset", *held.index])
        lines += ["", f"{'Asset':<{width}}  {'Weight':>8}"]
        lines += [f"{name!s:<{width}}  {weight:8.2%}" for name, weight in held.items()]
        return "\n".join([*lines, f"{len(held)} of {len(self.weights)} assets held"])


def summarize(model: Any) -> Summary:
    """Compute the figures of a model from `govo_model`, from its scenarios and the current values of `model.x`."""
    if not hasattr(model, "_theta"):
        raise TypeError("summarize needs a model that was built by govo_model.")
    for weight in model.x.values():
        if weight.value is None:
            raise ValueError(f"{weight.name} has no value: the model has not been solved, or has no solution.")

    weights = np.array([weight.value for weight in model.x.values()], dtype=float)
    trades = None if model._holding is None else np.abs(weights - model._holding)
    cost = 0.0 if trades is None else float(model._rates @ trades)
    if trades is not None and hasattr(model, "_fees"):  # a stored model may have none
        cost += float(model._fees @ (trades > SMALLEST_POSITION))
    return summary_of(model, weights, cost)


def summary_of(model: Any, weights: Floats, cost: float, uninvested: float = 0.0) -> Summary:
    """The figures of any weights on the model's scenarios. What is `uninvested` neither grows nor shrinks."""
    outcomes = model._theta.values @ weights + (uninvested - cost)
    if model._probabilities is None:
        worst = np.partition(outcomes, model._tail_size - 1)[: model._tail_size]
        govo, var = worst.mean(), worst[-1]
    else:
        govo, var = _weighted_tail(outcomes, model._probabilities, model._tail_mass)
    return Summary(
        govo=float(govo),
        var=float(var),
        expected_return=float(np.average(outcomes, weights=model._probabilities)),
        weights=pd.Series(weights, index=model._theta.assets, name="weight"),
        turnover=None if model._holding is None else float(np.abs(weights - model._holding).sum()),
        cost=cost,
    )


def _weighted_tail(outcomes: Floats, probabilities: Floats, mass: float) -> tuple[float, float]:
    """The tail's mean and its edge. The scenario at the edge counts with the part of it that fits."""
    order = np.argsort(outcomes)
    edge = outcomes[order[np.searchsorted(np.cumsum(probabilities[order]), mass * (1 - ROUNDING))]]
    return edge - probabilities @ np.maximum(edge - outcomes, 0) / mass, edge
