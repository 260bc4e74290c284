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

    @property
    def cvar(self) -> float:
        """The mean loss in the tail, as a share of wealth."""
        return 1 - self.govo

    def __str__(self) -> str:
        lines = [
            f"{'CVaR':<16}{self.cvar:8.2%}   mean loss in the tail (GOVO {self.govo:.4f})",
            f"{'VaR':<16}{1 - self.var:8.2%}   loss at the tail's edge",
            f"{'Expected return':<16}{self.expected_return - 1:+8.2%}   mean of all scenarios",
        ]
        if self.turnover is not None:
            lines.append(f"{'Turnover':<16}{self.turnover:8.2%}   purchases plus sales")
        if self.cost:
            lines.append(f"{'Cost':<16}{self.cost:8.2%}   already taken from the outcomes")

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
    return summary_of(model, weights, float(costs_of(model, weights).sum()))


def costs_of(model: Any, weights: Floats) -> Floats:
    """What the trade in each asset costs, with its fee, as a share of wealth."""
    if model._holding is None:
        return np.zeros(len(weights))
    trades = np.abs(weights - model._holding)
    return model._rates * trades + getattr(model, "_fees", 0) * (trades > SMALLEST_POSITION)  # a stored model has none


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
