"""The figures of a solved portfolio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

# Smaller weights print as 0.00%.
SMALLEST_PRINTED_WEIGHT = 5e-5


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    """A portfolio's figures, as growth factors (1.05 is a gain of 5%), and the weight of every asset."""

    govo: float
    var: float
    expected_return: float
    weights: pd.Series

    def __str__(self) -> str:
        figures = [
            ("GOVO", self.govo, "mean outcome in the tail"),
            ("VaR", self.var, "best outcome in the tail"),
            ("Expected return", self.expected_return, "mean of all outcomes"),
        ]
        lines = [f"{name:<16}{value:8.4f}  {value - 1:+8.2%}   {meaning}" for name, value, meaning in figures]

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
    outcomes = model._theta.values @ weights
    k = model._tail_size
    worst = np.partition(outcomes, k - 1)[:k]
    return Summary(
        govo=float(worst.mean()),
        var=float(worst[-1]),
        expected_return=float(outcomes.mean()),
        weights=pd.Series(weights, index=model._theta.assets, name="weight"),
    )
