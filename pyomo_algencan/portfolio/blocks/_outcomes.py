"""What a portfolio grows to in each scenario; every measure starts from this."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pyomo_algencan._arrays.products import Rows, _align, matvec, settled_rows
from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan._stored import public_in
from pyomo_algencan.portfolio._checks import Table, as_table, is_arrow, label, real_number
from pyomo_algencan.portfolio.blocks._resemblance import warn_unless_factors
from pyomo_algencan.portfolio.blocks._weights import by_asset, dot

# Probabilities that were rounded for a file still pass, and are then scaled to sum to 1.
PROBABILITY_SLACK = 1e-4


@public_in("pyomo_algencan.portfolio.blocks")
class Outcomes:
    """The outcomes `theta @ x − cost − benchmark`, one for each scenario.

    `theta[i, j]` is what one unit in asset j grows to in scenario i; it is borrowed, so do not change it. `x` is an
    indexed variable or a sequence of variables, matched to a DataFrame's columns by label. `probabilities` and
    `benchmark`, what an index grows to, have one entry for each scenario. `cost` is a number or an expression.
    """

    def __init__(self, theta: Any, x: Any, *, probabilities: Any = None, cost: Any = 0, benchmark: Any = None) -> None:
        self._table = table = as_table(theta, "theta")
        weights = by_asset(x)
        if len(weights) != len(table.assets):
            raise ValueError(f"theta has {len(table.assets)} assets, but there are {len(weights)} weights.")
        labelled = isinstance(theta, pd.DataFrame) or is_arrow(theta)
        self._weights = _align(list(table.assets), weights) if labelled else (*weights.values(),)
        self._weighted = probabilities is not None
        self._probabilities = _read_probabilities(probabilities, table)
        self._means = _finite_means(table, self._probabilities)
        warn_unless_factors(table)
        self._benchmark = None if benchmark is None else _per_scenario(benchmark, table, "benchmark")
        self._cost = cost if hasattr(cost, "is_expression_type") else real_number(cost, "cost")
        self._products = settled_rows(table.values, self._weights)

    def __len__(self) -> int:
        return len(self._products)

    def __getitem__(self, i: int) -> Any:
        """The outcome of scenario i, counted from 0, as an expression."""
        return self._before_cost(i) - self._cost

    def to_numpy(self) -> Floats:
        """The outcomes at the current values of the variables."""
        if unset := [weight.name for weight in self._weights if weight.value is None]:
            raise ValueError(f"{unset[0]} has no value: the model has not been solved, or has no solution.")
        grown = self._table.values @ [weight.value for weight in self._weights] - pyo.value(self._cost)
        return grown if self._benchmark is None else grown - self._benchmark

    def _before_cost(self, i: int) -> Any:
        """A cost is the same in each scenario, so most measures subtract it once, which keeps their rows short."""
        return self._products[i] if self._benchmark is None else self._products[i] - float(self._benchmark[i])

    def _all_before_cost(self) -> Any:
        return self._products if self._benchmark is None else self._products - self._benchmark

    def _stake(self) -> Any:
        """The outcome that is neither a gain nor a loss."""
        return pyo.quicksum(self._weights) - (0 if self._benchmark is None else 1)

    def _possible(self) -> list[int]:
        return np.flatnonzero(self._probabilities).tolist()

    @cached_property
    def _centred(self) -> Rows:
        return matvec(self._table.values - self._means, self._weights)

    @cached_property
    def _centred_benchmark(self) -> Floats:
        if self._benchmark is None:
            return np.zeros(len(self))
        return self._benchmark - self._probabilities @ self._benchmark

    def _deviation(self, i: int) -> Any:
        """How far outcome i lies above the mean."""
        return self._centred[i] - float(self._centred_benchmark[i])

    def _deviations(self) -> Any:
        return self._centred if self._benchmark is None else self._centred - self._centred_benchmark

    def _start(self) -> Floats:
        """Give weights without a value an equal share, and return the outcomes there, before cost."""
        for weight in self._weights:
            if weight.value is None:
                lower, upper = weight.bounds
                share = 1 / len(self._weights)
                share = share if lower is None else max(share, lower)
                weight.set_value(share if upper is None else min(share, upper), skip_validation=True)
        grown = self._table.values @ [weight.value for weight in self._weights]
        return grown if self._benchmark is None else grown - self._benchmark


def expected_return(outcomes: Outcomes) -> Any:
    """The mean outcome. It is linear, and adds nothing to the model."""
    require_outcomes(outcomes)
    index = 0 if outcomes._benchmark is None else float(outcomes._probabilities @ outcomes._benchmark)
    return dot(outcomes._means, outcomes._weights) - index - outcomes._cost


def require_outcomes(outcomes: Any) -> None:
    if not isinstance(outcomes, Outcomes):
        raise TypeError(f"A measure takes Outcomes(theta, x), not {type(outcomes).__name__}.")


def _per_scenario(given: Any, theta: Table, name: str) -> Floats:
    m = len(theta.rows)
    if np.shape(given) != (m,):
        raise ValueError(f"{name} needs one number for each of the {m} scenarios, but its shape is {np.shape(given)}.")
    if isinstance(given, pd.Series) and not given.index.equals(theta.rows):
        if given.index.is_unique and theta.rows.isin(given.index).all():
            given = given.reindex(theta.rows)
        elif not any(index.equals(pd.RangeIndex(m)) for index in (given.index, theta.rows)):
            raise ValueError(f"The labels of {name} are not those of theta's rows; pass an array to match by order.")
    values = np.asarray(given)
    if values.dtype.kind not in "fiu":
        raise TypeError(f"{name} must hold real numbers, not {values.dtype}.")
    if not np.isfinite(values).all():
        raise ValueError(f"{name} is not finite at scenario {label(theta.rows[np.isfinite(values).argmin()])}.")
    return values.astype(float)


def _read_probabilities(given: Any, theta: Table) -> Floats:
    if given is None:
        return np.full(len(theta.rows), 1 / len(theta.rows))
    probabilities = _per_scenario(given, theta, "probabilities")
    if probabilities.min() < 0:
        raise ValueError(f"The probability of scenario {label(theta.rows[probabilities.argmin()])} is negative.")
    if abs(probabilities.sum() - 1) > PROBABILITY_SLACK:
        raise ValueError(f"probabilities must sum to 1, but they sum to {probabilities.sum():g}.")
    return probabilities / probabilities.sum()


def _finite_means(theta: Table, probabilities: Floats) -> Floats:
    """Each asset's mean. NaN and infinity reach the mean, so finding them costs no pass of its own."""
    with np.errstate(invalid="ignore", over="ignore"):
        means = probabilities @ theta.values
    if not np.isfinite(means).all():
        value, scenario, asset = theta.first(~np.isfinite(theta.values))
        what = "NaN" if math.isnan(value) else "infinite"
        raise ValueError(f"theta is {what} at scenario {scenario}, asset {asset}; every entry must be finite.")
    return means
