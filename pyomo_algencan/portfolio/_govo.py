"""The model that maximises GOVO, the mean outcome of the worst scenarios."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression

from pyomo_algencan._matvec import matvec
from pyomo_algencan._problem import Floats
from pyomo_algencan.portfolio._checks import Table, as_table, real_number, whole_number
from pyomo_algencan.portfolio._positions import add_position_rules, position_floors

# tail × m is taken as whole when it is this close, relatively: in floats, 0.07 × 100 is just above 7.
ROUNDING = 1e-9


def govo_model(
    theta: Any,
    *,
    p: int | None = None,
    tail: float | None = None,
    min_return: float | None = None,
    min_position: Any = None,
    max_assets: int | None = None,
) -> pyo.ConcreteModel:
    """Build the long-only, fully invested portfolio with the best mean over its k worst scenarios.

    `theta[i, j]` is what one unit in asset j grows to in scenario i, so 1.05 is a gain of 5%. It is an array or a
    DataFrame, which the model borrows: do not change it while the model is in use. Give either `p`, for k = m − p
    of the m scenarios, or `tail`, the fraction k/m. `min_return` is a floor on the expected growth, such as 1.2.

    With `min_position`, each weight is zero or at least that: one number, or one per asset as an array, or as a dict
    or Series by label. `max_assets` limits how many are held. Either one adds the binaries `model.held`.

    The weights are `model.x`, indexed by the DataFrame's columns or by 0..n−1.
    """
    table = as_table(theta, "theta")
    m = len(table.values)
    k = tail_size(m, p=p, tail=tail)
    floor = None if min_return is None else real_number(min_return, "min_return")
    floors = position_floors(0 if min_position is None else min_position, table.assets)
    most = None if max_assets is None else whole_number(max_assets, "max_assets", least=1)
    means = _finite_means(table)

    with PauseGC():  # collections set off by the many small objects would double the time
        model = pyo.ConcreteModel(name="govo")
        model.assets = pyo.Set(initialize=table.assets.tolist())
        model.scenarios = pyo.RangeSet(0, m - 1)
        model.x = pyo.Var(model.assets, domain=pyo.NonNegativeReals)
        model.threshold = pyo.Var()
        model.shortfall = pyo.Var(model.scenarios, domain=pyo.NonNegativeReals)
        model._outcome = matvec(table.values, model.x)

        total_shortfall = LinearExpression(list(model.shortfall.values()))
        model.govo = pyo.Objective(expr=model.threshold - total_shortfall / k, sense=pyo.maximize)
        model.tail = pyo.Constraint(model.scenarios, rule=_tail_row)
        model.budget = pyo.Constraint(expr=pyo.quicksum(model.x.values()) == 1)
        model.expected_return = pyo.Expression(
            expr=pyo.quicksum(mean * weight for mean, weight in zip(means.tolist(), model.x.values()))
        )
        if floor is not None:
            model.min_return = pyo.Param(initialize=floor, mutable=True, domain=pyo.Reals)
            model.return_floor = pyo.Constraint(expr=model.expected_return >= model.min_return)
        if min_position is not None or most is not None:
            add_position_rules(model, floors, most)

    model._theta, model._tail_size = table, k  # for `summarize`
    return model


def _tail_row(model: pyo.ConcreteModel, i: int) -> Any:
    """Pyomo keeps a rule with its constraint, so a local function would stop the model from pickling."""
    return model._outcome[i] + model.shortfall[i] >= model.threshold


def tail_size(m: int, *, p: int | None = None, tail: float | None = None) -> int:
    """The number k of scenarios in the tail; a fraction of a scenario counts as one."""
    if (p is None) == (tail is None):
        raise ValueError("Give exactly one of p, the number of scenarios outside the tail, and tail, a fraction.")
    if p is not None:
        p = whole_number(p, "p")
        if not 0 <= p < m:
            raise ValueError(f"p must be from 0 to {m - 1}, since theta has {m} scenarios, but it is {p}.")
        return m - p
    fraction = real_number(tail, "tail")
    if not 0 < fraction <= 1:
        raise ValueError(f"tail must be a fraction above 0 and at most 1, such as 0.01 for 1%, but it is {tail}.")
    return math.ceil(fraction * m * (1 - ROUNDING))


def _finite_means(theta: Table) -> Floats:
    """Each asset's mean. NaN and infinity reach the mean, so finding them costs no pass of its own."""
    m = len(theta.values)
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.ones(m) @ theta.values / m
    if not np.isfinite(means).all():
        wrong = ~np.isfinite(theta.values)
        if not wrong.any():
            raise ValueError(f"The mean of asset {theta.assets[np.isfinite(means).argmin()]} in theta overflows.")
        value, scenario, asset = theta.first(wrong)
        what = "NaN" if math.isnan(value) else "infinite"
        raise ValueError(f"theta is {what} at scenario {scenario}, asset {asset}; every entry must be finite.")
    return means
