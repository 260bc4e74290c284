"""The least and the most that a linear function of the weights can be, within their bounds and their budget."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from pyomo_algencan._problem.arrays import Floats

# A budget stands alone or among a few rules. Larger families of constraints are those of scenarios or assets.
LARGEST_FAMILY = 50


class Reach:
    def __init__(self, weights: Sequence[Any]) -> None:
        ends = [(weight.value, weight.value) if weight.fixed else weight.bounds for weight in weights]
        lower = np.array([-np.inf if low is None else low for low, _ in ends], dtype=float)
        upper = np.array([np.inf if high is None else high for _, high in ends], dtype=float)
        least, most = _budget(weights)
        if np.isfinite(lower).all():
            upper = np.minimum(upper, most - (lower.sum() - lower))
        elif np.isfinite(upper).all():
            lower = np.maximum(lower, least - (upper.sum() - upper))
        for side, bounds in (("a lower", lower), ("an upper", upper)):
            if not np.isfinite(bounds).all():
                raise ValueError(
                    f"Value at Risk needs {side} bound on {weights[np.isfinite(bounds).argmin()].name}. First give the "
                    "weights bounds, such as bounds=(0, 1), or lower bounds and a constraint on their sum."
                )
        self._lower, self._widths = lower, np.maximum(upper - lower, 0)
        self._least, self._most = least - lower.sum(), most - lower.sum()

    def of(self, rows: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest value of each row times the weights."""
        order = np.argsort(rows, axis=1)
        rising, widths, base = np.take_along_axis(rows, order, axis=1), self._widths[order], rows @ self._lower
        return base - self._gain(-rising, widths), base + self._gain(rising[:, ::-1], widths[:, ::-1])

    def _gain(self, falling: Floats, widths: Floats) -> Floats:
        """Fill the best weights first, for as long as that gains or the budget demands it."""
        spent = np.clip((widths * (falling > 0)).sum(axis=1, keepdims=True), self._least, self._most)
        return (falling * np.clip(spent - (np.cumsum(widths, axis=1) - widths), 0, widths)).sum(axis=1)


def _budget(weights: Sequence[Any]) -> tuple[float, float]:
    """The range of the weights' sum by the model's constraints on it."""
    least, most = -np.inf, np.inf
    members = {id(weight) for weight in weights if not weight.fixed}
    fixed = sum(weight.value for weight in weights if weight.fixed)
    for family in weights[0].model().component_objects(pyo.Constraint, active=True):
        for row in family.values() if len(family) <= LARGEST_FAMILY else ():
            if not row.active or row.body.polynomial_degree() != 1:
                continue
            terms = generate_standard_repn(row.body, quadratic=False)
            if set(map(id, terms.linear_vars)) == members and len(set(terms.linear_coefs)) == 1:
                sides = (-np.inf if row.lb is None else row.lb, np.inf if row.ub is None else row.ub)
                low, high = sorted((side - terms.constant) / terms.linear_coefs[0] + fixed for side in sides)
                least, most = max(least, low), min(most, high)
    return least, most
